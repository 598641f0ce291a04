//! The frame header, and telling mlz from other formats.

use super::checksum::{CHECKSUM_BYTES, Checksum};
use super::parsed::{Parsed, little_endian};
use crate::error::{Error, Result};
use crate::text::MAX_WINDOW_BYTES;

/// 0xAD cannot start UTF-8 text, and starts no other compressor's stream.
pub(super) const MAGIC: [u8; 4] = *b"\xADMLZ";
const VERSION: u8 = 1;
const FIELD_BYTES: usize = 11;

const BLOCK_LOGS: std::ops::RangeInclusive<u8> = 12..=19;

const OTHER_FORMATS: [(&[u8], &str); 8] = [
    (b"\x1f\x8b", "gzip"),
    (b"\xfd7zXZ\0", "xz"),
    (b"\x28\xb5\x2f\xfd", "zstd"),
    (b"BZh", "bzip2"),
    (b"\x04\x22\x4d\x18", "lz4"),
    (b"\x02\x21\x4c\x18", "lz4"),
    (b"PK\x03\x04", "zip"),
    (b"PK\x05\x06", "zip"),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FrameHeader {
    pub window_bytes: u32,
    /// No block, decoded or as a payload, is larger than 2 to this power.
    pub block_log: u8,
}

impl FrameHeader {
    pub const BYTES: usize = FIELD_BYTES + CHECKSUM_BYTES;

    pub fn block_bytes(self) -> usize {
        1 << self.block_log
    }

    /// The header's bytes, and the checksum that the first block continues.
    pub fn to_bytes(self) -> ([u8; Self::BYTES], Checksum) {
        let mut bytes = [0; Self::BYTES];
        bytes[..4].copy_from_slice(&MAGIC);
        bytes[4] = VERSION;
        bytes[6] = self.block_log;
        bytes[7..FIELD_BYTES].copy_from_slice(&self.window_bytes.to_le_bytes());
        let checksum = Checksum::default().then(&bytes[..FIELD_BYTES]);
        bytes[FIELD_BYTES..].copy_from_slice(&checksum.to_bytes());
        (bytes, checksum)
    }

    /// Parses the header that starts `offset` bytes into the input, failing on the first byte that rules it out.
    pub fn parse(bytes: &[u8], offset: u64) -> Result<Parsed<(Self, Checksum)>> {
        if !agree(bytes, &MAGIC) {
            if offset > 0 && bytes[0] == 0 {
                return Err(Error::padding(offset));
            }
            if offset > 0 {
                return Err(Error::corrupt(offset, "what follows the frame is not an mlz frame"));
            }
            return match OTHER_FORMATS.iter().find(|(magic, _)| agree(bytes, magic)) {
                Some((magic, _)) if bytes.len() < magic.len() => Ok(Parsed::Needs(bytes.len() + 1)),
                other => Err(Error::foreign(other.map(|&(_, name)| name))),
            };
        }
        if let Some(&version) = bytes.get(4).filter(|&&version| version != VERSION) {
            return Err(Error::version(offset, version));
        }
        if bytes.len() < Self::BYTES {
            return Ok(Parsed::Needs(Self::BYTES));
        }
        let checksum = Checksum::default().then(&bytes[..FIELD_BYTES]);
        if bytes[FIELD_BYTES..Self::BYTES] != checksum.to_bytes() {
            return Err(Error::corrupt(offset, "the frame header's checksum does not match"));
        }
        let header = Self { block_log: bytes[6], window_bytes: little_endian(&bytes[7..FIELD_BYTES]) as u32 };
        if bytes[5] != 0 {
            return Err(Error::reserved(offset, "frame flag"));
        }
        if !BLOCK_LOGS.contains(&header.block_log) {
            return Err(Error::reserved(offset, "block size"));
        }
        if !(1..=MAX_WINDOW_BYTES).contains(&header.window_bytes) {
            return Err(Error::reserved(offset, "window size"));
        }
        Ok(Parsed::Done((header, checksum), Self::BYTES))
    }

    /// The error for input that ends at `end`, after the header bytes `partial`.
    pub fn cut_short(partial: &[u8], end: u64) -> Error {
        if agree(partial, &MAGIC) { Error::truncated(end) } else { Error::foreign(None) }
    }
}

/// Whether one of the two is a prefix of the other.
fn agree(bytes: &[u8], magic: &[u8]) -> bool {
    bytes.iter().zip(magic).all(|(a, b)| a == b)
}
