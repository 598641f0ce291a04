//! Block headers. The first byte chooses among four lengths, so that a short message needs only one byte of header.

use alloc::vec::Vec;

use super::checksum::CHECKSUM_BYTES;
use super::filter::{Machine, Ranges};
use super::header::{FrameHeader, HeaderBytes};
use super::parsed::{Parsed, little_endian};
use crate::error::{Error, Result};

/// First bytes below this are themselves the payload size of a short block that ends a message.
const SHORT: u8 = 0xC0;
const LONG: u8 = 0xE0;
/// In a patch, one of these may stand before the header of a data block.
const EDITS: u8 = 0xEC;
const LOADS: u8 = 0xED;
const END: u8 = 0xF0;
/// The flags that a one-byte header implies: the short form, the end of a message, and no filter.
const MESSAGE_FLAGS: u8 = 0b110;
const SHORT_PAYLOAD_BYTES: usize = 1 << 10;

/// How a block's payload holds its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockKind {
    Stored,
    Coded(Form),
}

/// Each coding defines two forms of payload.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// For a block in which every byte counts. Its header is shorter too.
    Short,
    /// For a block that is long enough to spend some bytes on decoding faster.
    Long,
}

impl BlockKind {
    /// In the order of their numbers. A fourth would need a frame flag, since only long headers have room for it.
    const ALL: [Self; 3] = [Self::Stored, Self::Coded(Form::Short), Self::Coded(Form::Long)];

    fn number(self) -> u8 {
        match self {
            Self::Stored => 0,
            Self::Coded(Form::Short) => 1,
            Self::Coded(Form::Long) => 2,
        }
    }
}

/// What a block's text stands for. Only a patch has roles other than `Bytes`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Role {
    #[default]
    Bytes,
    /// How to make the decoded bytes from the base.
    Edits,
    /// Which chunks of the base are loaded into the window after this block. It decodes to nothing.
    Loads,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockHeader {
    pub role: Role,
    pub kind: BlockKind,
    pub ends_message: bool,
    pub filtered: bool,
    pub payload_bytes: usize,
}

impl BlockHeader {
    pub fn empty(ends_message: bool) -> Self {
        Self { role: Role::Bytes, kind: BlockKind::Stored, ends_message, filtered: false, payload_bytes: 0 }
    }
}

/// A block header or an end marker.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlockStart {
    Data(BlockHeader),
    /// The end marker, which has no payload.
    End {
        decoded_bytes: u64,
    },
}

impl BlockStart {
    /// The longest end marker and the longest block header. Neither counts a role or a filtered block's ranges.
    pub const MAX_BYTES: usize = 9;
    pub const MAX_DATA_BYTES: usize = 4;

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

    /// Encodes it in the shortest form.
    pub fn to_bytes(self) -> HeaderBytes {
        let mut out = HeaderBytes::EMPTY;
        match self {
            Self::End { decoded_bytes } => {
                let count = 8 - decoded_bytes.leading_zeros() as usize / 8;
                out.push(&[END + count as u8]);
                out.push(&decoded_bytes.to_le_bytes()[..count]);
            }
            Self::Data(BlockHeader { kind, ends_message, filtered, payload_bytes, role }) => {
                match role {
                    Role::Bytes => {}
                    Role::Edits => out.push(&[EDITS]),
                    Role::Loads => out.push(&[LOADS]),
                }
                let flags = kind.number() << 2 | u8::from(ends_message) << 1 | u8::from(filtered);
                let [low, middle, high, ..] = (payload_bytes as u32).to_le_bytes();
                match kind {
                    BlockKind::Coded(Form::Short) if flags == MESSAGE_FLAGS && payload_bytes < SHORT.into() => {
                        out.push(&[low])
                    }
                    BlockKind::Stored | BlockKind::Coded(Form::Short) if payload_bytes < SHORT_PAYLOAD_BYTES => {
                        out.push(&[SHORT | flags << 2 | middle, low]);
                    }
                    BlockKind::Stored | BlockKind::Coded(Form::Short | Form::Long) => {
                        out.push(&[LONG | flags, low, middle, high]);
                    }
                }
            }
        }
        out
    }

    pub fn write(self, out: &mut Vec<u8>) {
        out.extend_from_slice(&self.to_bytes());
    }

    /// Changes the end marker in `out[start..]` to say that another frame follows, by adding a leading zero byte to its size.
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

    /// The filter's ranges at the end of a data block's complete `header`. They are empty if it has none.
    pub fn ranges(header: &[u8]) -> Ranges<'_> {
        Ranges(header.first().and_then(|&first| header.get(header_bytes(first)?..)).unwrap_or_default())
    }

    /// Parses the block header that starts `offset` bytes into the input.
    pub fn parse(bytes: &[u8], frame: FrameHeader, offset: u64) -> Result<Parsed<Self>> {
        let role = match bytes.first().filter(|_| frame.base.is_some()) {
            Some(&EDITS) => Role::Edits,
            Some(&LOADS) => Role::Loads,
            _ => return Self::parse_form(bytes, Role::Bytes, frame, offset),
        };
        Ok(match Self::parse_form(&bytes[1..], role, frame, offset)? {
            Parsed::Needs(size) => Parsed::Needs(1 + size),
            Parsed::Done(start, size) => Parsed::Done(start, 1 + size),
        })
    }

    fn parse_form(bytes: &[u8], role: Role, frame: FrameHeader, offset: u64) -> Result<Parsed<Self>> {
        let Some(&first) = bytes.first() else {
            return Ok(Parsed::Needs(1));
        };
        let reserved = || Error::reserved(offset, "block kind");
        let mut size = header_bytes(first).filter(|_| role == Role::Bytes || first < END).ok_or_else(reserved)?;
        let Some(rest) = bytes.get(1..size).map(little_endian) else {
            return Ok(Parsed::Needs(size));
        };
        let (flags, payload_bytes) = match first {
            ..SHORT => (MESSAGE_FLAGS, first.into()),
            SHORT..LONG => (first >> 2 & 7, usize::from(first & 3) << 8 | rest as usize),
            LONG..END => (first & 15, rest as usize),
            END.. => return Ok(Parsed::Done(Self::End { decoded_bytes: rest }, size)),
        };
        if role != Role::Bytes && flags & 1 != 0 {
            return Err(reserved());
        } else if payload_bytes > frame.block_bytes() {
            return Err(Error::corrupt(offset, "the block is larger than its frame allows"));
        }
        let kind = BlockKind::ALL[usize::from(flags >> 2)];
        let (ends_message, filtered) = (flags & 2 != 0, flags & 1 != 0);
        let header = BlockHeader { role, kind, ends_message, filtered, payload_bytes };
        if header.filtered && frame.names_machines {
            if bytes.get(size).is_some_and(|&machine| usize::from(machine) >= Machine::ALL.len()) {
                return Err(Error::reserved(offset, "machine"));
            }
            size += 1;
        }
        if header.filtered && frame.has_ranges() {
            size += Ranges::bytes(bytes.get(size).copied().unwrap_or(0));
        }
        Ok(if bytes.len() < size { Parsed::Needs(size) } else { Parsed::Done(Self::Data(header), size) })
    }
}

/// The size of the header that starts with `first`, or `None` if that byte is reserved.
fn header_bytes(first: u8) -> Option<usize> {
    match first {
        ..SHORT => Some(1),
        SHORT..LONG => Some(2),
        LONG..0xEC => Some(4),
        END..=0xF8 => Some(1 + usize::from(first - END)),
        _ => None,
    }
}
