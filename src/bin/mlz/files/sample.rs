//! Reads the part of an input that `--benchmark` measures.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use crate::files::input::Input;
use crate::text::size;

/// A sample of a long file is taken from this many places, because the start of a file is often not typical of it.
const PIECES: u64 = 4;

pub struct Sample {
    pub bytes: Vec<u8>,
    /// Whether it is all of the input.
    pub is_whole: bool,
    /// Its size, and where it was taken from.
    pub description: String,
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
            let is_whole = input.fill_buf()?.is_empty();
            if whole_lines && !is_whole {
                bytes.truncate(end_of_last_line(&bytes));
            }
            let size = size::show(bytes.len() as u64);
            let description =
                if is_whole { size } else { format!("a sample of the first {size} (--sample=0 uses all)") };
            return Ok(Self { bytes, is_whole, description });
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
        let (size, total) = (size::show(bytes.len() as u64), size::show(file_bytes));
        let description = format!("a sample of {size} from {PIECES} places in {total} (--sample=0 uses all)");
        Ok(Self { bytes, is_whole: false, description })
    }
}

fn end_of_last_line(text: &[u8]) -> usize {
    text.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1)
}
