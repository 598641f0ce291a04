//! What salvage says of the input that it skips.

use core::fmt;

use crate::error::Error;

/// A stretch of the compressed input that [salvage](crate::Decoder::salvage) skipped.
///
/// It is empty where a frame lacks only its end marker, or whole parts. Faults with no verified block between them make one gap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gap {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) decoded_offset: u64,
    pub(crate) lost_bytes: Option<u64>,
    pub(crate) cause: Error,
}

impl Gap {
    /// The offset in the compressed input of the first byte that was skipped.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The offset of the frame or part at which decoding went on, or the size of the input.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// The count of decoded bytes before the gap.
    pub fn decoded_offset(&self) -> u64 {
        self.decoded_offset
    }

    /// The count of decoded bytes that the gap held, if its frame has parts and a later part or the index tells.
    ///
    /// With it, what follows can be put at its true offset. It is too low if the gap also hides where a frame ends.
    pub fn lost_size(&self) -> Option<u64> {
        self.lost_bytes
    }

    /// The first fault in the gap.
    pub fn cause(&self) -> &Error {
        &self.cause
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { start, end, decoded_offset, lost_bytes, cause } = self;
        if start == end {
            write!(f, "gap at offset {start}, after {decoded_offset} decoded bytes")?;
        } else {
            write!(f, "gap from offset {start} to {end}, after {decoded_offset} decoded bytes")?;
        }
        match lost_bytes {
            Some(bytes) => write!(f, ", with {bytes} lost: {cause}"),
            None if start == end => f.write_str(": a frame was never finished"),
            None => write!(f, ": {cause}"),
        }
    }
}
