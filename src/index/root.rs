//! The top of a tree: a table from a suffix's first bytes to the subtree that holds it.
//!
//! The nodes near the root have the most children, and so are the slowest to search and to edit. A table takes their
//! place, and its slots can be fetched ahead, since they follow from the text alone. Suffixes that start alike share a
//! slot, so every match of at least that many bytes is found. Others may share it too, and part at a shallow node.

use super::cells::{CELL_WORDS, CellId, ChildSlot};
use crate::simd::chunk_at;

/// The table follows the empty cell and the root's own.
pub const TABLE: CellId = CellId(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Root {
    /// How many bytes choose a slot, from 1 to 8. No shorter match is sought.
    pub bytes: u32,
    /// The table has 2 to this power of slots, and at least 8.
    pub bits: u32,
    /// Drops the bytes beyond those, and mixes the rest into the top bits.
    multiplier: u64,
}

impl Root {
    /// A slot for each first byte, as in any suffix tree.
    pub const BY_BYTE: Self = Self::new(1, 8);

    pub const fn new(bytes: u32, bits: u32) -> Self {
        let mixer: u64 = if 8 * bytes <= bits { 1 } else { 0x9E37_79B9_7F4A_7C15 };
        Self { bytes, bits, multiplier: mixer << (64 - 8 * bytes) }
    }

    pub fn table_cells(self) -> usize {
        (1 << self.bits) / CELL_WORDS
    }

    /// The slot of the suffix at index `at`. Bytes past the end of `text` count as zeros.
    #[inline(always)]
    pub fn slot(self, text: &[u8], at: usize) -> ChildSlot {
        let word = chunk_at(text, at).map_or_else(|| last_word(text, at), |bytes| u64::from_le_bytes(*bytes));
        TABLE.slot((word.wrapping_mul(self.multiplier) >> (64 - self.bits)) as usize)
    }
}

#[cold]
fn last_word(text: &[u8], at: usize) -> u64 {
    text.iter().skip(at).rev().fold(0, |word, &byte| word << 8 | u64::from(byte))
}
