//! The multilayer tree as an encoder runs it: a stack of finders, nearest first, whose answers make the REP(SPF) lists.
//!
//! Indexing takes most of the encoder's time, so the stack avoids it where it would gain nothing:
//!
//! - A block of noise, or one that the far layer finds to be a copy, is indexed in [skip mode](Mode::Skip). The outermost
//!   tree still indexes enough of it to find a later repeat.
//! - Inside a long run, such as a page of zeros, a finder gives the run's match for every position without looking.
//!
//! It also lets the finders *catch up* on text that belongs to no block: the loads of a patch, and the window of an encoder
//! that has given its memory back.

use alloc::{boxed::Box, vec::Vec};
use core::ops::Range;

use super::far::FarLayer;
use super::finder::{Finder, LayerPlan, Mode, SPARSE_FROM_BYTES};
use crate::error::Result;
use crate::index::{AtEnd, Match, Member, MultilayerTree};
use crate::memory::{self, Growth};
use crate::simd::common_prefix;
use crate::text::{Position, Text};

// These constants are guesses. None was tuned on its own.
/// A block counts as a copy if far repeats cover all but one byte in this many.
const COPY_RATIO: u64 = 256;
/// Exact finders forget all that they hold in skip mode, and skipping a shorter copy does not repay that.
const MIN_COPY_BYTES: u64 = 64 << 10;
/// Text that repeats itself at up to this distance for a whole chunk is a run.
const MAX_RUN_DISTANCE: u32 = 4096;
/// The length of the match that each position of a run is given. The parser measures longer matches itself.
const RUN_LENGTH: u32 = 255;
/// A run is looked for only after a match of at least this length.
const RUN_HINT_LENGTH: u32 = 32;

/// A finder, and what the stack keeps track of for it.
pub struct StackedFinder {
    finder: Box<dyn Finder>,
    mode: Mode,
    /// The match of the last position, which may be the start of a run.
    last: Match,
}

impl StackedFinder {
    /// Sets the mode for the block at `start`.
    fn set_mode(&mut self, start: Position, mode: Mode) {
        if core::mem::replace(&mut self.mode, mode) == Mode::Skip && self.finder.is_exact() {
            self.finder.restart(start);
        }
    }

    /// Whether the last match goes on through `positions`, and then for a run's length more.
    fn is_in_run(&self, text: Text<'_>, positions: &Range<Position>) -> bool {
        let (Match { length, distance }, at) = (self.last, text.index(positions.start));
        let len = (positions.end - positions.start) as usize + RUN_LENGTH as usize;
        length >= RUN_HINT_LENGTH
            && distance <= MAX_RUN_DISTANCE.min(at as u32)
            && len <= text.bytes.len() - at
            && common_prefix(text.bytes, at - distance as usize, at, len) == len
    }

    fn find(
        &mut self,
        text: Text<'_>,
        first: Position,
        [nearer, longest]: [&mut [Match]; 2],
        mode: Mode,
    ) -> Result<()> {
        let positions = first..first + longest.len() as u64;
        if self.is_in_run(text, &positions) && self.finder.pass_run(text, positions)? {
            self.last.length = RUN_LENGTH;
            nearer.fill(Match::default());
            longest.fill(self.last);
        } else {
            self.finder.find(text, first, [nearer, &mut *longest], mode)?;
            self.last = longest.last().copied().unwrap_or_default();
        }
        Ok(())
    }

    /// Indexes a `chunk` of missed text. Chunks come in order, and the last one ends at `end`.
    fn catch_up(&mut self, text: Text<'_>, chunk: Range<Position>, end: Position) -> Result<()> {
        const STEP: usize = 256;
        let mut ignored = [[Match::default(); STEP]; 2];
        for first in (self.finder.catch_up(text, chunk.clone(), end)?..chunk.end).step_by(STEP) {
            let count = STEP.min((chunk.end - first) as usize);
            // The coming block's mode says nothing about the text before it.
            self.find(text, first, ignored.each_mut().map(|row| &mut row[..count]), Mode::Normal)?;
        }
        Ok(())
    }
}

impl Member for StackedFinder {
    fn rows(&self) -> usize {
        self.finder.rows()
    }

    /// An encoder never waits for more text, so every position is answered.
    fn answer(&mut self, text: Text<'_>, first: Position, rows: [&mut [Match]; 2], _: AtEnd) -> Result<usize> {
        let count = rows[1].len();
        self.find(text, first, rows, self.mode).map(|()| count)
    }
}

pub struct FinderStack {
    pub tree: MultilayerTree<StackedFinder>,
    /// The index of the outermost suffix tree. Only a far layer can follow it.
    outermost: usize,
    /// The text before the block that is yet to be indexed.
    missed: Range<Position>,
    block_end: Position,
    /// The start of the block, until the far layer has scanned it.
    unscanned: Option<Position>,
    /// The total length of the latest blocks, as far back as all of them are copies.
    copied_bytes: u64,
}

