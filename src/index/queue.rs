//! The REP(SPF) lists that the public index has yet to give out.

use alloc::vec::Vec;
use core::ops::Range;

use super::label::Match;
use super::ladder::Ladder;
use super::lists::RepLists;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::Position;

/// The lists of this many positions are made together, so that each row is read in a few whole cache lines.
const TILE_POSITIONS: usize = 128;

/// A queue of lists in one buffer. A list has only the matches that are longer than those of all nearer layers.
#[derive(Clone, Debug, Default)]
pub struct ListQueue {
    /// Longer than what it holds, so that a list can be written before its length is known.
    matches: Vec<Match>,
    matches_written: usize,
    lengths: Vec<u8>,
    /// How many lists have been given out, and how many matches those held.
    lists_read: usize,
    matches_read: usize,
}

impl ListQueue {
    pub fn len(&self) -> usize {
        self.lengths.len() - self.lists_read
    }

    pub fn clear(&mut self) {
        self.lengths.clear();
        (self.matches_written, self.lists_read, self.matches_read) = (0, 0, 0);
    }

    pub fn pop(&mut self) -> Option<&[Match]> {
        let list = &self.matches[self.matches_read..][..usize::from(*self.lengths.get(self.lists_read)?)];
        self.lists_read += 1;
        self.matches_read += list.len();
        Some(list)
    }

    /// Adds the lists at `positions`.
    pub fn append(&mut self, lists: &RepLists, positions: Range<Position>) -> Result<()> {
        let (answers, mut rows) = (lists.rows(positions.clone()), [&[][..]; Ladder::MAX_LAYERS]);
        let (row_count, positions) = (answers.len(), (positions.end - positions.start) as usize);
        rows.iter_mut().zip(answers).for_each(|(slot, row)| *slot = row);
        let list_count = self.lengths.len() + positions;
        memory::grow(&mut self.lengths, list_count, Growth::Double)?;
        for first in (0..positions).step_by(TILE_POSITIONS) {
            let tile = first..positions.min(first + TILE_POSITIONS);
            let room = self.matches_written + row_count * tile.len();
            memory::lengthen(&mut self.matches, room, Growth::Double, Match::default())?;
            let kept = dispatch(Sift { rows: &rows[..row_count], tile: tile.clone() });
            for (position, mut kept) in tile.zip(kept) {
                let start = self.matches_written;
                while kept != 0 {
                    self.matches[self.matches_written] = rows[kept.trailing_zeros() as usize][position];
                    self.matches_written += 1;
                    kept &= kept - 1;
                }
                self.lengths.push((self.matches_written - start) as u8);
            }
        }
        Ok(())
    }
}

/// Finds, for each position of a tile, the rows whose match is longer than all before it.
struct Sift<'a> {
    rows: &'a [&'a [Match]],
    tile: Range<usize>,
}

impl Kernel for Sift<'_> {
    type Output = [u64; TILE_POSITIONS];

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Self::Output {
        // Plain loops, which the compiler turns into the available vector instructions.
        let (mut kept, mut longest) = ([0; TILE_POSITIONS], [0; TILE_POSITIONS]);
        for (index, row) in self.rows.iter().enumerate() {
            for ((answer, kept), longest) in row[self.tile.clone()].iter().zip(&mut kept).zip(&mut longest) {
                *kept |= u64::from(answer.length > *longest) << index;
                *longest = answer.length.max(*longest);
            }
        }
        kept
    }
}
