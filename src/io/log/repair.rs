//! Verifying a log, and finishing the frame that a crash left at its end.
//!
//! A repair is planned in full before the file is touched:
//!
//! 1. The file is decoded up to its trailing zeros. After a power cut, some file systems have the new size but zeros in
//!    place of the new bytes. So a fault before the zeros is damage, and a fault among them is a torn write.
//! 2. [`Tail`] proves that the bytes after the last verified block hold nothing that could be read.
//! 3. The ordinary decoder reads the last frame as it would be after the repair, and must accept it.
//!
//! A quick check starts step 1 at the last frame header. That header is found by searching, so it could belong to a
//! compressed file that was itself logged, inside a stored block. The real blocks after it would then look like a torn
//! write. So before a quick check removes anything but zeros, it makes sure that the header starts a real frame.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use super::read::{last_frame_header, read_range, reader, start_of_trailing_zeros};
use super::scan::Scan;
use super::system::another_writer;
use super::tail::{Tail, ends_with_end_marker};
use crate::frame::FrameHeader;
use crate::io::list::{indexed_frame_before, list_frames};
use crate::{Decoder, Error, ErrorKind, Options};

/// The largest payload that the format allows. A longer run of verified blocks cannot lie inside another frame's block.
const MAX_PAYLOAD_BYTES: u64 = 512 << 10;

/// The change that makes a file end with a complete frame.
pub(super) struct Repair {
    old_len: u64,
    /// The file is truncated to this length, and then `ending` is appended.
    kept_len: u64,
    ending: Vec<u8>,
    /// Whether any of the removed bytes is not zero.
    removes_data: bool,
}

impl Repair {
    /// Plans the repair by decoding the whole file. Any fault but an unfinished end is an error.
    pub fn after_full_check(file: &File, options: &Options) -> io::Result<Self> {
        Self::plan(file, 0, file.metadata()?.len(), options)
    }

    /// Plans the repair by looking only at the last frame, where that is enough.
    pub fn after_quick_check(file: &File, options: &Options) -> io::Result<Self> {
        let len = file.metadata()?.len();
        let finished = |header: FrameHeader| {
            // The header alone shows whether the log needs another dictionary or base, or a higher limit. A full check
            // then reports that, unless the header turns out to belong to a logged file.
            match Decoder::with_options(options).decode(&header.to_bytes().0) {
                Ok(_) => Ok(Self::nothing(len)),
                Err(_) => Self::plan(file, 0, len, options),
            }
        };
        if let Some(frame) = indexed_frame_before(&mut &*file, len)? {
            return finished(frame.header(0));
        }
        let Some((start, header)) = last_frame_header(file, len)? else { return Self::plan(file, 0, len, options) };
        // With parts, an end marker ends only a part. Without checksums, it can be verified only from the frame's start.
        if header.part.is_none() && header.checksums && ends_with_end_marker(file, len)? {
            return finished(header);
        }
        let quick = Self::plan(file, start, len, options);
        let is_certain = match &quick {
            _ if start == 0 => true,
            Ok(repair) if !repair.removes_data || repair.kept_len > start + MAX_PAYLOAD_BYTES => true,
            Ok(_) => list_frames(reader(file, 0..start)?).all(|frame| frame.is_ok()),
            Err(_) => false,
        };
        if is_certain {
            return quick;
        }
        // Decoding from the start shows where the last frame really starts, unless earlier damage is in the way.
        match Self::plan(file, 0, len, options) {
            Err(error) if Error::from_io(&error).is_some_and(Error::is_in_stream) => quick,
            full => full,
        }
    }

    fn nothing(len: u64) -> Self {
        Self { old_len: len, kept_len: len, ending: Vec::new(), removes_data: false }
    }

    /// Plans the repair of a file of `len` bytes, by decoding it from the frame at `start`.
    fn plan(file: &File, start: u64, len: u64, options: &Options) -> io::Result<Self> {
        let zeros_from = start_of_trailing_zeros(file, len)?;
        let mut scan = Scan::new(options, start);
        scan.read(reader(file, start..zeros_from)?)??;
        match scan.finish() {
            Err(fault) if fault.kind() != ErrorKind::Truncated => return Err(fault.into()),
            _ => {}
        }
        match scan.read(reader(file, zeros_from..len)?)?.and_then(|()| scan.finish()) {
            Ok(()) => return Ok(Self::nothing(len)),
            Err(fault) if !fault.is_in_stream() => return Err(fault.into()),
            Err(_) => {}
        }
        // The tail includes a few of the zeros, since a checksum or a header may end in some.
        let tail_end = len.min(zeros_from + FrameHeader::MAX_BYTES as u64);
        Tail::read(file, scan.verified_to..tail_end, scan.open_part())?.check_torn(file, options)?;

        // The file may already have some of the ending, as when it was truncated inside an end marker.
        let (offset, mut ending) = scan.take_ending()?;
        let present = read_range(file, offset..len.min(offset + ending.len() as u64))?;
        let shared = present.iter().zip(&ending).take_while(|(old, new)| old == new).count();
        let kept_len = offset + shared as u64;
        ending.drain(..shared);

        if kept_len > scan.frame_start {
            // A decoder cannot go back. If it has taken bytes that are to be removed, the frame is decoded again.
            if kept_len < len {
                scan = Scan::new(options, scan.frame_start);
            }
            scan.read(reader(file, scan.offset()..kept_len)?.chain(&ending[..]))??;
            scan.finish()?;
        }
        Ok(Self { old_len: len, kept_len, ending, removes_data: kept_len < zeros_from })
    }

    /// Changes the file. A crash at any point of this leaves an unfinished frame, which the next repair finishes.
    pub fn apply(&self, mut file: &File) -> io::Result<()> {
        if self.removed_bytes() == 0 && self.ending.is_empty() {
            return Ok(());
        } else if file.metadata()?.len() != self.old_len {
            return Err(another_writer());
        } else if self.removed_bytes() > 0 {
            file.set_len(self.kept_len)?;
        }
        file.seek(SeekFrom::End(0))?;
        file.write_all(&self.ending)
    }

    pub fn removed_bytes(&self) -> u64 {
        self.old_len - self.kept_len
    }

    /// The length of the file after the repair.
    pub fn new_len(&self) -> u64 {
        self.kept_len + self.ending.len() as u64
    }
}
