//! The REP(SPF) lists of a run of positions.

use alloc::vec::Vec;
use core::ops::Range;

use super::label::Match;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::text::Position;

/// A row of answers for each layer, nearest first, with a match or length 0 at each position.
///
/// Read across the rows, the matches that are longer than all before them are the position's REP(SPF) list.
#[derive(Clone, Debug, Default)]
pub struct RepLists {
    rows: Vec<Vec<Match>>,
    start: Position,
    end: Position,
    /// The first position that is still wanted.
    released: Position,
}

impl RepLists {
    pub fn restart(&mut self, start: Position) {
        (self.start, self.end, self.released) = (start, start, start);
    }

    /// The first position without answers.
    pub fn end(&self) -> Position {
        self.end
    }

    /// Lets the positions before `position` go.
    pub fn release(&mut self, position: Position) {
        self.released = position;
    }

    /// Adds `more` positions to `count` rows for the caller to fill.
    pub fn extend(&mut self, count: usize, more: usize) -> Result<impl DoubleEndedIterator<Item = &mut [Match]>> {
        let keep_from = self.released.clamp(self.start, self.end);
        let kept = (keep_from - self.start) as usize..(self.end - self.start) as usize;
        memory::lengthen(&mut self.rows, count, Growth::Exact, Vec::new())?;
        for row in &mut self.rows {
            memory::lengthen(row, kept.len() + more, Growth::Exact, Match::default())?;
            if kept.start > 0 {
                row.copy_within(kept.clone(), 0);
            }
        }
        (self.start, self.end) = (keep_from, self.end + more as u64);
        Ok(self.rows.iter_mut().map(move |row| &mut row[kept.len()..kept.len() + more]))
    }

    /// Takes back the positions from `end` on, which no layer has answered.
    pub fn truncate(&mut self, end: Position) {
        self.end = end;
    }

    /// Moves the rows of empty lists to `spare`.
    pub fn give_rows(&mut self, spare: &mut Vec<Vec<Match>>) -> Result<()> {
        memory::grow(spare, spare.len() + self.rows.len(), Growth::Double)?;
        spare.append(&mut self.rows);
        Ok(())
    }

    /// Adds the next layer's `row`, which is as long as the others.
    pub fn push_row(&mut self, row: Vec<Match>) -> Result<()> {
        let count = self.rows.len() + 1;
        memory::grow(&mut self.rows, count, Growth::Double)?;
        self.end = self.start + row.len() as u64;
        self.rows.push(row);
        Ok(())
    }

    /// Each layer's answers at `positions`, nearest first.
    pub fn rows(&self, positions: Range<Position>) -> impl ExactSizeIterator<Item = &[Match]> {
        let indices = (positions.start - self.start) as usize..(positions.end - self.start) as usize;
        self.rows.iter().map(move |row| &row[indices.clone()])
    }

    /// The list at `position`, with the entries that are no longer than an earlier one still in it.
    #[inline(always)]
    pub fn at(&self, position: Position) -> impl Iterator<Item = Match> {
        let index = (position - self.start) as usize;
        self.rows.iter().map(move |row| row[index])
    }

    /// Whether some row has about as much beyond what chance gives as one match of `bytes` bytes would.
    pub fn has_repeats(&self, bytes: u32) -> bool {
        const CHANCE_BYTES: u32 = 6;
        self.rows(self.start..self.end).any(|row| {
            let excess = row.iter().map(|answer| answer.length.saturating_sub(CHANCE_BYTES));
            excess.fold(0, u32::saturating_add) >= bytes * bytes / 4
        })
    }
}
