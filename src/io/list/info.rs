//! The descriptions of frames and parts that a listing gives.

use std::ops::Range;

use crate::decode::BlockDecoder;
use crate::error::BaseId;
use crate::frame::{Checksum, Coding, FrameHeader};

/// What a frame's header and end marker say about it. [`list_frames`](crate::list_frames) yields one for each frame.
///
/// ```
/// let packed = mlz::compress_with(b"to be", &mlz::Options::new().with_window(4096)?)?;
/// let frame = mlz::list_frames(&packed[..]).next().unwrap()?;
/// assert_eq!((frame.window(), frame.decoded_size()), (4096, 5));
/// assert_eq!(frame.compressed_size(), packed.len() as u64);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameInfo {
    offset: u64,
    compressed_bytes: u64,
    decoded_bytes: u64,
    header: FrameHeader,
    parts: Vec<Part>,
}

impl FrameInfo {
    /// A frame whose `parts` start at position 0.
    pub(super) fn new(header: FrameHeader, compressed: Range<u64>, parts: Vec<Part>) -> Self {
        let decoded_bytes = parts.last().map_or(0, |last| last.decoded.end);
        Self {
            offset: compressed.start,
            compressed_bytes: compressed.end - compressed.start,
            decoded_bytes,
            header,
            parts,
        }
    }

    /// Makes the frame's bytes start at `position` of the decoded stream, and returns where they end.
    pub(super) fn place_at(&mut self, mut position: u64) -> u64 {
        for part in &mut self.parts {
            part.decoded = position..position.saturating_add(part.decoded.end - part.decoded.start);
            position = part.decoded.end;
        }
        position
    }

    /// The header that part `number` of the frame must have.
    pub(crate) fn header(&self, number: u64) -> FrameHeader {
        self.header.of_part(number)
    }

    /// The decoded size of a full part in bytes, if the frame has [parts](crate::Options::with_parts).
    pub fn part_size(&self) -> Option<u64> {
        self.header.part.map(|part| part.part_bytes)
    }

    /// The frame's parts. A frame without parts is given as one part.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// Where in the compressed input the frame starts.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The frame's size in bytes, from its header to its end marker or the end of its index.
    pub fn compressed_size(&self) -> u64 {
        self.compressed_bytes
    }

    /// The decoded size in bytes that the end marker claims. It is not verified, so do not allocate by it.
    pub fn decoded_size(&self) -> u64 {
        self.decoded_bytes
    }

    /// The window in bytes.
    pub fn window(&self) -> u64 {
        self.header.window_bytes.into()
    }

    /// The least [window limit](crate::Options::with_window_limit) that accepts the frame.
    ///
    /// That is the window, plus a patch's buffers, plus a dense frame's tables unless they are small.
    pub fn window_needed(&self) -> u64 {
        BlockDecoder::window_needed(self.header)
    }

    /// Whether the frame has the [dense coding](crate::Options::with_dense).
    pub fn is_dense(&self) -> bool {
        self.header.is_dense()
    }

    /// The frame's coding.
    pub fn coding(&self) -> Coding {
        self.header.coding
    }

    /// Whether the frame's blocks have [checksums](crate::Options::with_checksums).
    pub fn has_checksums(&self) -> bool {
        self.header.checksums
    }

    /// The [id](crate::Dictionary::id) of the dictionary that the frame needs, if it needs one.
    pub fn dictionary_id(&self) -> Option<u32> {
        self.header.dictionary_id
    }

    /// The [base](crate::Base) that the frame needs, if it is a patch.
    pub fn base(&self) -> Option<BaseId> {
        self.header.base
    }
}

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
    /// The checksum of the part's end marker.
    pub(crate) checksum: Checksum,
}

impl Part {
    /// Where the part lies in the compressed input.
    pub fn compressed_range(&self) -> Range<u64> {
        self.compressed.clone()
    }

    /// Where the part's bytes lie in the decoded stream. Only decoding verifies that, so do not allocate by it.
    pub fn decoded_range(&self) -> Range<u64> {
        self.decoded.clone()
    }
}
