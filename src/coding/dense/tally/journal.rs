//! Taking back what a record taught the tallies, without touching the rest.

use super::{Tallies, Tally};
use crate::error::Result;
use crate::memory::{self, Growth};

/// Enough for 4 KiB of literals. A record that changes more takes longer to code than a new table does to fill.
const JOURNAL_LEN: usize = 1 << 16;

/// A tally as it was before it learnt.
#[derive(Clone, Copy, Debug)]
pub struct Undo {
    index: u32,
    lanes: [i16; 16],
}

impl Tallies {
    pub fn start_journal(&mut self) -> Result<()> {
        self.journal.clear();
        memory::grow(&mut self.journal, JOURNAL_LEN, Growth::Exact)
    }

    /// Notes the tally at `index`, if there is a journal and it has room.
    #[inline(always)]
    pub(super) fn note(&mut self, index: usize) {
        if self.journal.len() < self.journal.capacity() {
            self.journal.push(Undo { index: index as u32, lanes: self.buckets[index / 2].0[index % 2].0 });
        }
    }

    /// Goes back to the start of the journal, or returns false if that is not known.
    pub fn undo(&mut self) -> bool {
        let is_complete = self.journal.len() < self.journal.capacity();
        for Undo { index, lanes } in self.journal.drain(..).rev() {
            self.buckets[index as usize / 2].0[index as usize % 2] = Tally(lanes);
        }
        is_complete
    }
}
