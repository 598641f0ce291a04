//! What levels 1 and 2 search a dictionary with: the latest place of some strings. It is no suffix tree.

use crate::error::Result;
use crate::memory;
use crate::simd::hash_word;

const HASHED_BYTES: [u32; 2] = [4, 8];

#[derive(Debug)]
pub struct SharedHashes {
    /// How far back from the text's end each string lies, or 0.
    backs: Vec<u32>,
    bits: u32,
}

impl SharedHashes {
    pub fn new(text: &[u8]) -> Result<Self> {
        let mut table = Self { backs: Vec::new(), bits: text.len().max(64).ilog2() + 1 };
        memory::lengthen(&mut table.backs, 1 << table.bits, 0, 0)?;
        for (at, word) in text.windows(8).filter_map(<[u8]>::first_chunk).enumerate() {
            table.places(word).into_iter().for_each(|place| table.backs[place] = (text.len() - at) as u32);
        }
        Ok(table)
    }

    #[inline(always)]
    fn places(&self, word: &[u8; 8]) -> [usize; 2] {
        HASHED_BYTES.map(|bytes| (hash_word(u64::from_le_bytes(*word), bytes) >> (64 - self.bits)) as usize)
    }

    /// How far back from the text's end the start of `word` may occur. 0 is nowhere.
    #[inline(always)]
    pub fn candidates(&self, word: &[u8; 8]) -> [u32; 2] {
        self.places(word).map(|place| self.backs[place])
    }
}
