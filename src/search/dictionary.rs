//! A dictionary's text. Matches treat it as lying just before position 0 of a frame or record, but it is never copied there.

use alloc::vec::Vec;

use super::dictionary_hashes::DictionaryHashes;
use super::dictionary_tree::DictionaryTree;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::sync::Lazy;

/// The text and its two indexes. Each index is built when an encoder first needs it, and is then shared by all encoders.
#[derive(Debug)]
pub struct DictionaryText {
    bytes: Vec<u8>,
    layer: Lazy<DictionaryTree>,
    hashes: Lazy<DictionaryHashes>,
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

    /// The most heap that building an index takes: the tree if the encoders `walk_a_tree`, and otherwise the hash table.
    pub fn finder_memory(&self, walk_a_tree: bool) -> usize {
        if walk_a_tree {
            DictionaryTree::peak_memory(self.bytes.len())
        } else {
            DictionaryHashes::memory(self.bytes.len())
        }
    }

    pub fn layer(&self) -> Result<&DictionaryTree> {
        self.layer.get(|| DictionaryTree::new(&self.bytes))
    }

    pub fn hashes(&self) -> Result<&DictionaryHashes> {
        self.hashes.get(|| DictionaryHashes::new(&self.bytes))
    }
}

/// The part of a `dictionary` that a match at `position` and `distance` would copy. It is empty if the match does not start
/// inside the dictionary.
#[inline(always)]
pub fn dictionary_source(dictionary: &[u8], position: usize, distance: u32) -> &[u8] {
    let back = (distance as usize).saturating_sub(position);
    dictionary.get(dictionary.len().wrapping_sub(back)..).unwrap_or_default()
}
