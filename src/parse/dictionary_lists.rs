//! The matches that a dictionary's layer gives for the positions being parsed.

use alloc::vec::Vec;

use crate::error::Result;
use crate::index::Match;
use crate::memory::{self, Growth};
use crate::search::{DICTIONARY_ROWS, DictionaryText};

/// The dictionary's matches, which are the outermost rows of the REP(SPF) lists.
///
/// The dictionary is in reach only before the window slides, so a position here is also an index in the text.
#[derive(Debug, Default)]
pub struct DictionaryLists {
    answers: Vec<[Match; DICTIONARY_ROWS]>,
    first: usize,
}

impl DictionaryLists {
    pub fn memory(positions: usize) -> usize {
        positions * size_of::<[Match; DICTIONARY_ROWS]>()
    }

    pub fn reserve(&mut self, positions: usize) -> Result<()> {
        memory::grow(&mut self.answers, positions, Growth::Exact)
    }

    pub fn clear(&mut self) {
        self.answers.clear();
    }

    /// Looks up the positions of `text` from `first` to `end`, apart from those that it has already.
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
