//! A part's place in its stream.

use std::ops::Range;

use crate::frame::Checksum;

/// A run of compressed bytes that can be decoded alone: one part of a frame, or a whole frame that has no parts.
///
/// [`SeekReader::parts`](crate::SeekReader::parts) and [`FrameInfo::parts`](crate::FrameInfo::parts) list them, and
/// [`decompress_part`](crate::decompress_part) decodes one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    pub(crate) compressed: Range<u64>,
    pub(crate) decoded: Range<u64>,
    /// How many parts of its frame come before it.
    pub(crate) number: u64,
    /// That of its end marker.
    pub(crate) checksum: Checksum,
}

impl Part {
    /// Where it lies in the compressed input.
    pub fn compressed_range(&self) -> Range<u64> {
        self.compressed.clone()
    }

    /// Where its bytes lie in the decoded stream. Only decoding verifies that, so do not allocate by it.
    pub fn decoded_range(&self) -> Range<u64> {
        self.decoded.clone()
    }
}
