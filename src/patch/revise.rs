//! Checking the aligner's result, one segment at a time, and replacing it where exact matches cost less.
//!
//! The aligner counts every byte that agrees as a gain. That suits two builds of a program, but not reordered data. Any row
//! of a table agrees with any other in most bytes, so the aligner copies the wrong rows and pays for the differences, although
//! the bytes that agree would have cost next to nothing anyway. The patch can then be larger than the file compressed alone.
//!
//! So this stage estimates the size of each segment in four [forms](Form), and takes the smallest. The estimates are rough, so
//! a form must win by a margin to replace a simpler or a faster one.
//!
//! Making the aligner itself stricter was rejected, because it cannot tell what the bytes that agree are worth.
//!
//! The costs and margins were set by comparing the estimates with real sizes on shuffled and sorted rows, JSON lines, source
//! code and archives, and on four pairs of published packages.

use alloc::vec::Vec;
use core::ops::Range;

use super::alignment::{Aligned, Alignment, Copied, Hint, Shift, WORD_BYTES, next_difference};
use super::cost::{BIT, Cost, CostModel, log2};
use super::exact::{ExactSearch, MIN_COPY_BYTES};
use super::loads::CHUNK_BYTES;
use super::number;
use crate::error::Result;
use crate::memory::{self, Growth};

/// Long enough for the estimates to be steady, and short enough to take about a millisecond.
const SEGMENT_BYTES: usize = 64 << 10;
/// Revising takes long where exact copies are short, as they are in machine code. While such segments keep their alignment,
/// only this much of each is examined.
const PROBE_BYTES: usize = 8 << 10;
/// Copies count as short if there is one for every so many bytes.
const SHORT_COPY_BYTES: usize = 256;
/// A copy of this length is always worth an edit, so its bytes are not priced.
const LONG_COPY_BYTES: usize = 512;
/// A copy of this length stays an edit even if its source could be loaded. A shorter one lies in at most two chunks.
const UNLOADED_COPY_BYTES: usize = CHUNK_BYTES as usize;
/// No shorter exact copy becomes an edit, which bounds their number.
const MIN_EDIT_BYTES: usize = 16;
/// A segment is left as aligned unless it has an edit, a difference or a hint for every so many inserted bytes.
const INSERTED_BYTES_PER_ITEM: usize = 256;
/// A base too large to stay in reach is loaded only where each chunk serves this many copies on average.
const COPIES_PER_CHUNK: usize = 3;

/// The fixed cost of an edit, and the extra cost if it inserts bytes, which are coded without their context.
const EDIT: Cost = 8 * BIT;
const INSERTION: Cost = 10 * BIT;
/// The fixed cost of a match.
const MATCH: Cost = 4 * BIT;
/// The cost of a block of loads. It is set high, since loads also take time.
const LOADS: Cost = 64 * 8 * BIT;
/// What a byte of a long copy is assumed to cost without the base.
const LONG_COPY_BYTE: Cost = 2 * BIT;

/// The ways to code a segment.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    /// With the aligner's copies and hints.
    Aligned,
    /// Without the base, apart from long exact copies.
    Alone,
    /// With an edit for each [exact copy](super::exact) that costs less than its bytes would without the base.
    Edits,
    /// With the sources of the exact copies loaded, so that the match finders find them. A match costs about a fifth less than
    /// an edit, but its source must be within the match finders' reach.
    Loads,
}

/// The estimated size of a segment in each form.
#[derive(Clone, Copy, Default)]
struct Estimates {
    aligned: Cost,
    alone: Cost,
    edits: Cost,
    loads: Cost,
    /// The same as `edits`, but with each edit [discounted](discounted).
    discounted_edits: Cost,
}

impl Estimates {
    fn best(self, may_load: bool) -> Form {
        let beats = |cost: Cost, other: Cost, margin: Cost| cost < other - other / margin;
        let mut best = (self.edits, Form::Edits);
        if may_load && beats(self.loads + LOADS, self.edits, 32) {
            best = (self.loads + LOADS, Form::Loads);
        }
        // Edits need the wider margin. If the estimate for loads is wrong, the parser still picks the cheaper matches.
        let (cost, margin) = if best.1 == Form::Loads { (best.0, 16) } else { (self.discounted_edits, 6) };
        if !beats(cost, self.alone, margin) {
            best = (self.alone, Form::Alone);
        }
        if self.aligned > self.alone || beats(best.0, self.aligned, 8) { best.1 } else { Form::Aligned }
    }
}

