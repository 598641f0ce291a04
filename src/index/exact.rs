//! The paper's tree in full: a layer for each size of a ladder, with no cap on depth and no budget of cells.

use alloc::vec::Vec;

use super::label::Match;
use super::ladder::Ladder;
use super::layer::{AtEnd, Layer};
use super::multilayer::{Member, MultilayerTree};
use super::near::NearLayer;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::text::{Position, Text};

/// A ring of leaf parents makes a layer faster, and up to this size it costs little memory.
const MAX_RING_SIZE: u32 = 1 << 16;

#[derive(Clone, Debug)]
pub(super) enum Storage {
    Near(NearLayer),
    Tree(Layer),
}

#[derive(Clone, Debug)]
pub struct ExactLayer {
    pub(super) storage: Storage,
    /// Answers that this layer found ahead of the outermost layer, on another thread. They are returned first.
    early: Vec<Match>,
}

impl ExactLayer {
    fn new(storage: Storage) -> Self {
        Self { storage, early: Vec::new() }
    }

    /// The distance from the end of `text`, all of which is settled, back to `pattern`, if it is within the layer's size.
    fn find(&mut self, text: Text<'_>, pattern: &[u8]) -> Option<u32> {
        match &mut self.storage {
            Storage::Near(layer) => layer.find(text, pattern),
            Storage::Tree(layer) => layer.find(text, pattern),
        }
    }

    /// Takes back the last `answers` that the layer gave, so that the next call returns them again.
    pub fn take_back(&mut self, answers: &[Match]) -> Result<()> {
        let len = answers.len() + self.early.len();
        memory::grow(&mut self.early, len, Growth::Double)?;
        self.early.extend_from_slice(answers);
        self.early.rotate_right(answers.len());
        Ok(())
    }
}

impl Member for ExactLayer {
    fn answer(&mut self, text: Text<'_>, _: Position, [_, row]: [&mut [Match]; 2], at_end: AtEnd) -> Result<usize> {
        let (given, row) = row.split_at_mut(self.early.len().min(row.len()));
        given.copy_from_slice(self.early.drain(..given.len()).as_slice());
        let answered = match &mut self.storage {
            Storage::Near(layer) => layer.advance(text, row, at_end)?,
            Storage::Tree(layer) => layer.advance(text, row, at_end)?,
        };
        Ok(given.len() + answered)
    }
}

#[derive(Clone, Debug)]
pub struct ExactTree {
    pub tree: MultilayerTree<ExactLayer>,
    /// The sizes of the inner trees that the text has yet to fill, largest first. Until then, each would be a copy of the outermost.
    unfilled: Vec<u32>,
    start: Position,
}

impl ExactTree {
    /// For text from `start` on. Inner layers up to `max_near_size` keep no tree, and the other inner ones come with
    /// [`branch_off`](Self::branch_off).
    pub fn new(ladder: &Ladder, max_near_size: u32, start: Position) -> Self {
        let inner = &ladder.sizes()[..ladder.sizes().len() - 1];
        let (near, trees) = inner.split_at(inner.partition_point(|&size| size <= max_near_size));
        let near = [0].iter().chain(near).zip(near).map(|(&inner, &size)| NearLayer::new(inner, size, u32::MAX, start));
        let outermost = Storage::Tree(Layer::exact(ladder.max_distance(), start, true));
        let layers = near.map(Storage::Near).chain([outermost]).map(ExactLayer::new).collect();
        Self { tree: MultilayerTree::new(layers), unfilled: trees.iter().copied().rev().collect(), start }
    }

    /// Prepares for the positions before `end`. An inner tree equals the outermost tree until the text fills it, so it is
    /// created only then, as a copy of the outermost.
    pub fn branch_off(&mut self, end: Position) -> Result<()> {
        let keeps_ring = |size: u32| size <= MAX_RING_SIZE;
        loop {
            let (count, next_size) = (self.tree.layers.len(), self.unfilled.last().copied());
            let Storage::Tree(outermost) = &mut self.tree.layers[count - 1].storage else { return Ok(()) };
            if !keeps_ring(next_size.unwrap_or(outermost.shape.size)) {
                outermost.drop_ring();
            }
            let Some(size) = next_size.filter(|&size| end - self.start > size.into()) else { return Ok(()) };
            let layer = outermost.narrowed(size)?;
            memory::grow(&mut self.tree.layers, count + 1, Growth::DoubleUpTo(Ladder::MAX_LAYERS))?;
            self.tree.layers.insert(count - 1, ExactLayer::new(Storage::Tree(layer)));
            self.unfilled.pop();
        }
    }

    /// REP(p): the distance from the end of `text`, all of which is settled, back to `pattern`, which is not empty.
    pub fn find(&mut self, text: Text<'_>, pattern: &[u8]) -> Option<u32> {
        // A layer holds all that a smaller one does, so the first to hold the pattern is found by binary search.
        let (mut low, mut high, mut found) = (0, self.tree.layers.len(), None);
        while low < high {
            let middle = low.midpoint(high);
            match self.tree.layers[middle].find(text, pattern) {
                Some(distance) => (high, found) = (middle, Some(distance)),
                None => low = middle + 1,
            }
        }
        found
    }
}
