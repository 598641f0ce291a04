//! The checksum after each header and block.

#[cfg(any(target_family = "wasm", test))]
mod sliced;

#[cfg(target_family = "wasm")]
use sliced::update;

use super::parsed::little_endian;

pub(crate) const CHECKSUM_BYTES: usize = 4;

/// A CRC-32 that runs through the whole frame, so that a block that is dropped, repeated or moved is noticed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Checksum(u32);

impl Checksum {
    /// The checksum after `bytes` more.
    #[must_use]
    pub fn then(self, bytes: &[u8]) -> Self {
        Self(update(self.0, bytes))
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(little_endian(bytes) as u32)
    }

    pub fn to_bytes(self) -> [u8; CHECKSUM_BYTES] {
        self.0.to_le_bytes()
    }
}

#[cfg(not(target_family = "wasm"))]
fn update(checksum: u32, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(checksum);
    hasher.update(bytes);
    hasher.finalize()
}
