//! The matches that a dictionary's layer gives for the positions being parsed.

use alloc::vec::Vec;

use crate::error::Result;
use crate::index::Match;
use crate::memory::{self, Growth};
use crate::search::{DictionaryText, FROZEN_ROWS};

/// The outermost rows of the REP(SPF) lists. While the dictionary is in reach, positions are indices in the text.
#[derive(Debug, Default)]
pub struct SharedLists {
    answers: Vec<[Match; FROZEN_ROWS]>,
    first: usize,
}

impl SharedLists {
    pub fn memory(positions: usize) -> usize {
        positions * size_of::<[Match; FROZEN_ROWS]>()
    }

    pub fn reserve(&mut self, positions: usize) -> Result<()> {
        memory::grow(&mut self.answers, positions, Growth::Exact)
    }

    pub fn clear(&mut self) {
        self.answers.clear();
    }

    /// Makes sure of the answers from `first` to `end` in `text`.
    pub fn cover(&mut self, dictionary: &DictionaryText, text: &[u8], first: usize, end: usize) -> Result<()> {
        let stale = first.wrapping_sub(self.first).min(self.answers.len());
        self.answers.drain(..stale);
        self.first = first;
        let known = self.answers.len();
        memory::lengthen(&mut self.answers, end - first, Growth::Exact, [Match::default(); _])?;
        dictionary.layer()?.answer(dictionary.bytes(), text, first + known, &mut self.answers[known..]);
        Ok(())
    }

    #[inline(always)]
    pub fn at(&self, at: usize) -> &[Match] {
        self.answers.get(at.wrapping_sub(self.first)).map_or(&[], |answer| answer)
    }
}
