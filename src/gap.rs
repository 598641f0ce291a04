//! What salvage says of the input that it skips.

use std::fmt;

use crate::error::Error;

/// A stretch of the compressed input that [salvage](crate::Decoder::salvage) skipped.
///
/// It is empty where a frame lacks only its end marker. Faults with no verified block between them make one gap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gap {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) decoded_offset: u64,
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

    /// The first fault in the gap.
    pub fn cause(&self) -> &Error {
        &self.cause
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { start, end, decoded_offset, cause } = self;
        if start == end {
            write!(f, "gap at offset {start}, after {decoded_offset} decoded bytes: a frame was never finished")
        } else {
            write!(f, "gap from offset {start} to {end}, after {decoded_offset} decoded bytes: {cause}")
        }
    }
}
