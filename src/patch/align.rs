//! Laying stretches of the base under the new bytes: long matches that may be inexact.
//!
//! One *copy* is current, and runs on for as long as enough bytes agree. Wherever it disagrees, or has ended, anchors and
//! the recent shifts propose others. Each is scored on the bytes around, against what covers those now, and takes over
//! if it gains more than an edit costs. A likeness too short for that is left to the layers, and noted as a *hint*.

use alloc::vec::Vec;
use core::ops::Range;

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
/// A copy is extended by up to this much at a time, since another may soon take over.
const STRIDE_BYTES: usize = 2048;
/// Where there is no anchor, the recent shifts are still tried this often.
const PROBE_BYTES: usize = 16;
const RECENT_SHIFTS: usize = 4;

// Scores, of about half a bit each. They were found by changing one at a time on nine pairs of libraries and archives.
// Half as much again on any of them changes the sizes by under 3%.
/// What a byte gains that agrees, and one that does and repeats the byte before, which the layers code cheaply anyway.
const SAME: i32 = 4;
const SAME_IN_RUN: i32 = 1;
/// What a byte loses that differs, and one that does after another that did.
const FIRST_MISS: i32 = 10;
const LATER_MISS: i32 = 6;
/// A copy ends where its score was highest, once that has fallen so far.
const FALL: i32 = 48;
/// What an edit costs, with what the layers would have made of its bytes, and each byte of its seek.
const EDIT: i32 = 160;
const SEEK_BYTE: i32 = 20;
const LEAST_HINT: i32 = 32;

/// What is added to an index in the span for its offset in the base.
pub type Shift = i64;

#[derive(Clone, Copy, Debug)]
pub struct Copied {
    pub start: usize,
    pub end: usize,
    pub shift: Shift,
}

/// The bytes at an index resemble those of the base at `offset`.
#[derive(Clone, Copy, Debug)]
pub struct Hint {
    pub at: u32,
    pub worth: u32,
    pub offset: u64,
}

/// Some of a span's bytes, and what the aligner has found for them.
pub struct Aligned<'a> {
    /// The whole span, its position in the new version, and the base's bytes at the indices that copies cover.
    pub new: &'a [u8],
    pub position: Position,
    pub old: &'a [u8],
    pub indices: Range<usize>,
    /// Those that end after the first index.
    pub copies: &'a [Copied],
    pub hints: &'a [Hint],
}

#[derive(Clone, Copy)]
struct Proposal {
    copy: Copied,
    /// Before and after what its edit costs.
    gain: i32,
    net_gain: i32,
}

pub struct Aligner {
    /// How many anchors are tried on each side of where one is expected.
    each_side: usize,
    /// In order and apart. The last is the current one.
    copies: Vec<Copied>,
    hints: Vec<Hint>,
    /// The base's bytes, at the indices that the copies cover.
    old: Vec<u8>,
    /// Whether the current copy may go on past its end.
    is_open: bool,
    /// Latest first.
    recent: [Shift; RECENT_SHIFTS],
    /// The position of the span in the new version.
    position: Position,
    at: usize,
}

impl Aligner {
    pub fn new(each_side: usize) -> Self {
        let (copies, hints, old) = Default::default();
        Self { each_side, copies, hints, old, is_open: false, recent: [0; _], position: 0, at: 0 }
    }

    /// The heap for spans of up to `span_bytes`.
    pub fn memory(span_bytes: usize) -> usize {
        span_bytes + Self::most_items(span_bytes) * (size_of::<Copied>() + size_of::<Hint>())
    }

    /// No list for a span is longer.
    pub fn most_items(span_bytes: usize) -> usize {
        span_bytes / 32 + 4
    }

    pub fn restart(&mut self) {
        (self.recent, self.position) = ([0; _], 0);
    }

    pub fn shrink(&mut self) {
        (self.copies, self.hints, self.old) = Default::default();
    }