/// How much of the coming bytes is examined.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Next {
    #[default]
    Segment,
    Probe,
    /// The rest of the segment after a probe, which is left as aligned.
    Skip,
}

#[derive(Default)]
pub struct Reviser {
    /// How much of the base may be loaded for one segment. It is 0 if the level cannot make use of that.
    loadable_bytes: u64,
    /// The result for the span, up to index `at`.
    pub revised: Alignment,
    at: usize,
    next: Next,
    /// The segment's exact copies, and the chunks of the base that the short ones lie in.
    exact: Vec<Copied>,
    chunks: Vec<u64>,
    /// The exact copies that are worth an edit.
    edits: Vec<Copied>,
    /// One model for the new bytes, and one for each kind of number that a difference adds.
    bytes_model: CostModel,
    gaps_model: CostModel,
    differences_model: CostModel,
}

impl Reviser {
    pub fn new(loadable_bytes: u64) -> Self {
        Self { loadable_bytes, ..Self::default() }
    }

    /// The most heap for spans of up to `span_bytes`.
    pub fn memory(span_bytes: usize) -> usize {
        let exact_copies = SEGMENT_BYTES.min(span_bytes) / MIN_COPY_BYTES + 1;
        Alignment::memory(Self::max_items(span_bytes))
            + exact_copies * 2 * (size_of::<Copied>() + size_of::<u64>())
            + 3 * CostModel::MEMORY
    }

    /// The length of the revised lists: the aligner's items, the shortest edits, and one more for each segment.
    fn max_items(span_bytes: usize) -> usize {
        Alignment::max_items(span_bytes) + span_bytes / MIN_EDIT_BYTES + span_bytes.div_ceil(PROBE_BYTES)
    }

    pub fn restart(&mut self) {
        self.bytes_model.restart();
        self.gaps_model.restart();
        self.differences_model.restart();
    }

    pub fn shrink(&mut self) {
        *self = Self::new(self.loadable_bytes);
    }

    pub fn start_span(&mut self) {
        self.revised.clear();
        (self.at, self.next) = (0, Next::Segment);
    }

    pub fn is_done(&self, span_bytes: usize) -> bool {
        self.at == span_bytes
    }

    /// Revises the next segment of the span `new`, and returns the work done. `old` is kept in step with the revised copies.
    pub fn step(
        &mut self,
        new: &[u8],
        old: &mut [u8],
        aligned: &Alignment,
        search: &mut ExactSearch<'_>,
    ) -> Result<usize> {
        let len = match self.next {
            Next::Segment => SEGMENT_BYTES,
            Next::Probe => PROBE_BYTES,
            Next::Skip => SEGMENT_BYTES - PROBE_BYTES,
        };
        let indices = self.at..new.len().min(self.at + len);
        let (copies, hints) = (aligned.copies_in(&indices), aligned.hints_in(&indices));
        let segment = Aligned { new, position: 0, old, indices: indices.clone(), copies, hints };
        let (len, this) = (indices.len(), self.next);
        (self.at, self.next) = (indices.end, if this == Next::Skip { Next::Probe } else { Next::Segment });

        let Some(edits_cost) = (if this == Next::Skip { None } else { self.price_aligned(&segment)? }) else {
            return self.append(&segment, copies, hints).map(|()| len / 128);
        };
        search.run(&segment, self.last_shift(), &mut self.exact)?;
        let may_load = self.find_chunks(search.pages.size())?;
        let costs = self.price_exact(&segment)?;
        let form = Estimates { aligned: costs.aligned + edits_cost, ..costs }.best(may_load);
        let (min_edit_bytes, hints) = match form {
            Form::Aligned => {
                if self.exact.len() > len / SHORT_COPY_BYTES {
                    self.next = if this == Next::Probe { Next::Skip } else { Next::Probe };
                }
                return self.append(&segment, copies, hints).map(|()| len / 4);
            }
            Form::Alone => (LONG_COPY_BYTES, &[][..]),
            Form::Edits => (MIN_EDIT_BYTES, hints),
            Form::Loads => self.require_chunks(new.len()).map(|()| (UNLOADED_COPY_BYTES, &[][..]))?,
        };
        let mut edits = core::mem::take(&mut self.edits);
        edits.retain(|copy| copy.len() >= min_edit_bytes);
        self.append(&segment, &edits, hints)?;
        edits.iter().for_each(|copy| old[copy.start..copy.end].copy_from_slice(&new[copy.start..copy.end]));
        self.edits = edits;
        Ok(len / 4)
    }

