//! A dictionary's text, which lies just before position 0 of every frame and record that uses it, and is never copied.

use alloc::vec::Vec;

use super::frozen::FrozenLayer;
use super::hashes::SharedHashes;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::sync::Lazy;

/// The text and its finders. Each is built when an encoder first needs it, and then serves them all.
#[derive(Debug)]
pub struct DictionaryText {
    bytes: Vec<u8>,
    layer: Lazy<FrozenLayer>,
    hashes: Lazy<SharedHashes>,
}

impl DictionaryText {
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let mut text = Self { bytes: Vec::new(), layer: Lazy::new(), hashes: Lazy::new() };
        memory::append(&mut text.bytes, bytes, Growth::Exact).map(|()| text)
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The most heap that making a finder takes, for encoders that `walk_a_tree` or else hash.
    pub fn finder_memory(&self, walk_a_tree: bool) -> usize {
        if walk_a_tree { FrozenLayer::peak_memory(self.bytes.len()) } else { SharedHashes::memory(self.bytes.len()) }
    }

    pub fn layer(&self) -> Result<&FrozenLayer> {
        self.layer.get(|| FrozenLayer::new(&self.bytes))
    }

    pub fn hashes(&self) -> Result<&SharedHashes> {
        self.hashes.get(|| SharedHashes::new(&self.bytes))
    }
}

/// What a match at `distance` from `position` can copy of a `dictionary`'s text: nothing, unless it starts there.
#[inline(always)]
pub fn shared_source(dictionary: &[u8], position: usize, distance: u32) -> &[u8] {
    let back = (distance as usize).saturating_sub(position);
    dictionary.get(dictionary.len().wrapping_sub(back)..).unwrap_or_default()
}
