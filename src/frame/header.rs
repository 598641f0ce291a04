//! The frame header. Its parser also recognises other compressors' formats, so that an error can name them.

use core::ops::RangeInclusive;

use super::checksum::{CHECKSUM_BYTES, Checksum};
use super::parsed::{Parsed, little_endian};
use crate::error::{BaseId, Cause, Error, Result};
use crate::memory::InlineBytes;
use crate::text::MAX_WINDOW_BYTES;

/// 0xAD cannot start UTF-8 text, and no other compressor's stream starts with it.
pub(crate) const MAGIC: [u8; 4] = *b"\xADMLZ";
pub(crate) const DICTIONARY_MAGIC: [u8; 4] = *b"\xADMLD";
/// The size of a version 1 header without its checksum. Each flag of version 2 may add fields.
const FIXED_BYTES: usize = 11;

// The flags of version 2. Their fields follow in this order.
const DENSE: u8 = 1;
const NO_CHECKSUMS: u8 = 2;
const DICTIONARY: u8 = 4;
const PARTS: u8 = 8;
const LIGHT: u8 = 16;
const MACHINES: u8 = 32;
const PATCH: u8 = 64;
const KNOWN_FLAGS: u8 = DENSE | NO_CHECKSUMS | DICTIONARY | PARTS | LIGHT | MACHINES | PATCH;

pub(crate) const PART_SIZES: RangeInclusive<u64> = 4 << 10..=1 << 40;
const BLOCK_LOGS: RangeInclusive<u8> = 12..=19;
/// A block of edits may decode to this many times the block limit, so that unchanged data takes few blocks.
const EDITED_BLOCKS: usize = 16;

const OTHER_FORMATS: [(&[u8], &str); 9] = [
    (b"\x1f\x8b", "gzip"),
    (b"\xfd7zXZ\0", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"BZh", "bzip2"),
    (b"\x04\x22\x4d\x18", "lz4"),
    (b"\x02\x21\x4c\x18", "lz4"),
    (b"PK\x03\x04", "zip"),
    (b"PK\x05\x06", "zip"),
    (&DICTIONARY_MAGIC, "mlz dictionary"),
];

/// How a frame's matches and literals are entropy coded. The decoder detects the coding automatically.
///
/// The level chooses how matches are found, and every coding works at every level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Coding {
    /// The default. It uses an adaptive model, so flushes are cheap. It supports neither dictionaries nor records.
    Plain,
    /// The smallest. Files are about a tenth smaller than in the plain coding, and messages about a fifth.
    ///
    /// Encoding takes two or three times as long, decoding about eight times as long, and both need more memory. It writes format
    /// version 2, which mlz 0.1 cannot read.
    Dense,
    /// The fastest to decode. Files are about 5% larger than in the plain coding, and decode several times as fast.
    ///
    /// Flushed messages are about a quarter larger. mlz 0.2 cannot read it.
    Light,
}

impl Coding {
    fn flag(self) -> u8 {
        match self {
            Self::Plain => 0,
            Self::Dense => DENSE,
            Self::Light => LIGHT,
        }
    }

    /// Whether its frames may name a dictionary.
    pub(crate) fn takes_dictionary(self) -> bool {
        match self {
            Self::Plain => false,
            Self::Dense | Self::Light => true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameHeader {
    pub window_bytes: u32,
    /// No block, as text or as a payload, is larger than 2 to this power.
    pub block_log: u8,
    pub coding: Coding,
    pub tables: Tables,
    /// Whether each block has a checksum. The header and the end marker always do.
    pub checksums: bool,
    /// Whether each filtered block names its instruction set. If not, all filtered blocks are x86 code.
    pub names_machines: bool,
    pub dictionary_id: Option<u32>,
    /// Set if the frame has parts. Each part then starts with a header of its own.
    pub part: Option<PartField>,
    /// Set if the frame is a patch.
    pub base: Option<BaseId>,
}

/// The sizes of the dense coding's tables. They are zero for the other codings.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tables {
    /// The model has up to 2 to this power of histograms.
    pub table_log: u8,
    /// Ranks reach less than 2 to this power of bytes back, and no further than the window.
    pub rank_log: u8,
}

impl Tables {
    pub const TABLE_LOGS: RangeInclusive<u8> = 10..=22;
    pub const RANK_LOGS: RangeInclusive<u8> = 12..=23;
}

/// The header fields of a frame that has parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PartField {
    /// The decoded size of every part but the last.
    pub part_bytes: u64,
    /// How many parts of the frame come before this one.
    pub number: u64,
}

impl PartField {
    const BYTES: usize = 16;
    const POSITIONS: RangeInclusive<u64> = 0..=1 << 62;

