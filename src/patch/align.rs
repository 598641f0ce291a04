//! The aligner, which finds long copies from the base that may be inexact.
//!
//! When code moves between two builds of a program, the addresses in it change, so exact matches are short. One inexact copy
//! with a list of differences costs much less, because the same few differences recur.
//!
//! The aligner always has a *current* copy, and extends it for as long as enough bytes agree. Wherever the current copy
//! disagrees or has ended, the anchors and the recently used shifts propose other copies. A proposal is scored on the bytes
//! around it, relative to the current copy, and takes over if it gains more than an edit costs. A match that is too short for
//! an edit is noted as a *hint*, so that its source can be loaded for the match finders.
//!
//! A suffix array of the base, as in bsdiff, would find more proposals, but takes several times the base's size in memory.

use alloc::vec::Vec;

use super::alignment::{Alignment, Copied, Hint, Shift, offsets, within_base};
use super::anchors::Anchors;
use super::number;
use super::pages::Pages;
use crate::budget::Budget;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::shared_prefix;
use crate::text::Position;

/// A proposal is scored on up to this many bytes on each side.
const HORIZON_BYTES: usize = 256;
/// A copy is extended by at most this much at a time, since another copy may soon take over.
const STRIDE_BYTES: usize = 2048;
/// Where there is no anchor, the recent shifts are still tried at this interval.
const PROBE_BYTES: usize = 16;
const RECENT_SHIFTS: usize = 4;

// Scores, in units of about half a bit. They were found by changing one at a time on nine pairs of libraries and archives.
// Raising any of them by half changes the sizes by under 3%.
/// The gain for a byte that agrees. It is less if the byte repeats the one before, since runs are cheap anyway.
const SAME: i32 = 4;
const SAME_IN_RUN: i32 = 1;
/// The loss for a byte that differs. It is less if the byte before differed too, since they share one difference.
const FIRST_MISS: i32 = 10;
const LATER_MISS: i32 = 6;
/// A copy ends where its score was highest, once the score has dropped this far below that peak.
const MAX_DROP: i32 = 48;
/// The cost of an edit, including what the match finders would have saved on its bytes, and of each byte of its seek.
const EDIT: i32 = 160;
const SEEK_BYTE: i32 = 20;
/// The least gain that is noted as a hint.
const MIN_HINT: i32 = 32;

#[derive(Clone, Copy)]
struct Proposal {
    copy: Copied,
    /// The gain over the current copy, before and after subtracting the cost of the edit.
    gain: i32,
    net_gain: i32,
}

pub struct Aligner {
    /// How many occurrences of an anchor are tried on each side of the expected offset.
    pub each_side: usize,
    /// The result so far. Its last copy is the current one.
    pub found: Alignment,
    /// As long as the span. Wherever a copy covers the span, this has the bytes of the base.
    pub old: Vec<u8>,
    /// Whether the current copy may go on past its end.
    is_open: bool,
    /// The recently used shifts, latest first.
    recent: [Shift; RECENT_SHIFTS],
    /// The position of the span in the new version.
    pub position: Position,
    /// The next index to look for proposals at.
    at: usize,
}

impl Aligner {
    pub fn new(each_side: usize) -> Self {
        let (found, old) = Default::default();
        Self { each_side, found, old, is_open: false, recent: [0; _], position: 0, at: 0 }
    }

    /// The most heap for spans of up to `span_bytes`.
    pub fn memory(span_bytes: usize) -> usize {
        span_bytes + Alignment::memory(Alignment::max_items(span_bytes))
    }

    pub fn restart(&mut self) {
        (self.recent, self.position) = ([0; _], 0);
    }

    pub fn shrink(&mut self) {
        (self.found, self.old) = Default::default();
    }

    /// Starts on a span of `len` bytes at `position` of the new version.
    pub fn start(&mut self, position: Position, len: usize) -> Result<()> {
        self.recent = self.recent.map(|shift| shift + (position - self.position) as i64);
        self.found.clear();
        (self.position, self.at, self.is_open) = (position, 0, true);
        memory::lengthen(&mut self.old, len, Growth::Exact, 0)?;
        memory::push(&mut self.found.copies, Copied { start: 0, end: 0, shift: self.recent[0] })
    }

