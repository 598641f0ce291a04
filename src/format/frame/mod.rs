//! Frame headers, block headers and checksums, as `docs/format.md` specifies them.

mod block;
mod header;

pub(crate) use block::{BlockHeader, BlockStart, Coding};
pub(crate) use header::FrameHeader;

pub(crate) const CHECKSUM_BYTES: usize = 4;

/// The outcome of parsing bytes that may not all have arrived.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parsed<T> {
    /// The value, and how many bytes it took.
    Done(T, usize),
    /// Nothing is wrong so far; try again with this many bytes in all.
    Needs(usize),
}

/// A CRC-32 that runs through the whole frame, so that each block vouches for its place in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Checksum(u32);

impl Checksum {
    #[must_use]
    pub fn then(self, bytes: &[u8]) -> Self {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.0);
        hasher.update(bytes);
        Self(hasher.finalize())
    }

    pub fn to_bytes(self) -> [u8; CHECKSUM_BYTES] {
        self.0.to_le_bytes()
    }
}

/// The little-endian value of up to eight bytes.
fn little_endian(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte))
}
