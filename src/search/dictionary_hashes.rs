//! The lazy parser's index of a dictionary: a hash table of the last occurrence of strings of three lengths.
//!
//! It serves levels 1 and 2, and level 3 for files. It is not a suffix tree, and does not promise the longest match.

use super::latest::Latest;
use crate::error::Result;
use crate::simd::{chunk_at, hash_word};
use crate::text::before;

/// The lengths of the strings. Each is hashed together with the two bytes before it, so that its match has a rank.
const HASHED_BYTES: [u32; 3] = [3, 6, 14];

#[derive(Debug)]
pub struct DictionaryHashes {
    /// How far back from the text's end each string lies, or 0.
    backs: Latest,
}

impl DictionaryHashes {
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
            table.slots(text, at).into_iter().for_each(|slot| table.backs.slots[slot] = (text.len() - at) as u32);
        }
        Ok(table)
    }

    #[inline(always)]
    fn slots(&self, text: &[u8], at: usize) -> [usize; 3] {
        let padded = || core::array::from_fn(|more| text.get(at + more).copied().unwrap_or(0));
        let string = u128::from_le_bytes(chunk_at(text, at).copied().unwrap_or_else(padded));
        let context = u128::from(u16::from_le_bytes(before(text, at)));
        HASHED_BYTES.map(|bytes| {
            let key = string << (128 - 8 * bytes) | context;
            let hash = hash_word(key as u64, 8) ^ (key >> 64) as u64;
            self.backs.slot(hash_word(hash ^ hash >> 32, 8))
        })
    }

    /// Where the strings at index `at` of `other` may occur, as distances back from the dictionary's end. 0 means nowhere.
    #[inline(always)]
    pub fn candidates(&self, other: &[u8], at: usize) -> [u32; 3] {
        self.slots(other, at).map(|slot| self.backs.slots[slot])
    }
}
