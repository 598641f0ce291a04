//! The multilayer suffix tree: layers of growing size over one text, whose answers make up the REP(SPF) lists.
//!
//! The public index and the encoder both run this. The first takes the paper's layers, and the second bounded ones.

use alloc::vec::Vec;
use core::ops::Range;

use super::far::FarLayer;
use super::label::Match;
use super::layer::{AtEnd, Layer};
use super::lists::RepLists;
use super::member::{LayerPlan, Member};
use super::pipeline::{Buffer, Pipeline};
use crate::error::Result;
use crate::ladder::Ladder;
use crate::memory;
use crate::text::{Position, Text};

/// The layers rest through a block if far repeats leave no more than one byte in this many.
const RESTING_ODDS: u64 = 256;
/// Exact layers forget all that they hold when they rest, which a shorter block does not repay.
const MIN_RESTING_BYTES: u64 = 64 << 10;
/// A ring of leaf parents makes a layer faster, and up to this size it costs little memory.
const MAX_RING_SIZE: u32 = 1 << 16;

#[derive(Clone, Debug)]
pub struct MultilayerTree {
    /// Innermost first.
    pub(super) layers: Vec<Member>,
    /// The sizes of the inner trees that the text has yet to fill, largest first. So far each is the outermost over again.
    unfilled: Vec<u32>,
    start: Position,
    /// The buffers of threads that have run ahead, for the next time.
    spare: Vec<Buffer>,
    /// What is yet to be indexed of the text before the tree's first block, or `None` until that block.
    missed: Option<Range<Position>>,
    /// The start of a block that the far layer has yet to scan.
    unscanned: Option<Position>,
    /// How long the latest run of blocks is that are far copies.
    copied_bytes: u64,
}

impl MultilayerTree {
    /// The paper's tree, for text from `start` on: one unbounded layer for each size.
    ///
    /// Inner layers up to `max_near_size` keep no tree. The other inner ones come with [`branch_off`](Self::branch_off).
    pub fn exact(ladder: &Ladder, max_near_size: u32, start: Position) -> Self {
        let inner = &ladder.sizes()[..ladder.sizes().len() - 1];
        let (near, trees) = inner.split_at(inner.partition_point(|&size| size <= max_near_size));
        let near = [0].iter().chain(near).zip(near).map(|(&inner, &size)| Member::near(inner, size, u32::MAX, start));
        let layers = near.chain([Member::unbounded(Layer::exact(ladder.max_distance(), start, true))]).collect();
        Self {
            layers,
            unfilled: trees.iter().copied().rev().collect(),
            start,
            spare: Vec::new(),
            missed: None,
            unscanned: None,
            copied_bytes: 0,
        }
    }

    /// Readies an [`exact`](Self::exact) tree for the positions before `end`: each inner tree that they would make slide
    /// starts as a copy of the outermost.
    pub fn branch_off(&mut self, end: Position) -> Result<()> {
        let keeps_ring = |size: u32| size <= MAX_RING_SIZE;
        loop {
            let (count, next_size) = (self.layers.len(), self.unfilled.last().copied());
            let Some(outermost) = self.layers[count - 1].exact() else { return Ok(()) };
            if !keeps_ring(next_size.unwrap_or(outermost.shape.size)) {
                outermost.drop_ring();
            }
            let Some(size) = next_size.filter(|&size| end - self.start > size.into()) else { return Ok(()) };
            let layer = outermost.narrowed(size)?;
            memory::grow(&mut self.layers, count + 1, Ladder::MAX_LAYERS)?;
            self.layers.insert(count - 1, Member::unbounded(layer));
            self.unfilled.pop();
        }
    }

    /// One layer for each plan, innermost first.
    pub fn bounded(plans: &[LayerPlan]) -> Result<Self> {
        let mut layers = Vec::new();
        memory::grow(&mut layers, plans.len(), 0)?;
        layers.extend(members(plans));
        Ok(Self {
            layers,
            unfilled: Vec::new(),
            start: 0,
            spare: Vec::new(),
            missed: None,
            unscanned: None,
            copied_bytes: 0,
        })
    }

    /// Adds a `far` layer, if any, outside the others.
    pub fn with_far(mut self, far: Option<FarLayer>) -> Result<Self> {
        let count = self.layers.len() + usize::from(far.is_some());
        memory::grow(&mut self.layers, count, 0)?;
        self.layers.extend(far.map(Member::far));
        Ok(self)
    }

    /// The heap of a full [`bounded`](Self::bounded) tree, with the lists of `positions` positions.
    pub fn memory(plans: &[LayerPlan], far: Option<FarLayer>, positions: usize) -> u64 {
        let row_bytes = positions * size_of::<Match>();
        members(plans).chain(far.map(Member::far)).map(|layer| layer.memory() + (layer.rows() * row_bytes) as u64).sum()
    }

    /// The most entries that a list can have.
    pub fn rows(&self) -> usize {
        self.layers.iter().map(Member::rows).sum()
    }

    /// Forgets all text and keeps the memory.
    pub fn restart(&mut self) {
        self.layers.iter_mut().for_each(Member::restart);
        (self.missed, self.copied_bytes) = (None, 0);
    }

    /// The index of the outermost layer but for a far one.
    fn outermost_tree(&self) -> usize {
        self.layers.iter().rposition(|layer| !layer.is_far()).unwrap_or(0)
    }

    /// Whether a later repeat of a block that ends at `end` is found even if the block is passed off as noise.
    pub fn covers_noise(&self, end: Position) -> bool {
        self.layers[self.outermost_tree()].covers_noise(end)
    }