impl FinderStack {
    /// One finder for each plan, nearest first, and then the `far` layer if there is one.
    pub fn new(plans: &[LayerPlan], far: Option<FarLayer>) -> Result<Self> {
        let mut layers = Vec::new();
        memory::grow(&mut layers, plans.len() + 1, Growth::Exact)?;
        let finders = finders(plans).chain(far.map(|far| Box::new(far) as Box<dyn Finder>));
        layers.extend(finders.map(|finder| StackedFinder { finder, mode: Mode::Normal, last: Match::default() }));
        let (tree, outermost) = (MultilayerTree::new(layers), plans.len() - 1);
        Ok(Self { tree, outermost, missed: 0..0, block_end: 0, unscanned: None, copied_bytes: 0 })
    }

    /// The heap of a full stack, and of its lists for so many `positions`. The far layer's own heap is not included.
    pub fn memory(plans: &[LayerPlan], has_far: bool, positions: usize) -> u64 {
        let row_bytes = (positions * size_of::<Match>()) as u64;
        let far_row = if has_far { row_bytes } else { 0 };
        finders(plans).map(|finder| finder.memory() + finder.rows() as u64 * row_bytes).sum::<u64>() + far_row
    }

    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.tree.layers.iter_mut().try_for_each(|layer| layer.finder.reserve(bytes))
    }

    /// Forgets all text and keeps the memory.
    pub fn restart(&mut self) {
        for layer in &mut self.tree.layers {
            layer.finder.restart(0);
            (layer.mode, layer.last) = (Mode::Normal, Match::default());
        }
        (self.missed, self.block_end, self.copied_bytes) = (0..0, 0, 0);
    }

    /// Whether a block that ends at `end` may be indexed in skip mode. A short text is quick to index in any case, and the
    /// exact tree that serves it in place of a sparse one would miss a later repeat.
    pub fn may_skip(end: Position) -> bool {
        end > SPARSE_FROM_BYTES.into()
    }

    /// Sets the mode for the block at `start`. An exact outermost tree would forget its text in skip mode, so it goes on as
    /// normal unless it `may_forget`.
    fn set_mode(&mut self, start: Position, mode: Mode, may_forget: bool) {
        for (index, layer) in self.tree.layers.iter_mut().enumerate() {
            let goes_on = index == self.outermost && !may_forget && layer.finder.is_exact();
            layer.set_mode(start, if goes_on { Mode::Normal } else { mode });
        }
    }

    /// Starts on a block. Any text between the last block and this one is indexed first, by [`prepare`](Self::prepare).
    pub fn start_block(&mut self, Range { start, end }: Range<Position>, is_noise: bool) {
        // An empty block asks for no matches, so what was missed before it is still missed.
        let first = if self.missed.is_empty() { self.block_end } else { self.missed.start };
        (self.missed, self.block_end, self.unscanned) = (first..start, end, Some(start));
        // Finders that skipped the last block restart at the missed text.
        self.set_mode(first, Mode::Normal, false);
        self.set_mode(start, if is_noise { Mode::Skip } else { Mode::Normal }, false);
    }

    /// Does up to `count` positions of the work that must come before the block's lists. Returns whether it is all done.
    pub fn prepare(&mut self, text: Text<'_>, count: usize) -> Result<bool> {
        if self.missed.is_empty() {
            self.scan_far(text).map(|()| true)
        } else {
            self.catch_up(text, count).map(|()| false)
        }
    }

    fn catch_up(&mut self, text: Text<'_>, count: usize) -> Result<()> {
        let (missed, last) = (&mut self.missed, self.tree.layers.len() - 1);
        let first = missed.start.max(text.start);
        missed.start = missed.end.min(first + count as u64);
        // Text that will be beyond the trees' reach at the block's start goes to the far layer alone.
        let far = self.tree.layers[last].finder.as_far();
        let is_only_far = far.is_some_and(|far| missed.end - missed.start >= far.inner_size().into());
        let layers = &mut self.tree.layers[if is_only_far { last } else { 0 }..];
        layers.iter_mut().try_for_each(|layer| layer.catch_up(text, first..missed.start, missed.end))
    }

    /// Has the far layer scan a new block, and switches to skip mode if the block is a copy. An exact outermost tree switches
    /// only once it holds nothing but copies.
    fn scan_far(&mut self, text: Text<'_>) -> Result<()> {
        let far = self.tree.layers.last_mut().and_then(|layer| layer.finder.as_far());
        let (Some(start), Some(far)) = (self.unscanned.take(), far) else { return Ok(()) };
        far.scan(text, start)?;
        let (len, inner_size) = (text.end() - start, far.inner_size());
        let beyond = far.repeats_from(start).iter().filter(|repeat| repeat.distance > inner_size);
        let covered: u64 = beyond.map(|repeat| repeat.end - repeat.start).sum();
        let is_copy = len >= MIN_COPY_BYTES && len - covered <= len / COPY_RATIO;
        self.copied_bytes = if is_copy { self.copied_bytes + len } else { 0 };
        if is_copy {
            self.set_mode(start, Mode::Skip, self.copied_bytes > inner_size.into());
        }
        Ok(())
    }
}

fn finders(plans: &[LayerPlan]) -> impl Iterator<Item = Box<dyn Finder>> {
    let inner = [None].into_iter().chain(plans.iter().copied().map(Some));
    plans.iter().zip(inner).map(|(plan, inner)| plan.finder(inner))
}
