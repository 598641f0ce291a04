//! Writes a file with holes in place of runs of zeros, where the file allows that.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};

use crate::system::{descriptor, kind};

/// The block size of most file systems, and so the smallest hole.
const PAGE_BYTES: usize = 4096;
static ZEROS: [u8; PAGE_BYTES] = [0; PAGE_BYTES];

pub struct SparseWriter {
    pub file: File,
    /// The offset of the next byte, if zeros may be skipped.
    offset: Option<u64>,
    /// The number of zeros that have been accepted, but that the file position has not yet skipped.
    hole_bytes: u64,
}

impl SparseWriter {
    pub fn new(mut file: File, sparse: bool) -> Self {
        let size = kind::regular(&file).map(|metadata| metadata.len());
        // Holes are made only at the end of a file. Anywhere else, skipping would leave the old bytes in place.
        let offset = size
            .filter(|_| sparse && descriptor::writes_in_place(&file))
            .and_then(|size| file.stream_position().ok().filter(|&offset| offset >= size));
        Self { file, offset, hole_bytes: 0 }
    }

    fn write_data(&mut self, bytes: &[u8]) -> io::Result<()> {
        if !bytes.is_empty() {
            self.skip_hole()?;
        }
        descriptor::write_all(&self.file, bytes)
    }

    /// Returns the offset at which the hole ends, if there was one.
    fn skip_hole(&mut self) -> io::Result<Option<u64>> {
        match std::mem::take(&mut self.hole_bytes) {
            0 => Ok(None),
            bytes => self.file.seek(SeekFrom::Current(bytes as i64)).map(Some),
        }
    }
}

impl Write for SparseWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let (mut data_start, mut start) = (0, 0);
        while let Some(offset) = self.offset.filter(|_| start < bytes.len()) {
            let end = bytes.len().min(start + PAGE_BYTES - (offset % PAGE_BYTES as u64) as usize);
            if bytes[start..end] == ZEROS[..end - start] {
                self.write_data(&bytes[data_start..start])?;
                self.hole_bytes += (end - start) as u64;
                data_start = end;
            }
            (self.offset, start) = (Some(offset + (end - start) as u64), end);
        }
        self.write_data(&bytes[data_start..])?;
        Ok(bytes.len())
    }

    /// Seeking past the end does not lengthen a file, so a final hole needs `set_len`.
    fn flush(&mut self) -> io::Result<()> {
        match self.skip_hole()? {
            Some(end) if end > self.file.metadata()?.len() => self.file.set_len(end),
            _ => Ok(()),
        }
    }
}
