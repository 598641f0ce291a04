//! The order of a frame's parts, and the index after them, as `docs/format-parts.md` specifies them.
//!
//! A decoder that reads from the start does not store the index. It computes the checksum that the index must have from the
//! parts as they pass, and compares that with the real one. So a frame with any number of parts takes no extra memory.

use alloc::vec::Vec;

use super::checksum::{CHECKSUM_BYTES, Checksum};
use super::header::{FrameHeader, MAGIC, agree};
use super::parsed::{Parsed, little_endian};
use crate::error::{Error, Result};
use crate::memory::{self, Growth};

/// The index starts and ends with these bytes.
pub(crate) const INDEX_MAGIC: [u8; 4] = *b"\xAEIDX";
/// An index is checked this much at a time, so that a long index needs no large buffer.
const INDEX_STEP_BYTES: u64 = 4 << 10;
/// The interval at which [`Between::LongIndex`] is reported.
const LONG_INDEX_BYTES: u64 = 1 << 20;

/// What the index holds for one part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IndexEntry {
    pub compressed_bytes: u64,
    /// The checksum of the part's end marker.
    pub checksum: Checksum,
}

impl IndexEntry {
    pub const BYTES: usize = 8 + CHECKSUM_BYTES;

    pub fn from_bytes(bytes: &[u8; Self::BYTES]) -> Self {
        Self { compressed_bytes: little_endian(&bytes[..8]), checksum: Checksum::from_bytes(&bytes[8..]) }
    }

    fn to_bytes(self) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        bytes[..8].copy_from_slice(&self.compressed_bytes.to_le_bytes());
        bytes[8..].copy_from_slice(&self.checksum.to_bytes());
        bytes
    }
}

/// The end of the index, and so of its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct IndexFooter {
    pub part_count: u64,
    pub decoded_bytes: u64,
}

impl IndexFooter {
    pub const BYTES: usize = 16 + CHECKSUM_BYTES + INDEX_MAGIC.len();

    /// Reads a footer, if `bytes` end with the magic number. To verify it, compare them with [`to_bytes`](Self::to_bytes).
    pub fn claimed_by(bytes: &[u8; Self::BYTES]) -> Option<Self> {
        let footer = Self { part_count: little_endian(&bytes[..8]), decoded_bytes: little_endian(&bytes[8..16]) };
        bytes.ends_with(&INDEX_MAGIC).then_some(footer)
    }

    /// The bytes of the footer. `before` is the checksum of the index's first magic number and its entries.
    pub fn to_bytes(self, before: Checksum) -> [u8; Self::BYTES] {
        let mut bytes = [0; Self::BYTES];
        let (numbers, rest) = bytes.split_at_mut(16);
        numbers[..8].copy_from_slice(&self.part_count.to_le_bytes());
        numbers[8..].copy_from_slice(&self.decoded_bytes.to_le_bytes());
        rest[..CHECKSUM_BYTES].copy_from_slice(&before.then(numbers).to_bytes());
        rest[CHECKSUM_BYTES..].copy_from_slice(&INDEX_MAGIC);
        bytes
    }
}

/// Appends the index of a frame that decodes to `decoded_bytes`.
pub(crate) fn write_index(entries: &[IndexEntry], decoded_bytes: u64, out: &mut Vec<u8>) -> Result<()> {
    let start = out.len();
    memory::grow(
        out,
        start + INDEX_MAGIC.len() + entries.len() * IndexEntry::BYTES + IndexFooter::BYTES,
        Growth::Exact,
    )?;
    out.extend(INDEX_MAGIC);
    out.extend(entries.iter().flat_map(|entry| entry.to_bytes()));
    let footer = IndexFooter { part_count: entries.len() as u64, decoded_bytes };
    out.extend(footer.to_bytes(Checksum::default().then(&out[start..])));
    Ok(())
}

/// What can come before a frame's first block, or after an end marker.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Between {
    /// A header, and the checksum that its first block continues.
    Header(FrameHeader, Checksum),
    /// A piece of an index, with more to come.
    Index,
    /// Like `Index`, but so much has been read that salvage should drop the input that it has buffered.
    LongIndex,
    /// The rest of an index that starts at `offset`. It ends the frame.
    IndexEnd { offset: u64 },
}

/// A part whose end marker has been read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct EndedPart {
    pub header: FrameHeader,
    pub decoded_bytes: u64,
    pub entry: IndexEntry,
}

impl EndedPart {
    /// How many bytes the frame decodes to, up to the end of this part.
    pub fn end_position(self) -> u64 {
        self.header.part_position() + self.decoded_bytes
    }
}

/// Reads headers and indexes. It checks that the parts are in order, and that the index matches them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sequence {
    stage: PartStage,
    /// The checksum that the index must have after the entries of the parts so far. It is `None` if parts were skipped.
    index_checksum: Option<Checksum>,
}

#[derive(Clone, Copy, Debug, Default)]
enum PartStage {
    #[default]
    BeforeFrame,
    /// Like `BeforeFrame`, but the next header may belong to any part.
    BeforeAnyPart,
    InPart {
        offset: u64,
    },
    AfterPart(EndedPart),
    InIndex {
        offset: u64,
        footer: IndexFooter,
        /// How many bytes remain before the footer, and the checksum of the index so far.
        bytes_left: u64,
        checksum: Checksum,
    },
}

impl Sequence {
    /// A sequence whose first header may belong to any part.
    pub fn from_any_part() -> Self {
        Self { stage: PartStage::BeforeAnyPart, index_checksum: None }
    }

    pub fn is_between_frames(&self) -> bool {
        matches!(self.stage, PartStage::BeforeFrame | PartStage::BeforeAnyPart)
    }

