//! The multilayer suffix tree: layers of growing size over one text, whose answers make up the REP(SPF) lists.
//!
//! The public index and the encoder both run this. The public index gives it the paper's layers, and the encoder gives it
//! match finders with bounded memory.

use alloc::vec::Vec;

use super::label::Match;
use super::layer::AtEnd;
use super::lists::RepLists;
use crate::error::Result;
use crate::text::{Position, Text};

/// How many chunks a layer may be ahead of the reader, when threads run it.
pub const LEAD_CHUNKS: usize = 16;

/// A layer that answers the positions of the text in order, a chunk at a time.
pub trait Member: Send {
    /// How many matches it gives for a position: 1 or 2.
    fn rows(&self) -> usize {
        1
    }

    /// Answers the positions from `first` on, and returns how many. With one row, the first of `rows` is empty.
    fn answer(&mut self, text: Text<'_>, first: Position, rows: [&mut [Match]; 2], at_end: AtEnd) -> Result<usize>;
}

#[derive(Clone, Debug)]
pub struct MultilayerTree<M> {
    /// Innermost first.
    pub layers: Vec<M>,
    /// The buffers of threads that have run ahead, for the next time.
    pub(super) spare: Vec<Vec<Match>>,
}

impl<M: Member> MultilayerTree<M> {
    pub fn new(layers: Vec<M>) -> Self {
        Self { layers, spare: Vec::new() }
    }

    /// The most entries that a list can have.
    pub fn rows(&self) -> usize {
        self.layers.iter().map(M::rows).sum()
    }

    /// Adds the lists of the next `count` positions to `lists`, or of fewer if it waits.
    pub fn advance(&mut self, text: Text<'_>, lists: &mut RepLists, mut count: usize, at_end: AtEnd) -> Result<()> {
        let first = lists.end();
        {
            let mut rows = lists.extend(self.rows(), count)?;
            // The outermost layer has the longest matches, so it alone decides how many have ended.
            for layer in self.layers.iter_mut().rev() {
                let mut row = || rows.next_back().map_or(&mut [][..], |row| &mut row[..count]);
                let (longest, nearer) = (row(), if layer.rows() > 1 { row() } else { &mut [] });
                count = layer.answer(text, first, [nearer, longest], at_end)?;
            }
        }
        lists.truncate(first + count as u64);
        Ok(())
    }
}