    /// Spends `budget` on the span `new`, and returns whether that is done.
    pub fn advance(&mut self, new: &[u8], pages: &mut Pages, anchors: &Anchors, budget: &mut Budget) -> Result<bool> {
        while self.at < new.len() && !budget.is_spent() {
            let stop = new.len().min(self.at + STRIDE_BYTES);
            let mut work = STRIDE_BYTES / 128;
            while self.at < stop {
                work += self.step(new, pages, anchors)?;
            }
            budget.spend(work);
        }
        if self.at < new.len() {
            return Ok(false);
        }
        self.drop_if_poor(new);
        Ok(true)
    }

    fn current(&self) -> Copied {
        self.found.copies.last().copied().unwrap_or(Copied { start: 0, end: 0, shift: self.recent[0] })
    }

    /// Moves on by a byte or more, and returns the work done.
    #[inline(always)]
    fn step(&mut self, new: &[u8], pages: &mut Pages, anchors: &Anchors) -> Result<usize> {
        let at = self.at;
        while self.is_open && self.current().end < at + HORIZON_BYTES {
            self.extend(new, pages)?;
        }
        let end = self.current().end;
        if at < end {
            let same = shared_prefix(&new[at..], &self.old[at..], end - at);
            if same >= anchors.spacing.key_bytes {
                self.at += same + 1 - anchors.spacing.key_bytes;
                return Ok(0);
            }
        }
        self.at += 1;
        let key = anchors.spacing.key(new, at);
        if key.is_none() && !at.is_multiple_of(PROBE_BYTES) {
            return Ok(0);
        }
        self.consider(new, pages, anchors, at, key).map(|()| 4)
    }

    /// Scores the proposals at index `at`, and takes the best as a copy or a hint if it is good enough.
    fn consider(
        &mut self,
        new: &[u8],
        pages: &mut Pages,
        anchors: &Anchors,
        at: usize,
        key: Option<u64>,
    ) -> Result<()> {
        let (current, recent) = (self.current(), self.recent);
        let found = key.into_iter().flat_map(|key| anchors.shifts_near(key, at, recent[0], self.each_side));
        let found = found.filter(|shift| !recent.contains(shift));
        let mut best = None::<Proposal>;
        for shift in recent.into_iter().chain(found) {
            if (shift != current.shift || at >= current.end)
                && let Some(proposal) = self.propose(new, pages, at, shift)?
                && best.is_none_or(|best| proposal.net_gain > best.net_gain)
            {
                best = Some(proposal);
            }
        }
        match best {
            Some(best) if best.net_gain > 0 && self.found.copies.len() < Alignment::max_items(new.len()) => {
                self.take(new, pages, best.copy)
            }
            Some(best) if best.gain >= MIN_HINT && at >= current.end => self.hint(new.len(), at, best),
            _ => Ok(()),
        }
    }

    fn hint(&mut self, len: usize, at: usize, proposal: Proposal) -> Result<()> {
        let (shift, most) = (proposal.copy.shift, Alignment::max_items(len));
        let is_known = self.found.hints.last().is_some_and(|last| last.offset as i64 - i64::from(last.at) == shift);
        if !is_known && self.found.hints.len() < most {
            let count = self.found.hints.len() + 1;
            memory::grow(&mut self.found.hints, count, Growth::DoubleUpTo(most))?;
            self.found.hints.push(Hint {
                at: at as u32,
                worth: proposal.gain as u16,
                is_required: false,
                offset: (at as i64 + shift) as u64,
            });
        }
        Ok(())
    }

    /// The best copy at `shift` around index `at`.
    #[inline]
    fn propose(&self, new: &[u8], pages: &mut Pages, at: usize, shift: Shift) -> Result<Option<Proposal>> {
        let current = self.current();
        let around = at.saturating_sub(HORIZON_BYTES).max(current.start)..new.len().min(at + HORIZON_BYTES);
        let around = within_base(around, shift, pages.size());
        if at < around.start || at + 8 > around.end {
            return Ok(None);
        }
        // Most proposals already fail on their first eight bytes.
        let word = pages.view(offsets(at..at + 8, shift))?;
        if word.iter().zip(&new[at..]).filter(|(old, new)| old == new).count() < 5 {
            return Ok(None);
        }
        let (rival, first) = (pages.view(offsets(around.clone(), shift))?, around.start);
        let (new, old, covered) = (&new[around.clone()], &self.old[around], current.end.saturating_sub(first));
        let gain = |at: usize| score(new, rival, at) - if at < covered { score(new, old, at) } else { 0 };
        let (ahead_gain, ahead) = best_prefix((at - first..new.len()).map(gain));
        let (back_gain, back) = best_prefix((0..at - first).rev().map(gain));
        let copy = Copied { start: at - back, end: at + ahead, shift };
        let seek_bytes = number::encode(number::zigzag(shift - self.recent[0])).len() as i32;

        // A proposal that takes the place of the whole current copy adds no edit.
        let replaces = current.start < current.end && copy.start <= current.start + 8 && current.end <= copy.end + 8;
        let cost = seek_bytes * SEEK_BYTE + if replaces { 0 } else { EDIT };
        let gain = ahead_gain + back_gain;
        Ok((ahead > 0).then_some(Proposal { copy, gain, net_gain: gain - cost }))
    }

