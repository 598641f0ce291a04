//! Reads the part of an input that `--benchmark` measures.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use crate::files::input::Input;
use crate::text::size;

/// A sample of a long file is taken from this many places, because the start of a file is often not typical of it.
const PIECES: u64 = 4;

pub struct Sample {
    pub bytes: Vec<u8>,
    extent: Extent,
}

#[derive(Clone, Copy)]
enum Extent {
    Whole,
    /// The start of a longer stream.
    Start,
    /// Evenly spaced pieces of a file of this length.
    PiecesOf(u64),
}

impl Sample {
    /// Reads all of `input`, or at most `max_bytes` of it. With `whole_lines`, it drops the lines that it could read only
    /// in part.
    pub fn read(input: &mut Input, max_bytes: u64, whole_lines: bool) -> io::Result<Self> {
        let (mut bytes, mut file) = (Vec::new(), &input.file);
        let span = match &input.metadata {
            // Standard input may be positioned anywhere in its file.
            Some(metadata) => file.stream_position()?..metadata.len(),
            None => 0..0,
        };
        let file_bytes = span.end.saturating_sub(span.start);
        if file_bytes <= max_bytes {
            input.take(max_bytes).read_to_end(&mut bytes)?;
            let extent = if input.fill_buf()?.is_empty() { Extent::Whole } else { Extent::Start };
            if whole_lines && matches!(extent, Extent::Start) {
                bytes.truncate(end_of_last_line(&bytes));
            }
            return Ok(Self { bytes, extent });
        }
        let piece_bytes = max_bytes / PIECES;
        for index in 0..PIECES {
            let start = bytes.len();
            file.seek(SeekFrom::Start(span.start + file_bytes / PIECES * index))?;
            file.take(piece_bytes).read_to_end(&mut bytes)?;
            if whole_lines {
                bytes.truncate(start + end_of_last_line(&bytes[start..]));
                let first_line = bytes[start..].split_inclusive(|&byte| byte == b'\n').next().filter(|_| index > 0);
                bytes.drain(start..start + first_line.map_or(0, <[u8]>::len));
            }
        }
        Ok(Self { bytes, extent: Extent::PiecesOf(file_bytes) })
    }

    pub fn is_whole(&self) -> bool {
        matches!(self.extent, Extent::Whole)
    }

    /// Its size, and where it was taken from.
    pub fn describe(&self) -> String {
        let size = size::show(self.bytes.len() as u64);
        match self.extent {
            Extent::Whole => size,
            Extent::Start => format!("a sample of the first {size} (--sample=0 uses all)"),
            Extent::PiecesOf(total) => {
                format!("a sample of {size} from {PIECES} places in {} (--sample=0 uses all)", size::show(total))
            }
        }
    }
}

fn end_of_last_line(text: &[u8]) -> usize {
    text.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1)
}