    /// The offset of the part whose blocks are being read.
    pub fn part_offset(&self) -> Option<u64> {
        if let PartStage::InPart { offset } = self.stage { Some(offset) } else { None }
    }

    /// The part that has just ended.
    pub fn ended_part(&self) -> Option<EndedPart> {
        if let PartStage::AfterPart(part) = self.stage { Some(part) } else { None }
    }

    /// Records the end of a part. `marker` is its whole end marker, which starts at `offset`. Does nothing without parts.
    pub fn end_part(&mut self, header: FrameHeader, decoded_bytes: u64, marker: &[u8], offset: u64) -> Result<()> {
        let PartStage::InPart { offset: part_offset } = self.stage else { return Ok(()) };
        if decoded_bytes > header.part_bytes() || decoded_bytes == 0 && header.part_number() > 0 {
            return Err(Error::corrupt(offset, "the end marker gives the wrong size"));
        }
        let checksum = Checksum::from_bytes(&marker[marker.len() - CHECKSUM_BYTES..]);
        let entry = IndexEntry { compressed_bytes: offset + marker.len() as u64 - part_offset, checksum };
        self.index_checksum = self.index_checksum.map(|before| before.then(&entry.to_bytes()));
        self.stage = PartStage::AfterPart(EndedPart { header, decoded_bytes, entry });
        Ok(())
    }

    /// Parses the `bytes` at `offset`, and moves on to the next stage once there are enough of them.
    pub fn parse(&mut self, bytes: &[u8], offset: u64) -> Result<Parsed<Between>> {
        match self.stage {
            PartStage::AfterPart(_) if bytes.is_empty() => Ok(Parsed::Needs(1)),
            PartStage::AfterPart(last) if agree(bytes, &INDEX_MAGIC) => Ok(self.start_index(last, bytes, offset)),
            PartStage::AfterPart(_) if !agree(bytes, &MAGIC) => {
                Err(Error::corrupt(offset, "neither a part nor the index follows the part"))
            }
            PartStage::InIndex { offset, footer, bytes_left: 0, checksum } => {
                if bytes.len() < IndexFooter::BYTES {
                    return Ok(Parsed::Needs(IndexFooter::BYTES));
                }
                if self.index_checksum.is_some_and(|due| due != checksum) || bytes != footer.to_bytes(checksum) {
                    return Err(Error::corrupt(offset, "the index does not match the parts"));
                }
                self.stage = PartStage::BeforeFrame;
                Ok(Parsed::Done(Between::IndexEnd { offset }, bytes.len()))
            }
            PartStage::InIndex { offset, footer, bytes_left, checksum } => {
                let step = bytes_left.min(INDEX_STEP_BYTES);
                if bytes.len() < step as usize {
                    return Ok(Parsed::Needs(step as usize));
                }
                let (bytes_left, checksum) = (bytes_left - step, checksum.then(bytes));
                self.stage = PartStage::InIndex { offset, footer, bytes_left, checksum };
                let is_long = bytes_left >= LONG_INDEX_BYTES && bytes_left % LONG_INDEX_BYTES < INDEX_STEP_BYTES;
                Ok(Parsed::Done(if is_long { Between::LongIndex } else { Between::Index }, bytes.len()))
            }
            _ => match FrameHeader::parse(bytes, offset)? {
                Parsed::Needs(wanted) => Ok(Parsed::Needs(wanted)),
                Parsed::Done((header, checksum), len) => {
                    self.admit(header, offset)?;
                    Ok(Parsed::Done(Between::Header(header, checksum), len))
                }
            },
        }
    }

    /// The error for input that ends at `end`, after the bytes `partial`.
    pub fn truncation_error(&self, partial: &[u8], end: u64) -> Error {
        if self.is_between_frames() { FrameHeader::truncation_error(partial, end) } else { Error::truncated(end) }
    }

    /// Checks that a frame or part with `header` may come next, and enters it.
    fn admit(&mut self, header: FrameHeader, offset: u64) -> Result<()> {
        let fault = match (self.stage, header.part_number()) {
            (PartStage::AfterPart(_), 0) => Some("the frame before was never finished, or its first part is repeated"),
            (PartStage::AfterPart(last), _) if header != last.header.of_part(last.header.part_number() + 1) => {
                Some("a part is missing, repeated or out of place")
            }
            (PartStage::AfterPart(last), _) if last.decoded_bytes < header.part_bytes() => {
                Some("a part follows one that is not full")
            }
            (PartStage::BeforeFrame, 1..) => Some("the frame's first part is missing"),
            _ => None,
        };
        if let Some(fault) = fault {
            return Err(Error::corrupt(offset, fault));
        }
        if self.is_between_frames() {
            self.index_checksum = (header.part_number() == 0).then(|| Checksum::default().then(&INDEX_MAGIC));
        }
        self.stage = if header.part.is_some() { PartStage::InPart { offset } } else { PartStage::BeforeFrame };
        Ok(())
    }

    fn start_index(&mut self, last: EndedPart, bytes: &[u8], offset: u64) -> Parsed<Between> {
        if bytes.len() < INDEX_MAGIC.len() {
            return Parsed::Needs(INDEX_MAGIC.len());
        }
        let footer = IndexFooter { part_count: last.header.part_number() + 1, decoded_bytes: last.end_position() };
        let bytes_left = footer.part_count * IndexEntry::BYTES as u64;
        self.stage = PartStage::InIndex { offset, footer, bytes_left, checksum: Checksum::default().then(bytes) };
        Parsed::Done(Between::Index, bytes.len())
    }
}