    /// Makes `copy` the current one.
    fn take(&mut self, new: &[u8], pages: &mut Pages, mut copy: Copied) -> Result<()> {
        self.found.copies.last_mut().into_iter().for_each(|last| last.end = last.end.min(copy.start));
        self.drop_if_poor(new);
        let covered = self.current().end;
        // The copy may start long before its first anchor.
        loop {
            let before =
                within_base(copy.start.saturating_sub(STRIDE_BYTES).max(covered)..copy.start, copy.shift, pages.size());
            let (new, old) = (&new[before.clone()], pages.view(offsets(before.clone(), copy.shift))?);
            let (_, count) = best_prefix((0..new.len()).rev().map(|at| score(new, old, at)));
            copy.start -= count;
            if count < STRIDE_BYTES / 2 {
                break;
            }
        }
        pages.fill(offsets(copy.start..copy.end, copy.shift).start, &mut self.old[copy.start..copy.end])?;
        let index = self.recent.iter().position(|&shift| shift == copy.shift).unwrap_or(RECENT_SHIFTS - 1);
        self.recent.copy_within(..index, 1);
        (self.recent[0], self.is_open) = (copy.shift, true);
        let count = self.found.copies.len() + 1;
        memory::grow(&mut self.found.copies, count, Growth::DoubleUpTo(Alignment::max_items(new.len())))?;
        self.found.copies.push(copy);
        Ok(())
    }

    /// Drops the current copy if it has become too short to repay its edit.
    fn drop_if_poor(&mut self, new: &[u8]) {
        let old = &self.old;
        self.found.copies.pop_if(|&mut Copied { start, end, .. }| {
            let (new, old) = (&new[start..end], &old[start..end]);
            new.len() < HORIZON_BYTES && (0..new.len()).map(|at| score(new, old, at)).sum::<i32>() < EDIT
        });
    }

    /// Extends the current copy by up to a stride.
    fn extend(&mut self, new: &[u8], pages: &mut Pages) -> Result<()> {
        let Copied { end, shift, .. } = self.current();
        let next = within_base(end..new.len().min(end + STRIDE_BYTES), shift, pages.size());
        let mut count = 0;
        if next.start == end && !next.is_empty() {
            let (new, old) = (&new[next.clone()], &mut self.old[next.clone()]);
            pages.fill(offsets(next, shift).start, old)?;
            let same = shared_prefix(new, old, new.len());
            count = same + best_prefix((same..new.len()).map(|at| score(new, old, at))).1;
        }
        self.found.copies.last_mut().into_iter().for_each(|last| last.end += count);
        self.is_open = count >= STRIDE_BYTES / 2;
        Ok(())
    }
}

/// The score for copying the byte at index `at` from `old`.
#[inline(always)]
fn score(new: &[u8], old: &[u8], at: usize) -> i32 {
    let before = at.saturating_sub(1);
    let hit = if new[at] == new[before] { SAME_IN_RUN } else { SAME };
    let miss = if new[before] == old[before] { FIRST_MISS } else { LATER_MISS };
    core::hint::select_unpredictable(new[at] == old[at], hit, -miss)
}

/// The sum and the length of the prefix of `gains` with the highest sum. The search stops after a drop of `MAX_DROP`.
#[inline(always)]
fn best_prefix(gains: impl Iterator<Item = i32>) -> (i32, usize) {
    let (mut sum, mut best) = (0, (0, 0));
    for (index, gain) in gains.enumerate() {
        sum += gain;
        if sum > best.0 {
            best = (sum, index + 1);
        } else if sum < best.0 - MAX_DROP {
            break;
        }
    }
    best
}