    /// Starts on a span of `len` bytes at `position` of the new version.
    pub fn start(&mut self, position: Position, len: usize) -> Result<()> {
        self.recent = self.recent.map(|shift| shift + (position - self.position) as i64);
        self.copies.clear();
        self.hints.clear();
        (self.position, self.at, self.is_open) = (position, 0, true);
        memory::lengthen(&mut self.old, len, Growth::Exact, 0)?;
        memory::push(&mut self.copies, Copied { start: 0, end: 0, shift: self.recent[0] })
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

    /// What was found in the span `new` from index `start` on.
    pub fn found<'a>(&'a self, new: &'a [u8], start: usize) -> Aligned<'a> {
        let copies = &self.copies[self.copies.partition_point(|copy| copy.end <= start)..];
        Aligned { new, position: self.position, old: &self.old, indices: start..new.len(), copies, hints: &self.hints }
    }

    fn current(&self) -> Copied {
        self.copies.last().copied().unwrap_or(Copied { start: 0, end: 0, shift: self.recent[0] })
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

    /// Weighs the proposals at index `at`.
    fn consider(
        &mut self,
        new: &[u8],
        pages: &mut Pages,
        anchors: &Anchors,
        at: usize,
        key: Option<u64>,
    ) -> Result<()> {
        let (current, recent) = (self.current(), self.recent);
        let expected = (at as i64 + recent[0]).max(0) as u64;
        let found = key.into_iter().flat_map(|key| anchors.near(key, expected, self.each_side));
        let found = found.map(|offset| offset as i64 - at as i64).filter(|shift| !recent.contains(shift));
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
            Some(best) if best.net_gain > 0 && self.copies.len() < Self::most_items(new.len()) => {
                self.take(new, pages, best.copy)
            }
            Some(best) if best.gain >= LEAST_HINT && at >= current.end => self.hint(new.len(), at, best),
            _ => Ok(()),
        }
    }

    fn hint(&mut self, len: usize, at: usize, proposal: Proposal) -> Result<()> {
        let (shift, most) = (proposal.copy.shift, Self::most_items(len));
        let is_known = self.hints.last().is_some_and(|last| last.offset as i64 - i64::from(last.at) == shift);
        if !is_known && self.hints.len() < most {
            let count = self.hints.len() + 1;
            memory::grow(&mut self.hints, count, Growth::DoubleUpTo(most))?;
            self.hints.push(Hint { at: at as u32, worth: proposal.gain as u32, offset: (at as i64 + shift) as u64 });
        }
        Ok(())
    }

    /// The best copy at `shift` around index `at`.
    #[inline]
    fn propose(&self, new: &[u8], pages: &mut Pages, at: usize, shift: Shift) -> Result<Option<Proposal>> {
        let current = self.current();
        let around = at.saturating_sub(HORIZON_BYTES).max(current.start)..new.len().min(at + HORIZON_BYTES);
        let around = within_base(around, shift, pages);
        if at < around.start || at + 8 > around.end {
            return Ok(None);
        }
        // Most fail on their first few bytes.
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
        let seek_bytes = number::len(number::fold(shift - self.recent[0])) as i32;

        let replaces = current.start < current.end && copy.start <= current.start + 8 && current.end <= copy.end + 8;
        let cost = seek_bytes * SEEK_BYTE + if replaces { 0 } else { EDIT };
        let gain = ahead_gain + back_gain;
        Ok((ahead > 0).then_some(Proposal { copy, gain, net_gain: gain - cost }))
    }

    /// Makes `copy` the current one.
    fn take(&mut self, new: &[u8], pages: &mut Pages, mut copy: Copied) -> Result<()> {
        self.copies.last_mut().into_iter().for_each(|last| last.end = last.end.min(copy.start));
        self.drop_if_poor(new);
        let covered = self.current().end;
        // It may have begun far before its first anchor.
        loop {
            let before =
                within_base(copy.start.saturating_sub(STRIDE_BYTES).max(covered)..copy.start, copy.shift, pages);
            let (new, old) = (&new[before.clone()], pages.view(offsets(before.clone(), copy.shift))?);
            let (_, count) = best_prefix((0..new.len()).rev().map(|at| score(new, old, at)));
            copy.start -= count;
            if count < STRIDE_BYTES / 2 {
                break;
            }
        }
        pages.fill(offsets(copy.start..copy.end, copy.shift).start, &mut self.old[copy.start..copy.end])?;
        let age = self.recent.iter().position(|&shift| shift == copy.shift).unwrap_or(RECENT_SHIFTS - 1);
        self.recent.copy_within(..age, 1);
        (self.recent[0], self.is_open) = (copy.shift, true);
        let count = self.copies.len() + 1;
        memory::grow(&mut self.copies, count, Growth::DoubleUpTo(Self::most_items(new.len())))?;
        self.copies.push(copy);
        Ok(())
    }

    /// Drops the current copy if it has become too short to repay its edit.
    fn drop_if_poor(&mut self, new: &[u8]) {
        let old = &self.old;
        self.copies.pop_if(|&mut Copied { start, end, .. }| {
            let (new, old) = (&new[start..end], &old[start..end]);
            new.len() < HORIZON_BYTES && (0..new.len()).map(|at| score(new, old, at)).sum::<i32>() < EDIT
        });
    }

    /// Extends the current copy by up to a stride.
    fn extend(&mut self, new: &[u8], pages: &mut Pages) -> Result<()> {
        let Copied { end, shift, .. } = self.current();
        let next = within_base(end..new.len().min(end + STRIDE_BYTES), shift, pages);
        let mut count = 0;
        if next.start == end && !next.is_empty() {
            let (new, old) = (&new[next.clone()], &mut self.old[next.clone()]);
            pages.fill(offsets(next, shift).start, old)?;
            let same = shared_prefix(new, old, new.len());
            count = same + best_prefix((same..new.len()).map(|at| score(new, old, at))).1;
        }
        self.copies.last_mut().into_iter().for_each(|last| last.end += count);
        self.is_open = count >= STRIDE_BYTES / 2;
        Ok(())
    }
}

/// What the byte at index `at` gains if it is copied from `old`.
#[inline(always)]
fn score(new: &[u8], old: &[u8], at: usize) -> i32 {
    let before = at.saturating_sub(1);
    let hit = if new[at] == new[before] { SAME_IN_RUN } else { SAME };
    let miss = if new[before] == old[before] { FIRST_MISS } else { LATER_MISS };
    core::hint::select_unpredictable(new[at] == old[at], hit, -miss)
}

/// The sum and the length of the best prefix of `gains`.
#[inline(always)]
fn best_prefix(gains: impl Iterator<Item = i32>) -> (i32, usize) {
    let (mut sum, mut best) = (0, (0, 0));
    for (index, gain) in gains.enumerate() {
        sum += gain;
        if sum > best.0 {
            best = (sum, index + 1);
        } else if sum < best.0 - FALL {
            break;
        }
    }
    best
}

/// Those of the `indices` that `shift` takes into the base.
fn within_base(indices: Range<usize>, shift: Shift, pages: &Pages) -> Range<usize> {
    let clamp = |offset: i64| (offset - shift).clamp(indices.start as i64, indices.end as i64) as usize;
    clamp(0)..clamp(pages.base.size() as i64)
}

pub fn offsets(indices: Range<usize>, shift: Shift) -> Range<u64> {
    if indices.is_empty() { 0..0 } else { (indices.start as i64 + shift) as u64..(indices.end as i64 + shift) as u64 }
}
