//! The record of a range of input that salvage skipped.

use core::fmt;

use crate::error::{Error, ErrorKind};
use crate::frame::{FrameHeader, MAGIC};

/// A range of the compressed input that [salvage](crate::Decoder::salvage) skipped.
///
/// The range is empty if a frame lacks only its end marker, or lacks whole parts. Faults with no verified block between
/// them make one gap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Gap {
    pub(crate) start: u64,
    pub(crate) end: u64,
    pub(crate) decoded_offset: u64,
    pub(crate) lost_bytes: Option<u64>,
    pub(crate) cause: Error,
    pub(crate) unsupported: Option<Error>,
}

impl Gap {
    /// The offset in the compressed input of the first byte that was skipped.
    pub fn start(&self) -> u64 {
        self.start
    }

    /// The offset of the frame or part at which decoding continued, or the size of the input.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// The count of decoded bytes before the gap.
    pub fn decoded_offset(&self) -> u64 {
        self.decoded_offset
    }

    /// The count of decoded bytes that the gap held, if its frame has parts and a later part or the index shows it.
    ///
    /// With this count, the bytes after the gap can be put at their true offset. It is too low if the gap also hides the
    /// end of a frame.
    pub fn lost_size(&self) -> Option<u64> {
        self.lost_bytes
    }

    /// The first fault in the gap.
    pub fn cause(&self) -> &Error {
        &self.cause
    }

    /// Why salvage refused something in the gap that may be sound: a frame without checksums, or data that needs a newer mlz.
    ///
    /// If this is set, keep the input, since another reader may get more from it. It is the first such refusal, and is the
    /// [`cause`](Self::cause) unless damage comes before it.
    pub fn unsupported(&self) -> Option<&Error> {
        self.unsupported.as_ref()
    }

    /// Notes a fault that lies in the gap.
    pub(super) fn note(&mut self, fault: Error) {
        if matches!(fault.kind(), ErrorKind::NoChecksums | ErrorKind::Unsupported) {
            self.unsupported.get_or_insert(fault);
        }
    }

    /// Notes any header of a newer format that starts in the first `count` of `bytes`, which start at `offset`.
    ///
    /// The search for the next frame passes over such headers, since this release cannot verify them.
    pub(super) fn note_skipped(&mut self, bytes: &[u8], count: usize, offset: u64) {
        for index in memchr::memchr_iter(MAGIC[0], &bytes[..count]) {
            if let Err(fault) = FrameHeader::parse(&bytes[index..], offset + index as u64) {
                self.note(fault);
            }
        }
    }
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { start, end, decoded_offset, lost_bytes, cause, .. } = self;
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
