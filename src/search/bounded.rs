//! The multilayer tree as an encoder runs it: layers of bounded memory, which may hurry through a block or catch up.

use alloc::vec::Vec;
use core::ops::Range;

use super::far::FarLayer;
use super::finder::{Finder, LayerPlan};
use crate::error::Result;
use crate::index::{Match, Member, MultilayerTree};
use crate::memory::{self, Growth};
use crate::text::{Position, Text};

/// The layers rest through a block if far repeats leave no more than one byte in this many.
const RESTING_ODDS: u64 = 256;
/// Exact layers forget all that they hold when they rest, which a shorter block does not repay.
const MIN_RESTING_BYTES: u64 = 64 << 10;

pub struct BoundedTree {
    pub tree: MultilayerTree<Finder>,
    /// What is yet to be indexed of the text before the block, and where the block ends.
    missed: Range<Position>,
    block_end: Position,
    /// The start of a block that the far layer has yet to scan.
    unscanned: Option<Position>,
    /// How long the latest run of blocks is that are far copies.
    copied_bytes: u64,
}

impl BoundedTree {
    /// One layer for each plan, innermost first, and any `far` one outside them.
    pub fn new(plans: &[LayerPlan], far: Option<FarLayer>) -> Result<Self> {
        let mut layers = Vec::new();
        memory::grow(&mut layers, plans.len() + 1, Growth::Exact)?;
        layers.extend(finders(plans, far));
        Ok(Self { tree: MultilayerTree::new(layers), missed: 0..0, block_end: 0, unscanned: None, copied_bytes: 0 })
    }

    /// The heap of a full one, with the lists of `positions` positions.
    pub fn memory(plans: &[LayerPlan], far: Option<FarLayer>, positions: usize) -> u64 {
        finders(plans, far).map(|layer| layer.memory() + (layer.rows() * positions * size_of::<Match>()) as u64).sum()
    }

    /// Forgets all text and keeps the memory.
    pub fn restart(&mut self) {
        self.tree.layers.iter_mut().for_each(Finder::restart);
        (self.missed, self.block_end, self.copied_bytes) = (0..0, 0, 0);
    }

    /// The index of the outermost layer but for a far one.
    fn outermost_tree(&self) -> usize {
        self.tree.layers.iter().rposition(|layer| !layer.is_far()).unwrap_or(0)
    }

    /// Whether a later repeat of a block that ends at `end` is found even if the block is passed off as noise.
    pub fn covers_noise(&self, end: Position) -> bool {
        self.tree.layers[self.outermost_tree()].covers_noise(end)
    }

    /// Has the layers hurry through the block at `start`, or not. An exact outermost one does so only if it `may_forget`.
    fn set_pace(&mut self, start: Position, hurry: bool, may_forget: bool) {
        let outermost = self.outermost_tree();
        for (index, layer) in self.tree.layers.iter_mut().enumerate() {
            let goes_on = index == outermost && !may_forget && layer.is_exact();
            layer.start_block(start, hurry && !goes_on);
        }
    }

    /// Text between the last block and this one is indexed first: the window after a shrink, or a patch's loads.
    pub fn start_block(&mut self, Range { start, end }: Range<Position>, noise: bool) {
        // An empty block has asked for nothing, and so caught up on nothing.
        let first = if self.missed.is_empty() { self.block_end } else { self.missed.start };
        (self.missed, self.block_end) = (first..start, end);
        // Layers that have rested start again from there.
        self.set_pace(self.missed.start, false, false);
        self.unscanned = Some(start);
        self.set_pace(start, noise, false);
    }

    /// Indexes up to `count` positions of the missed text, and returns whether there was any.
    fn catch_up(&mut self, text: Text<'_>, count: usize) -> Result<bool> {
        let missed = &mut self.missed;
        if missed.is_empty() {
            return Ok(false);
        }
        let first = missed.start.max(text.start);
        missed.start = missed.end.min(first + count as u64);
        let outermost = self.tree.layers.len() - 1;
        let far = self.tree.layers[outermost].as_far();
        let only_far = far.is_some_and(|far| missed.end - missed.start >= far.inner_size().into());
        self.tree.layers[if only_far { outermost } else { 0 }..]
            .iter_mut()
            .try_for_each(|layer| layer.catch_up(text, first..missed.start, missed.end))?;
        Ok(true)
    }

    /// Has the far layer scan a new block. If that is nearly all repeats, the others hurry through it, which saves their time.
    /// An exact outermost layer joins them once it holds nothing but such copies.
    fn scan_far(&mut self, text: Text<'_>) -> Result<()> {
        let (Some(start), Some(far)) = (self.unscanned.take(), self.tree.layers.last_mut().and_then(Finder::as_far))
        else {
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

    /// Works on what must come before the block's lists, up to `count` positions of it. Returns whether that is done.
    pub fn prepare(&mut self, text: Text<'_>, count: usize) -> Result<bool> {
        if self.catch_up(text, count)? { Ok(false) } else { self.scan_far(text).map(|()| true) }
    }
}

fn finders(plans: &[LayerPlan], far: Option<FarLayer>) -> impl Iterator<Item = Finder> {
    let inner = [None].into_iter().chain(plans.iter().copied().map(Some));
    plans.iter().zip(inner).map(|(&plan, inner)| Finder::new(plan, inner)).chain(far.map(Finder::far))
}
