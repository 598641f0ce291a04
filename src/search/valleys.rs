//! Which suffixes get a leaf in a sparse layer.
//!
//! A suffix starts in a *valley* if its first byte is below the one before, and not above the one after. That depends on
//! content alone, so a repeat has the same valleys as its source.

use crate::simd::{chunk_at, hash_word};

/// How many bytes of a valley are compared or hashed.
pub const WORD_BYTES: usize = 8;

/// Which valleys get a leaf: one in 2 to this power. A larger power keeps a subset of what a smaller one keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Thinning(pub u32);

impl Thinning {
    /// Whether the valley at `at` is among the chosen, by its first `bytes`.
    #[inline(always)]
    pub fn keeps_valley(self, text: &[u8], at: usize, bytes: u32) -> bool {
        self.keeps(hash_word(word_at(text, at), bytes) >> 5)
    }

    /// Whether a suffix with this hash is among the chosen. The top bits are left to choose a slot.
    #[inline(always)]
    pub fn keeps(self, hash: u64) -> bool {
        (hash >> 32).trailing_zeros() >= self.0
    }
}

#[inline(always)]
pub fn is_valley(text: &[u8], at: usize) -> bool {
    (text[at] < text[at - 1]) & (text[at] <= text[at + 1])
}

/// The bytes from `at` on, or 0 if there are too few.
#[inline(always)]
pub fn word_at(text: &[u8], at: usize) -> u64 {
    chunk_at::<WORD_BYTES>(text, at).map_or(0, |bytes| u64::from_le_bytes(*bytes))
}

/// Rejects the valleys that would add much work and few matches. It must be shown them in order.
#[derive(Clone, Copy, Debug, Default)]
pub struct ValleyFilter {
    /// The first bytes of the last valley.
    last_word: Option<u64>,
}

impl ValleyFilter {
    /// A valley with more than this much of a known match ahead of it is *covered*. Whatever it could find beyond that
    /// match, the later valleys find too.
    pub const UNCOVERED_BYTES: usize = 24;
    /// Some covered valleys get a leaf all the same, so that a repeat can still be found after its source has left the window.
    const COVERED_THINNING: Thinning = Thinning(3);

    /// Whether the valley at `at` starts differently from the last one. In a run like `0,0,0,0`, every valley would
    /// otherwise walk the run's whole path.
    #[inline(always)]
    pub fn is_new(&mut self, text: &[u8], at: usize) -> bool {
        let word = Some(word_at(text, at));
        core::mem::replace(&mut self.last_word, word) != word
    }

    /// Whether the valley at `at` is worth a leaf, though a match is known up to the index `matched_end`.
    #[inline(always)]
    pub fn is_wanted(text: &[u8], at: usize, matched_end: usize) -> bool {
        // Sixteen bytes are hashed, because repetitive text has too few distinct words to be thinned evenly.
        let hash = || hash_word(word_at(text, at) ^ hash_word(word_at(text, at + WORD_BYTES), 8).rotate_left(32), 8);
        at + Self::UNCOVERED_BYTES >= matched_end || Self::COVERED_THINNING.keeps(hash().rotate_right(24))
    }
}