    /// Has the layers hurry through the block at `start`, or not. An exact outermost one does so only if it `may_forget`.
    fn set_pace(&mut self, start: Position, hurry: bool, may_forget: bool) {
        let outermost = self.outermost_tree();
        for (index, layer) in self.layers.iter_mut().enumerate() {
            let goes_on = index == outermost && !may_forget && layer.exact().is_some();
            layer.start_block(start, hurry && !goes_on);
        }
    }

    /// A tree whose first block is not at the start of the text first indexes what came before.
    pub fn start_block(&mut self, start: Position, noise: bool) {
        self.missed.get_or_insert(0..start);
        self.unscanned = Some(start);
        self.set_pace(start, noise, false);
    }

    /// Indexes up to `count` positions of the missed text, and returns whether there was any.
    fn catch_up(&mut self, text: Text<'_>, count: usize) -> Result<bool> {
        let Some(missed) = self.missed.as_mut().filter(|missed| !missed.is_empty()) else {
            return Ok(false);
        };
        let first = missed.start.max(text.start);
        missed.start = missed.end.min(first + count as u64);
        let outermost = self.layers.len() - 1;
        let far = self.layers[outermost].as_far();
        let only_far = far.is_some_and(|far| missed.end - missed.start >= far.inner_size().into());
        self.layers[if only_far { outermost } else { 0 }..]
            .iter_mut()
            .try_for_each(|layer| layer.catch_up(text, first..missed.start, missed.end))?;
        Ok(true)
    }

    /// Has the far layer scan a new block. If that is nearly all repeats, the others hurry through it, which saves their time.
    /// An exact outermost layer joins them once it holds nothing but such copies.
    fn scan_far(&mut self, text: Text<'_>) -> Result<()> {
        let (Some(start), Some(far)) = (self.unscanned.take(), self.layers.last_mut().and_then(Member::as_far)) else {
            return Ok(());
        };
        far.scan(text, start)?;
        let (len, inner_size) = (text.end() - start, far.inner_size());
        let beyond = far.repeats_from(start).iter().filter(|repeat| repeat.distance > inner_size);
        let covered: u64 = beyond.map(|repeat| repeat.end - repeat.start).sum();
        let is_copy = len >= MIN_RESTING_BYTES && len - covered <= len / RESTING_ODDS && self.covers_noise(text.end());
        self.copied_bytes = if is_copy { self.copied_bytes + len } else { 0 };
        if is_copy {
            self.set_pace(start, true, self.copied_bytes > inner_size.into());
        }
        Ok(())
    }

    /// Adds the lists of the next `count` positions to `lists`, and returns how many: fewer if it waits, and none while it
    /// spends that work on missed text instead.
    pub fn advance(&mut self, text: Text<'_>, lists: &mut RepLists, mut count: usize, at_end: AtEnd) -> Result<usize> {
        if self.catch_up(text, count)? {
            return Ok(0);
        }
        self.scan_far(text)?;
        let first = lists.end();
        {
            let mut rows = lists.extend(self.rows(), count)?;
            // The outermost layer has the longest matches, so it alone decides how many have ended.
            for layer in self.layers.iter_mut().rev() {
                let mut rows = rows.by_ref().map(move |row| &mut row[..count]);
                count = layer.answer(text, first, &mut rows, at_end)?;
            }
        }
        lists.truncate(first + count as u64);
        Ok(count)
    }

    /// Calls `read` while up to `helpers` threads take the layers from `start` to the end of `text`, a chunk at a time.
    pub fn run_ahead(
        &mut self,
        text: Text<'_>,
        start: Position,
        chunk_bytes: usize,
        helpers: usize,
        read: impl FnOnce(&Pipeline<'_>) -> Result<()>,
    ) -> Result<()> {
        while self.catch_up(text, chunk_bytes)? {}
        self.scan_far(text)?;
        Pipeline::new(&mut self.layers, &mut self.spare, text, start..text.end(), chunk_bytes, AtEnd::Settle)
            .run(helpers, read)
    }

    /// As [`advance`](Self::advance) of an [`exact`](Self::exact) tree into empty `lists`, with up to `helpers` threads.
    pub fn advance_together(
        &mut self,
        text: Text<'_>,
        lists: &mut RepLists,
        count: usize,
        at_end: AtEnd,
        helpers: usize,
    ) -> Result<()> {
        // The threads fill the rows themselves, so they take no memory beyond one thread's.
        lists.give_rows(&mut self.spare)?;
        let positions = lists.end()..lists.end() + count as u64;
        Pipeline::new(&mut self.layers, &mut self.spare, text, positions, count, at_end)
            .run(helpers, |pipeline| pipeline.take_rows(lists))
    }

    /// REP(p): the distance from the end of `text`, all of which is settled, back to `pattern`, which is not empty.
    pub fn find(&mut self, text: Text<'_>, pattern: &[u8]) -> Option<u32> {
        // A layer holds all that a smaller one does, so the first to hold the pattern is found by halving.
        let (mut low, mut high, mut found) = (0, self.layers.len(), None);
        while low < high {
            let middle = low.midpoint(high);
            match self.layers[middle].find(text, pattern) {
                Some(distance) => (high, found) = (middle, Some(distance)),
                None => low = middle + 1,
            }
        }
        found
    }
}

fn members(plans: &[LayerPlan]) -> impl Iterator<Item = Member> {
    let inner = [None].into_iter().chain(plans.iter().copied().map(Some));
    plans.iter().zip(inner).map(|(&plan, inner)| Member::bounded(plan, inner))
}