    /// How many bytes the parts before this one decode to.
    pub fn position(self) -> u64 {
        self.number.saturating_mul(self.part_bytes)
    }

    fn reserved_field(self) -> Option<&'static str> {
        if !PART_SIZES.contains(&self.part_bytes) {
            return Some("part size");
        }
        (!Self::POSITIONS.contains(&self.position())).then_some("part number")
    }
}

/// The bytes of a frame header or a block header.
pub(crate) type HeaderBytes = InlineBytes<{ FrameHeader::MAX_BYTES }>;

/// The length of a header with these flags.
const fn header_bytes(flags: u8) -> usize {
    FIXED_BYTES
        + if flags & DENSE != 0 { 2 } else { 0 }
        + if flags & DICTIONARY != 0 { 4 } else { 0 }
        + if flags & PARTS != 0 { PartField::BYTES } else { 0 }
        + if flags & PATCH != 0 { 16 } else { 0 }
        + CHECKSUM_BYTES
}

impl FrameHeader {
    pub const MAX_BYTES: usize = header_bytes(KNOWN_FLAGS);

    pub fn block_bytes(self) -> usize {
        1 << self.block_log
    }

    /// The largest decoded size of a block.
    pub fn decoded_block_bytes(self) -> usize {
        self.block_bytes() * self.base.map_or(1, |_| EDITED_BLOCKS)
    }

    pub fn is_dense(self) -> bool {
        self.coding == Coding::Dense
    }

    /// Whether the header of a filtered block ends with [`Ranges`](super::Ranges).
    pub fn has_ranges(self) -> bool {
        match self.coding {
            Coding::Plain => self.names_machines,
            Coding::Dense | Coding::Light => true,
        }
    }

    /// The header of part `number` of the same frame. A header without parts is returned unchanged.
    #[must_use]
    pub fn of_part(self, number: u64) -> Self {
        Self { part: self.part.map(|part| PartField { number, ..part }), ..self }
    }

    pub fn part_number(self) -> u64 {
        self.part.map_or(0, |part| part.number)
    }

    /// How many bytes of the frame come before this part.
    pub fn part_position(self) -> u64 {
        self.part.map_or(0, PartField::position)
    }

    /// The most that the blocks after this header may decode to.
    pub fn part_bytes(self) -> u64 {
        self.part.map_or(u64::MAX, |part| part.part_bytes)
    }

    fn flags(self) -> u8 {
        let flag = |bit: u8, is_set: bool| if is_set { bit } else { 0 };
        self.coding.flag()
            | flag(NO_CHECKSUMS, !self.checksums)
            | flag(DICTIONARY, self.dictionary_id.is_some())
            | flag(PARTS, self.part.is_some())
            | flag(MACHINES, self.names_machines)
            | flag(PATCH, self.base.is_some())
    }

    /// The header's bytes, and the checksum that the first block continues. It is version 1 unless it needs a flag.
    pub fn to_bytes(self) -> (HeaderBytes, Checksum) {
        let mut bytes = HeaderBytes::EMPTY;
        bytes.push(&MAGIC);
        bytes.push(&[if self.flags() == 0 { 1 } else { 2 }, self.flags(), self.block_log]);
        bytes.push(&self.window_bytes.to_le_bytes());
        if self.flags() & DENSE != 0 {
            bytes.push(&[self.tables.table_log, self.tables.rank_log]);
        }
        if let Some(id) = self.dictionary_id {
            bytes.push(&id.to_le_bytes());
        }
        if let Some(part) = self.part {
            bytes.push(&part.part_bytes.to_le_bytes());
            bytes.push(&part.number.to_le_bytes());
        }
        if let Some(base) = self.base {
            bytes.push(&base.size.to_le_bytes());
            bytes.push(&base.hash.to_le_bytes());
        }
        let checksum = Checksum::default().then(&bytes);
        bytes.push(&checksum.to_bytes());
        (bytes, checksum)
    }

