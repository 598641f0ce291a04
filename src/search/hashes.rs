//! What levels 1 and 2 search a dictionary with: the latest place of some strings. It is no suffix tree.

use super::latest::Latest;
use crate::error::Result;
use crate::simd::{chunk_at, hash_word};
use crate::text::before;

/// A string is hashed with the context before it, so that its match has a rank.
const HASHED_BYTES: [u32; 3] = [3, 6, 14];

#[derive(Debug)]
pub struct SharedHashes {
    /// How far back from the text's end each string lies, or 0.
    backs: Latest,
}

impl SharedHashes {
    fn bits(text_bytes: usize) -> u32 {
        text_bytes.max(64).ilog2() + 2
    }

    pub fn memory(text_bytes: usize) -> usize {
        size_of::<u32>() << Self::bits(text_bytes)
    }

    pub fn new(text: &[u8]) -> Result<Self> {
        let mut table = Self { backs: Latest::default() };
        table.backs.grow(Self::bits(text.len()))?;
        for at in 0..text.len() {
            table.places(text, at).into_iter().for_each(|place| table.backs.slots[place] = (text.len() - at) as u32);
        }
        Ok(table)
    }

    #[inline(always)]
    fn places(&self, text: &[u8], at: usize) -> [usize; 3] {
        let padded = || core::array::from_fn(|more| text.get(at + more).copied().unwrap_or(0));
        let string = u128::from_le_bytes(chunk_at(text, at).copied().unwrap_or_else(padded));
        let context = u128::from(u16::from_le_bytes(before(text, at)));
        HASHED_BYTES.map(|bytes| {
            let key = string << (128 - 8 * bytes) | context;
            let hash = hash_word(key as u64, 8) ^ (key >> 64) as u64;
            self.backs.slot(hash_word(hash ^ hash >> 32, 8))
        })
    }

    /// How far back from the text's end the string at index `at` of `other` may occur. 0 is nowhere.
    #[inline(always)]
    pub fn candidates(&self, other: &[u8], at: usize) -> [u32; 3] {
        self.places(other, at).map(|place| self.backs.slots[place])
    }
}
