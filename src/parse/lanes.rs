//! The index's answers for the positions that are not yet parsed.

use crate::error::Result;
use crate::index::{Match, Position};
use crate::memory;

/// One lane for each layer, nearest first, with a match or length 0 at each position.
///
/// Read across the lanes, the matches that are longer than all before them are the position's REP(SPF) list.
#[derive(Debug, Default)]
pub struct Lanes {
    lanes: Vec<Vec<Match>>,
    start: Position,
    end: Position,
}

impl Lanes {
    pub fn restart(&mut self, start: Position) {
        (self.start, self.end) = (start, start);
    }

    /// The first position without answers.
    pub fn end(&self) -> Position {
        self.end
    }

    /// Drops the positions before `keep_from`, and adds `more` positions to `count` lanes for the caller to fill.
    pub fn extend(
        &mut self,
        count: usize,
        keep_from: Position,
        more: usize,
    ) -> Result<impl Iterator<Item = &mut [Match]>> {
        let keep_from = keep_from.clamp(self.start, self.end);
        let kept = (keep_from - self.start) as usize..(self.end - self.start) as usize;
        memory::lengthen(&mut self.lanes, count, 0, Vec::new())?;
        for lane in &mut self.lanes {
            memory::lengthen(lane, kept.len() + more, 0, Match::default())?;
            if !kept.is_empty() {
                lane.copy_within(kept.clone(), 0);
            }
        }
        (self.start, self.end) = (keep_from, self.end + more as u64);
        Ok(self.lanes.iter_mut().map(move |lane| &mut lane[kept.len()..kept.len() + more]))
    }

    #[inline(always)]
    pub fn at(&self, position: Position) -> impl Iterator<Item = Match> {
        let index = (position - self.start) as usize;
        self.lanes.iter().map(move |lane| lane[index])
    }

    /// The length of the longest match in the outermost lane.
    pub fn longest(&self) -> u32 {
        let lane = self.lanes.last().map_or(&[][..], |lane| &lane[..(self.end - self.start) as usize]);
        lane.iter().fold(0, |longest, answer| answer.length.max(longest))
    }
}
