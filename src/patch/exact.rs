//! Covering a segment of the new version with exact copies from the base, each of which reaches as far as it can.
//!
//! The search is greedy. Each anchor proposes its nearest occurrences in the base, and the one that matches furthest ahead
//! becomes the next copy. The search then skips to the last anchors that overlap that copy's end.
//!
//! Among similar rows or files, the first anchors often lead to the wrong one, because they lie in text that many share. The
//! right one shows at the first anchor that is unique. So each new copy is also extended backwards, and replaces every earlier
//! copy that it covers completely.

use alloc::vec::Vec;
use core::ops::Range;

use super::alignment::{Aligned, Copied, Shift, offsets, within_base};
use super::anchors::Anchors;
use super::pages::Pages;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{chunk_at, shared_prefix};

/// No copy is shorter.
pub const MIN_COPY_BYTES: usize = 8;
/// Candidates are compared this far beyond the segment, so that the last copy is the one that continues in the next segment.
const LOOKAHEAD_BYTES: usize = 4 << 10;
/// Most comparisons end early, so they read this much of the base first, and then more at a time.
const FIRST_STEP_BYTES: usize = 64;
const STEP_BYTES: usize = 2 << 10;

pub struct ExactSearch<'a> {
    pub pages: &'a mut Pages,
    pub anchors: &'a Anchors,
    /// How many occurrences of an anchor are tried on each side of the expected offset.
    pub each_side: usize,
}

impl ExactSearch<'_> {
    /// Fills `copies` for `segment`, whose own copies serve as further candidates. The copy before it had `last_shift`.
    pub fn run(&mut self, segment: &Aligned<'_>, last_shift: Shift, copies: &mut Vec<Copied>) -> Result<()> {
        let (Range { start, end }, mut aligned) = (segment.indices.clone(), segment.copies);
        let new = &segment.new[..segment.new.len().min(end + LOOKAHEAD_BYTES)];
        let each_side = self.each_side;
        copies.clear();
        memory::grow(copies, (end - start) / MIN_COPY_BYTES + 1, Growth::Exact)?;
        let (mut at, mut covered, mut shift, anchors) = (start, start, last_shift, self.anchors);
        while at < end && covered < end {
            aligned = &aligned[aligned.iter().take_while(|copy| copy.end <= at).count()..];
            let agrees = at >= covered && chunk_at::<MIN_COPY_BYTES>(new, at) == chunk_at(segment.old, at);
            let known = aligned.first().filter(|copy| agrees && copy.start <= at).map(|copy| copy.shift);
            let key = anchors.spacing.key(new, at);
            if key.is_some() || known.is_some() || at == start {
                let found = key.into_iter().flat_map(|key| anchors.shifts_near(key, at, shift, each_side));
                let mut best = Copied { start: at, end: covered.max(at + MIN_COPY_BYTES - 1), shift };
                let least_end = best.end;
                for shift in (at == start).then_some(shift).into_iter().chain(known).chain(found) {
                    let end = self.match_end(new, at, shift)?;
                    if end > best.end {
                        best = Copied { end, shift, ..best };
                    }
                }
                if best.end > least_end {
                    best.start = self.match_start(new, start..at, best.shift)?;
                    add(copies, best.clipped(&segment.indices));
                    (covered, shift) = copies.last().map_or((start, shift), |last| (last.end, last.shift));
                }
            }
            at = (at + 1).max((covered + 1).saturating_sub(anchors.spacing.key_bytes));
        }
        Ok(())
    }

    /// The first index from `at` on where `new` differs from the base at `shift`.
    fn match_end(&mut self, new: &[u8], mut at: usize, shift: Shift) -> Result<usize> {
        let (inside, mut step) = (within_base(at..new.len(), shift, self.pages.size()), FIRST_STEP_BYTES);
        while inside.contains(&at) {
            let old = self.pages.view(offsets(at..inside.end.min(at + step), shift))?;
            let same = shared_prefix(&new[at..], old, old.len());
            (at, step) = (at + same, STEP_BYTES);
            if same < old.len() {
                break;
            }
        }
        Ok(at)
    }

    /// The first of `indices` from which `new` matches the base at `shift` up to their end.
    fn match_start(&mut self, new: &[u8], indices: Range<usize>, shift: Shift) -> Result<usize> {
        let (mut at, mut step) = (indices.end, FIRST_STEP_BYTES);
        let first = within_base(indices, shift, self.pages.size()).start;
        while at > first {
            let old = self.pages.view(offsets(at.saturating_sub(step).max(first)..at, shift))?;
            let same = old.iter().rev().zip(new[..at].iter().rev()).take_while(|(old, new)| old == new).count();
            (at, step) = (at - same, STEP_BYTES);
            if same < old.len() {
                break;
            }
        }
        Ok(at)
    }
}

/// Appends `copy` in place of the copies that it covers. Where it overlaps the last one that remains, that one is kept whole.
fn add(copies: &mut Vec<Copied>, mut copy: Copied) {
    copies.truncate(copies.partition_point(|earlier| earlier.start < copy.start));
    copy.start = copies.last().map_or(copy.start, |last| last.end.max(copy.start));
    if copy.start + MIN_COPY_BYTES <= copy.end {
        copies.push(copy);
    }
}