    /// Parses the header that starts `offset` bytes into the input, failing on the first byte that rules it out.
    pub fn parse(bytes: &[u8], offset: u64) -> Result<Parsed<(Self, Checksum)>> {
        if !agree(bytes, &MAGIC) {
            if offset > 0 && bytes[0] == 0 {
                return Err(Error::of(Cause::Padding { offset }));
            }
            if offset > 0 {
                return Err(Error::corrupt(offset, "what follows the frame is not an mlz frame"));
            }
            return match OTHER_FORMATS.iter().find(|(magic, _)| agree(bytes, magic)) {
                Some((magic, _)) if bytes.len() < magic.len() => Ok(Parsed::Needs(bytes.len() + 1)),
                other => Err(Error::of(Cause::Foreign { format: other.map(|&(_, name)| name) })),
            };
        }
        let known_flags = match bytes.get(4) {
            None | Some(1) => 0,
            Some(2) => KNOWN_FLAGS,
            Some(&version) => return Err(Error::of(Cause::Version { offset, version })),
        };
        let flags = bytes.get(5).copied().unwrap_or(0);
        // An unknown flag may add a field, so the checksum cannot be located.
        if known_flags != 0 && flags & !known_flags != 0 {
            return Err(Error::reserved(offset, "frame flag"));
        }
        let len = header_bytes(flags & known_flags);
        let Some((fields, claimed)) = bytes.get(..len).map(|bytes| bytes.split_at(len - CHECKSUM_BYTES)) else {
            return Ok(Parsed::Needs(len));
        };
        let checksum = Checksum::default().then(fields);
        if claimed != checksum.to_bytes() {
            return Err(Error::corrupt(offset, "the frame header's checksum does not match"));
        }
        if flags & !known_flags != 0 {
            return Err(Error::reserved(offset, "frame flag"));
        }
        let mut rest = &fields[6..];
        let mut field = |bytes: usize| little_endian(rest.split_off(..bytes).unwrap_or_default());
        let (block_log, window_bytes) = (field(1) as u8, field(4) as u32);
        let (coding, tables) = match flags & (DENSE | LIGHT) {
            0 => (Coding::Plain, Tables::default()),
            DENSE => (Coding::Dense, Tables { table_log: field(1) as u8, rank_log: field(1) as u8 }),
            LIGHT => (Coding::Light, Tables::default()),
            _ => return Err(Error::reserved(offset, "frame flag")),
        };
        let header = Self {
            block_log,
            window_bytes,
            coding,
            tables,
            checksums: flags & NO_CHECKSUMS == 0,
            names_machines: flags & MACHINES != 0,
            dictionary_id: (flags & DICTIONARY != 0).then(|| field(4) as u32),
            part: (flags & PARTS != 0).then(|| PartField { part_bytes: field(8), number: field(8) }),
            base: (flags & PATCH != 0).then(|| BaseId { size: field(8), hash: field(8) }),
        };
        match header.reserved_field().or_else(|| header.part?.reserved_field()) {
            Some(field) => Err(Error::reserved(offset, field)),
            None => Ok(Parsed::Done((header, checksum), len)),
        }
    }

    /// The name of a field that has a reserved value, if there is one.
    fn reserved_field(self) -> Option<&'static str> {
        // A light reader needs several times the block size. With the largest blocks it would exceed the window plus 4 MiB.
        if !BLOCK_LOGS.contains(&self.block_log) || self.coding == Coding::Light && self.block_log == *BLOCK_LOGS.end()
        {
            return Some("block size");
        } else if !(1..=MAX_WINDOW_BYTES).contains(&self.window_bytes) {
            return Some("window size");
        } else if self.dictionary_id.is_some() && !self.coding.takes_dictionary() {
            return Some("frame flag");
        }
        let Tables { table_log, rank_log } = match self.coding {
            Coding::Plain | Coding::Light => return None,
            Coding::Dense => self.tables,
        };
        if !Tables::TABLE_LOGS.contains(&table_log) {
            return Some("model size");
        }
        let fits = Tables::RANK_LOGS.contains(&rank_log)
            && 1 << rank_log <= self.window_bytes.max(1 << Tables::RANK_LOGS.start());
        (!fits).then_some("reach of ranks")
    }

    /// The error for input that ends at `end`, after the header bytes `partial`.
    pub fn truncation_error(partial: &[u8], end: u64) -> Error {
        if agree(partial, &MAGIC) { Error::truncated(end) } else { Error::of(Cause::Foreign { format: None }) }
    }
}

/// Whether `bytes` and `magic` agree as far as both go.
pub(super) fn agree(bytes: &[u8], magic: &[u8]) -> bool {
    bytes.iter().zip(magic).all(|(a, b)| a == b)
}