    fn last_shift(&self) -> Shift {
        self.revised.copies.last().map_or(0, |copy| copy.shift)
    }

    /// Adds the `copies` and `hints` of `segment` to the result. A copy that crosses from the last segment is joined again.
    fn append(&mut self, segment: &Aligned<'_>, copies: &[Copied], hints: &[Hint]) -> Result<()> {
        let (all, max_items) = (&mut self.revised, Self::max_items(segment.new.len()));
        let hints = &hints[..hints.len().min(max_items - all.hints.len())];
        let (copy_count, hint_count) = (all.copies.len() + copies.len(), all.hints.len() + hints.len());
        memory::grow(&mut all.copies, copy_count, Growth::DoubleUpTo(max_items))?;
        memory::grow(&mut all.hints, hint_count, Growth::DoubleUpTo(max_items))?;
        all.hints.extend_from_slice(hints);
        for copy in copies.iter().map(|copy| copy.clipped(&segment.indices)) {
            match all.copies.last_mut() {
                Some(last) if (last.end, last.shift) == (copy.start, copy.shift) => last.end = copy.end,
                _ => all.copies.push(copy),
            }
        }
        Ok(())
    }

    /// The cost of the edits and differences of `segment` as aligned, or `None` if there are too few to be worth revising.
    fn price_aligned(&mut self, segment: &Aligned<'_>) -> Result<Option<Cost>> {
        let (mut cost, mut items, mut inserted) = (0, segment.hints.len(), segment.indices.len());
        let (mut shift, mut gap) = (self.last_shift(), 0);
        for copy in segment.copies.iter().map(|copy| copy.clipped(&segment.indices)) {
            cost += edit_cost(copy, shift);
            (shift, items, inserted) = (copy.shift, items + 1, inserted - copy.len());
            let mut at = copy.start;
            while at < copy.end {
                let (same, difference) = next_difference(segment.new, segment.old, at..copy.end);
                (at, gap) = (at + same + WORD_BYTES, gap + same as u64);
                if let Some(difference) = difference {
                    cost += self.gaps_model.code(&number::encode(gap))?;
                    cost += self.differences_model.code(&number::encode(number::zigzag(difference.into())))?;
                    (gap, items) = (0, items + 1);
                }
            }
        }
        Ok((items > 1 && items >= inserted / INSERTED_BYTES_PER_ITEM).then_some(cost))
    }

    /// Lists the chunks that the short exact copies lie in, and returns whether they can be loaded.
    fn find_chunks(&mut self, base_bytes: u64) -> Result<bool> {
        self.chunks.clear();
        memory::grow(&mut self.chunks, 2 * self.exact.len(), Growth::Exact)?;
        for source in self.exact.iter().filter(|copy| copy.len() < UNLOADED_COPY_BYTES).map(|copy| copy.source()) {
            self.chunks.extend([source.start / CHUNK_BYTES, (source.end - 1) / CHUNK_BYTES]);
        }
        self.chunks.sort_unstable();
        self.chunks.dedup();
        let count = self.chunks.len();
        Ok(base_bytes <= self.loadable_bytes
            || (count as u64 * CHUNK_BYTES <= self.loadable_bytes && count * COPIES_PER_CHUNK <= self.exact.len()))
    }

    /// Adds a required hint for each of the listed chunks, at the first short copy.
    fn require_chunks(&mut self, span_bytes: usize) -> Result<()> {
        let Some(first) = self.exact.iter().find(|copy| copy.len() < UNLOADED_COPY_BYTES) else { return Ok(()) };
        let (hints, max_items) = (&mut self.revised.hints, Self::max_items(span_bytes));
        let count = self.chunks.len().min(max_items - hints.len());
        memory::grow(hints, hints.len() + count, Growth::DoubleUpTo(max_items))?;
        let hint =
            |chunk| Hint { at: first.start as u32, worth: u16::MAX, is_required: true, offset: chunk * CHUNK_BYTES };
        hints.extend(self.chunks[..count].iter().map(hint));
        Ok(())
    }

