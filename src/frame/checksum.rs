//! The checksum after each header and block.

#[cfg(any(target_family = "wasm", test))]
mod sliced;

use super::parsed::little_endian;

pub(crate) const CHECKSUM_BYTES: usize = 4;

/// A CRC-32 that runs through the whole frame, so that each block vouches for its place in it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Checksum(u32);

impl Checksum {
    #[cfg(target_family = "wasm")]
    #[must_use]
    pub fn then(self, bytes: &[u8]) -> Self {
        Self(sliced::update(self.0, bytes))
    }

    #[cfg(not(target_family = "wasm"))]
    #[must_use]
    pub fn then(self, bytes: &[u8]) -> Self {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.0);
        hasher.update(bytes);
        Self(hasher.finalize())
    }

    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self(little_endian(bytes) as u32)
    }

    pub fn to_bytes(self) -> [u8; CHECKSUM_BYTES] {
        self.0.to_le_bytes()
    }
}
