//! The encoder's multilayer suffix tree: its layers, and what each does in a block.

use crate::error::Result;
use crate::index::{AtEnd, Layer, Match, Position, Shape, SparseLayer, Text, Thinning};
use crate::levels::{BRIDGE_BYTES, TreePlan};
use crate::memory;

/// In noise, one valley in sixteen gets a leaf: enough to find any repeat of a few hundred bytes.
const NOISE_THINNING: Thinning = Thinning(4);
/// Shorter matches are worth little beyond the inner layers' reach.
const HASHED_BYTES: u32 = 4;

enum Tree {
    Exact(Layer),
    /// The bridge answers until the frame outgrows it.
    Sparse {
        layer: Box<SparseLayer>,
        bridge: Layer,
        thinning: Thinning,
    },
}

/// A layer that answers the positions of a block in order, a chunk at a time.
pub struct Source {
    tree: Tree,
    /// Whether the latest block is noise, through which an exact layer rests.
    noise: bool,
}

impl Source {
    /// The layers of `plan`, innermost first.
    pub fn all(plan: &TreePlan) -> Result<Vec<Self>> {
        let mut sources = Vec::new();
        memory::grow(&mut sources, plan.shapes.len(), 0)?;
        sources.extend(Self::each(plan));
        Ok(sources)
    }

    pub fn each(plan: &TreePlan) -> impl Iterator<Item = Self> {
        let tree = |(index, &shape): (usize, &Shape)| match plan.thinning.filter(|_| index + 1 == plan.shapes.len()) {
            None => Tree::Exact(Layer::new(shape, 0)),
            Some(thinning) => Tree::Sparse {
                layer: Box::new(SparseLayer::new(shape, HASHED_BYTES)),
                bridge: Layer::new(Shape { size: BRIDGE_BYTES, max_cells: Some(BRIDGE_BYTES as usize), ..shape }, 0),
                thinning,
            },
        };
        plan.shapes.iter().enumerate().map(tree).map(|tree| Self { tree, noise: false })
    }

    pub fn memory(&self) -> u64 {
        match &self.tree {
            Tree::Exact(layer) => layer.memory(),
            Tree::Sparse { layer, bridge, .. } => layer.memory() + bridge.memory(),
        }
    }

    pub fn lanes(&self) -> usize {
        match self.tree {
            Tree::Exact(_) => 1,
            Tree::Sparse { .. } => 2,
        }
    }

    /// Whether this layer alone would find a later repeat of a block that ends at `end`.
    pub fn covers_noise(&self, end: Position) -> bool {
        matches!(self.tree, Tree::Sparse { .. }) && end > BRIDGE_BYTES.into()
    }

    pub fn restart(&mut self) {
        match &mut self.tree {
            Tree::Exact(layer) => layer.restart(0),
            Tree::Sparse { layer, bridge, .. } => {
                layer.restart();
                bridge.restart(0);
            }
        }
        self.noise = false;
    }

    pub fn start_block(&mut self, start: Position, noise: bool) {
        if let (Tree::Exact(layer), true) = (&mut self.tree, self.noise) {
            layer.restart(start);
        }
        self.noise = noise;
    }

    /// Answers the positions from `first` on, in as many of `lanes` as this layer has.
    pub fn answer<'a>(
        &mut self,
        text: Text<'_>,
        first: Position,
        lanes: &mut impl Iterator<Item = &'a mut [Match]>,
    ) -> Result<()> {
        let mut lane = || lanes.next().unwrap_or_default();
        match &mut self.tree {
            Tree::Exact(_) if self.noise => lane().fill(Match::default()),
            Tree::Exact(layer) => _ = layer.advance(text, lane(), AtEnd::Settle)?,
            Tree::Sparse { bridge, .. } if text.end() <= BRIDGE_BYTES.into() => {
                lane().fill(Match::default());
                bridge.advance(text, lane(), AtEnd::Settle)?;
            }
            Tree::Sparse { layer, thinning, .. } => {
                layer.advance(text, first, [lane(), lane()], if self.noise { NOISE_THINNING } else { *thinning })?;
            }
        }
        Ok(())
    }
}