    /// The cost of `bytes` without the base. The real codings take about three quarters of what the model does.
    fn price_alone(&mut self, bytes: &[u8]) -> Result<Cost> {
        Ok(self.bytes_model.code(bytes)? * 3 / 4)
    }

    /// Estimates each form, except for the edits and differences of the aligned one. Also chooses `self.edits`.
    fn price_exact(&mut self, segment: &Aligned<'_>) -> Result<Estimates> {
        let (mut costs, mut aligned) = (Estimates::default(), segment.copies);
        let distance_cost = log2(self.chunks.len() as u64 * CHUNK_BYTES + segment.indices.len() as u64);
        let (mut at, mut edit_shift) = (segment.indices.start, self.last_shift());
        let mut match_shift = edit_shift;
        self.edits.clear();
        memory::grow(&mut self.edits, self.exact.len(), Growth::Exact)?;
        for index in 0..=self.exact.len() {
            let copy = self.exact.get(index).copied();
            let unmatched = at..copy.map_or(segment.indices.end, |copy| copy.start);
            let alone = self.price_alone(&segment.new[unmatched.clone()])?;
            costs.aligned += inserted_share(&mut aligned, unmatched, alone);
            (costs.alone, costs.edits, costs.loads) = (costs.alone + alone, costs.edits + alone, costs.loads + alone);

            costs.discounted_edits += alone;

            let Some(copy) = copy else { break };
            let insertion = if self.edits.last().is_some_and(|last| last.end == copy.start) { 0 } else { INSERTION };
            let (as_edit, is_long) = (edit_cost(copy, edit_shift) + insertion, copy.len() >= LONG_COPY_BYTES);
            let alone = match is_long {
                true => copy.len() as Cost * LONG_COPY_BYTE,
                false => self.price_alone(&segment.new[copy.start..copy.end])?,
            };
            // In a run of adjacent copies, one that is dropped must not make all later ones look like insertions.
            let least_cost = discounted(if copy.start == at { as_edit - insertion } else { as_edit });
            let is_edit = is_long || (least_cost < alone && copy.len() >= MIN_EDIT_BYTES);
            if is_edit {
                self.edits.push(copy);
                edit_shift = copy.shift;
            }
            // A match at the previous match's distance is a rep, and needs no distance.
            let as_match =
                MATCH + log2(copy.len() as u64) / 2 + if copy.shift == match_shift { 0 } else { distance_cost };
            let loaded = if copy.len() >= UNLOADED_COPY_BYTES { as_edit } else { as_match.min(alone) };
            costs.edits += if is_edit { as_edit } else { alone };
            costs.discounted_edits += if is_edit { discounted(as_edit) } else { alone };
            (costs.alone, costs.loads) = (costs.alone + alone, costs.loads + loaded);
            // The aligner's own hints get some of the sources loaded.
            costs.aligned += inserted_share(&mut aligned, copy.start..copy.end, (alone + loaded) / 2);
            (at, match_shift) = (copy.end, copy.shift);
        }
        Ok(costs)
    }
}

/// The cost of the three numbers of the edit for `copy`, when the previous edit had `last_shift`.
fn edit_cost(copy: Copied, last_shift: Shift) -> Cost {
    EDIT + log2(number::zigzag(copy.shift - last_shift)) + log2(copy.len() as u64)
}

/// The cost of an edit for comparison with not using the base. The fixed costs suit irregular edits, but those of reordered
/// rows are regular: they take about 25 bits where [`edit_cost`] gives 32.
fn discounted(cost: Cost) -> Cost {
    cost * 4 / 5
}

/// The share of `cost` that falls on the `indices` that none of `copies` covers. Drops the copies that end before them.
fn inserted_share(copies: &mut &[Copied], indices: Range<usize>, cost: Cost) -> Cost {
    *copies = &copies[copies.iter().take_while(|copy| copy.end <= indices.start).count()..];
    let overlapping = copies.iter().take_while(|copy| copy.start < indices.end);
    let covered: usize = overlapping.map(|copy| copy.clipped(&indices).len()).sum();
    cost * (indices.len() - covered) as Cost / indices.len().max(1) as Cost
}
