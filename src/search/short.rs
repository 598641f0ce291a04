//! A layer of short matches, from where each short string last occurred. It is no suffix tree, and promises no longest match.
//!
//! A tree answers with the longest match in its window, at any of its occurrences. Between a small layer and a large one
//! that leaves out the short matches from the middle distance, and a sparse layer cannot see most short matches at all.
//! This table finds them for one cache miss each. Because it always gives the latest occurrence, its distances also recur
//! regularly on tabular data, which makes them cheap to code.

use super::latest::Latest;
use super::valleys::{WORD_BYTES, is_valley, word_at};
use crate::error::Result;
use crate::index::Match;
use crate::simd::{common_prefix, hash_word, prefetch};
use crate::text::{Position, Text};

/// How many positions are hashed before any is looked up, so that their misses overlap.
const BATCH: usize = 128;
/// No match is followed further: the trees have the long ones.
const MAX_LENGTH: usize = 32;
/// How many bytes of an occurrence are prefetched. They may lie in two cache lines.
const FETCHED_BYTES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ShortShape {
    /// How long the strings are, from 1 to 8.
    pub hashed_bytes: u32,
    /// The full table has 2 to this power of entries.
    pub bits: u32,
    /// The greatest distance.
    pub size: u32,
}

#[derive(Clone, Debug)]
pub struct ShortLayer {
    shape: ShortShape,
    /// The low bits of positions.
    table: Latest,
}

impl ShortLayer {
    /// Nothing is allocated yet.
    pub fn new(shape: ShortShape) -> Self {
        Self { shape, table: Latest::default() }
    }

    /// The heap of a full table.
    pub fn memory(&self) -> u64 {
        (size_of::<u32>() as u64) << self.shape.bits
    }

    /// Forgets all text and keeps the memory.
    pub fn restart(&mut self) {
        self.table.clear();
    }

    /// Answers the positions from `first` on, each with a match or length 0.
    ///
    /// In `noise` only valleys are inserted, so that the table reaches three times as far.
    pub fn advance(&mut self, text: Text<'_>, first: Position, answers: &mut [Match], noise: bool) -> Result<()> {
        self.table.grow((text.end().max(64).ilog2() + 2).min(self.shape.bits))?;
        answers.fill(Match::default());
        let (start, bytes) = (text.index(first), text.bytes);
        let end = (start + answers.len()).min((bytes.len() + 1).saturating_sub(WORD_BYTES));
        for from in (start.max(1)..end).step_by(BATCH) {
            let (mut batch, mut count) = ([0; BATCH], 0);
            for at in from..end.min(from + BATCH) {
                batch[count % BATCH] = at;
                count += usize::from(!noise || is_valley(bytes, at));
            }
            let distances = self.exchange(text, &batch[..count]);
            for (&at, distance) in batch[..count].iter().zip(distances) {
                let limit = (bytes.len() - at).min(MAX_LENGTH) * usize::from(distance > 0);
                let length = common_prefix(bytes, at - distance as usize, at, limit) as u32;
                answers[at - start] = Match { length: length * u32::from(length >= self.shape.hashed_bytes), distance };
            }
        }
        if noise {
            extend_backwards(bytes, start, answers);
        }
        Ok(())
    }

    /// Inserts the positions at the indices of `batch`. For each, returns the distance to its slot's previous position, or 0.
    #[inline(always)]
    fn exchange(&mut self, text: Text<'_>, batch: &[usize]) -> [u32; BATCH] {
        let mut found = [0; BATCH];
        for (slot, &at) in found.iter_mut().zip(batch) {
            *slot = self.table.slot(hash_word(word_at(text.bytes, at), self.shape.hashed_bytes)) as u32;
            self.table.prefetch(*slot as usize);
        }
        for (slot, &at) in found.iter_mut().zip(batch) {
            let low = (text.start + at as u64) as u32;
            let distance = low.wrapping_sub(core::mem::replace(&mut self.table.slots[*slot as usize], low));
            *slot =
                core::hint::select_unpredictable(distance as usize <= at.min(self.shape.size as usize), distance, 0);
            prefetch(text.bytes, at - *slot as usize);
            prefetch(text.bytes, at - *slot as usize + FETCHED_BYTES - 1);
        }
        found
    }
}

/// Gives each position the match of the one after it, where that holds and is longer. `answers` start at index `start`.
fn extend_backwards(text: &[u8], start: usize, answers: &mut [Match]) {
    for index in (1..answers.len()).rev() {
        let (later, at) = (answers[index], start + index - 1);
        if later.length >= answers[index - 1].length.max(1)
            && at.checked_sub(later.distance as usize).is_some_and(|earlier| text[earlier] == text[at])
        {
            answers[index - 1] = Match { length: later.length + 1, ..later };
        }
    }
}
