//! Block headers. The first byte chooses among four forms, so that a short message pays for one byte.

use super::checksum::CHECKSUM_BYTES;
use super::header::FrameHeader;
use super::parsed::{Parsed, little_endian};
use crate::error::{Error, Result};
use crate::format::ranges::Ranges;

/// First bytes below this are themselves the payload size of a serial block that ends a message.
const SHORT: u8 = 0xC0;
const LONG: u8 = 0xE0;
const END: u8 = 0xF0;
const SHORT_PAYLOAD_BYTES: usize = 1 << 10;

/// How a block's payload holds its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    Stored = 0,
    /// One range coder, which ends within a byte of the information it holds.
    Serial = 1,
    /// Interleaved rANS states, which decode faster and cost some bytes per block.
    Interleaved = 2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockHeader {
    pub coding: Coding,
    pub ends_message: bool,
    pub x86: bool,
    pub payload_bytes: usize,
}

/// What stands before a block's payload and checksum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockStart {
    Data(BlockHeader),
    /// The end marker, which has no payload.
    End {
        decoded_bytes: u64,
    },
}

impl BlockStart {
    /// Without the ranges that end the header of a filtered block in a dense frame.
    pub const MAX_BYTES: usize = 9;

    pub fn payload_bytes(self) -> usize {
        match self {
            Self::Data(header) => header.payload_bytes,
            Self::End { .. } => 0,
        }
    }

    /// The size of the checksum after the payload.
    pub fn checksum_bytes(self, frame: FrameHeader) -> usize {
        if frame.checksums || matches!(self, Self::End { .. }) { CHECKSUM_BYTES } else { 0 }
    }

    /// Appends the shortest form.
    pub fn write(self, out: &mut Vec<u8>) {
        match self {
            Self::End { decoded_bytes } => {
                let count = 8 - decoded_bytes.leading_zeros() as usize / 8;
                out.push(END + count as u8);
                out.extend_from_slice(&decoded_bytes.to_le_bytes()[..count]);
            }
            Self::Data(BlockHeader { coding, ends_message, x86, payload_bytes }) => {
                let flags = (coding as u8) << 2 | u8::from(ends_message) << 1 | u8::from(x86);
                let [low, middle, high, ..] = (payload_bytes as u32).to_le_bytes();
                if coding == Coding::Serial && ends_message && !x86 && payload_bytes < SHORT.into() {
                    out.push(low);
                } else if coding != Coding::Interleaved && payload_bytes < SHORT_PAYLOAD_BYTES {
                    out.extend_from_slice(&[SHORT | flags << 2 | middle, low]);
                } else {
                    out.extend_from_slice(&[LONG | flags, low, middle, high]);
                }
            }
        }
    }

    /// Makes the end marker at the end of `out`, from `start` on, say that another frame follows: its number gets a
    /// byte that it does not need.
    pub fn mark_continued(out: &mut Vec<u8>, start: usize) {
        if out.len() - start < Self::MAX_BYTES {
            out[start] += 1;
            out.push(0);
        }
    }

    /// Whether an end marker, without its checksum, says that another frame follows.
    pub fn is_continued(marker: &[u8]) -> bool {
        marker.last() == Some(&0)
    }

    /// The ranges at the end of a whole data block's `header`, which may have none.
    pub fn ranges(header: &[u8]) -> Ranges<'_> {
        Ranges(header.first().and_then(|&first| header.get(form_bytes(first)?..)).unwrap_or_default())
    }

    /// Parses the block header that starts `offset` bytes into the input.
    pub fn parse(bytes: &[u8], frame: FrameHeader, offset: u64) -> Result<Parsed<Self>> {
        let Some(&first) = bytes.first() else {
            return Ok(Parsed::Needs(1));
        };
        let mut size = form_bytes(first).ok_or_else(|| Error::reserved(offset, "block kind"))?;
        let Some(rest) = bytes.get(1..size).map(little_endian) else {
            return Ok(Parsed::Needs(size));
        };
        let (flags, payload_bytes) = match first {
            ..SHORT => ((Coding::Serial as u8) << 2 | 2, first.into()),
            SHORT..LONG => (first >> 2 & 7, usize::from(first & 3) << 8 | rest as usize),
            LONG..END => (first & 15, rest as usize),
            END.. => return Ok(Parsed::Done(Self::End { decoded_bytes: rest }, size)),
        };
        if payload_bytes > frame.block_bytes() {
            return Err(Error::corrupt(offset, "the block is larger than its frame allows"));
        }
        let coding = [Coding::Stored, Coding::Serial, Coding::Interleaved][usize::from(flags >> 2)];
        let header = BlockHeader { coding, ends_message: flags & 2 != 0, x86: flags & 1 != 0, payload_bytes };
        if header.x86 && frame.dense.is_some() {
            size += Ranges::bytes(bytes.get(size).copied().unwrap_or(0));
        }
        Ok(if bytes.len() < size { Parsed::Needs(size) } else { Parsed::Done(Self::Data(header), size) })
    }
}

/// The size of the form that starts with `first`, unless that is reserved.
fn form_bytes(first: u8) -> Option<usize> {
    match first {
        ..SHORT => Some(1),
        SHORT..LONG => Some(2),
        LONG..0xEC => Some(4),
        END..=0xF8 => Some(1 + usize::from(first - END)),
        _ => None,
    }
}
