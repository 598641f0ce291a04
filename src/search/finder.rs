//! One of an encoder's layers, whether the paper's or a stand-in for it.

use alloc::boxed::Box;
use core::ops::Range;

use super::far::FarLayer;
use super::short::{ShortLayer, ShortShape};
use super::sparse::SparseLayer;
use super::valleys::Thinning;
use crate::error::Result;
use crate::index::{AtEnd, Layer, Match, Member, NearLayer, Root, Shape};
use crate::simd::common_prefix;
use crate::text::{Position, Text};

/// Until the text is this long, an exact layer stands in for a sparse one, whose root table would dwarf the text.
pub const SPARSE_FROM_BYTES: u32 = 32 << 10;
/// In noise, one valley in sixteen gets a leaf: enough to find any repeat of a few hundred bytes.
const NOISE_THINNING: Thinning = Thinning(4);
/// Text that repeats itself at up to this distance for a whole chunk is a run, which teaches a layer nothing.
const MAX_RUN_DISTANCE: u32 = 4096;
/// How long the matches are that a run is answered with. No parser tells longer ones apart.
const RUN_LENGTH: u32 = 255;
/// A shorter match is not worth a look for a run.
const RUN_HINT_LENGTH: u32 = 32;
/// An outer tree puts off at most this many positions, since it then takes them all in one turn.
const MAX_PUT_OFF_BYTES: u32 = 16 << 10;

/// One of the encoder's layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerPlan {
    /// An exact layer that keeps no tree.
    Near {
        size: u32,
        depth_cap: u32,
    },
    Exact(Shape),
    Short(ShortShape),
    Sparse {
        shape: Shape,
        thinning: Thinning,
    },
}

#[derive(Clone, Debug)]
enum Variant {
    Near(NearLayer),
    /// While the text is no longer than `inner_size`, the layer inside has all that this one would.
    Exact {
        layer: Layer,
        inner_size: u32,
    },
    Short(ShortLayer),
    Sparse {
        layer: Box<SparseLayer>,
        stand_in: Layer,
        thinning: Thinning,
    },
    Far(FarLayer),
}

#[derive(Clone, Debug)]
pub struct Finder {
    variant: Variant,
    /// Whether it hurries through the latest block. An exact layer then rests, and forgets all that it holds.
    hurries: bool,
    /// Whether it passes over runs, and the last position's match, which may be the start of one.
    passes_runs: bool,
    last: Match,
}

impl Finder {
    fn of(variant: Variant) -> Self {
        Self { variant, hurries: false, passes_runs: false, last: Match::default() }
    }

    pub fn far(layer: FarLayer) -> Self {
        Self::of(Variant::Far(layer))
    }

    pub fn is_far(&self) -> bool {
        matches!(self.variant, Variant::Far(_))
    }

    pub fn as_far(&mut self) -> Option<&mut FarLayer> {
        match &mut self.variant {
            Variant::Far(layer) => Some(layer),
            _ => None,
        }
    }

    /// The layer of `plan`, around that of `inner` if any.
    pub fn new(plan: LayerPlan, inner: Option<LayerPlan>) -> Self {
        let inner_size = if let Some(LayerPlan::Exact(shape)) = inner { shape.size.min(MAX_PUT_OFF_BYTES) } else { 0 };
        let variant = match plan {
            LayerPlan::Near { size, depth_cap } => Variant::Near(NearLayer::new(0, size, depth_cap, 0)),
            LayerPlan::Exact(shape) => return Self::of(Variant::Exact { layer: Layer::new(shape, 0), inner_size }),
            LayerPlan::Short(shape) => Variant::Short(ShortLayer::new(shape)),
            LayerPlan::Sparse { shape, thinning } => {
                let stand_in = Shape {
                    size: SPARSE_FROM_BYTES,
                    max_cells: Some(SPARSE_FROM_BYTES as usize),
                    root: Root::BY_BYTE,
                    ..shape
                };
                let layer = Box::new(SparseLayer::new(shape));
                Variant::Sparse { layer, stand_in: Layer::new(stand_in, 0), thinning }
            }
        };
        Self { passes_runs: true, ..Self::of(variant) }
    }

    pub fn is_exact(&self) -> bool {
        matches!(self.variant, Variant::Exact { .. })
    }

    pub fn memory(&self) -> u64 {
        match &self.variant {
            Variant::Near(layer) => layer.memory(),
            Variant::Exact { layer, .. } => layer.memory(),
            Variant::Short(table) => table.memory(),
            Variant::Sparse { layer, stand_in, .. } => layer.memory() + stand_in.memory(),
            Variant::Far(layer) => layer.memory(),
        }
    }

    /// Whether this layer alone would find a later repeat of a block that ends at `end`, as the outermost.
    /// A short text is never worth the risk of taking samples for noise.
    pub fn covers_noise(&self, end: Position) -> bool {
        match self.variant {
            Variant::Exact { .. } | Variant::Sparse { .. } => end > SPARSE_FROM_BYTES.into(),
            Variant::Near(_) | Variant::Short(_) | Variant::Far(_) => false,
        }
    }

    /// Makes room for a text of `bytes`, if it is an exact layer.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        if let Variant::Exact { layer, .. } = &mut self.variant { layer.reserve(bytes) } else { Ok(()) }
    }

    pub fn restart(&mut self) {
        match &mut self.variant {
            Variant::Near(layer) => layer.restart(0),
            Variant::Exact { layer, .. } => layer.restart(0),
            Variant::Far(layer) => layer.restart(),
            Variant::Short(table) => table.restart(),
            Variant::Sparse { layer, stand_in, .. } => {
                layer.restart();
                stand_in.restart(0);
            }
        }
        (self.hurries, self.last) = (false, Match::default());
    }

    pub fn start_block(&mut self, start: Position, hurries: bool) {
        match &mut self.variant {
            Variant::Near(layer) if self.hurries => layer.restart(start),
            Variant::Exact { layer, .. } if self.hurries => layer.restart(start),
            _ => {}
        }
        self.hurries = hurries;
    }

    /// Indexes as much of a `chunk` of missed text as this layer would still hold at `end`. Chunks come in order.
    pub fn catch_up(&mut self, text: Text<'_>, chunk: Range<Position>, end: Position) -> Result<()> {
        const STEP: usize = 256;
        let mut first = chunk.start;
        if let Variant::Near(layer) = &mut self.variant {
            // It reads the window itself, and its runs matter only from the next position on.
            layer.restart(end);
            return Ok(());
        } else if let Variant::Far(layer) = &mut self.variant {
            return layer.catch_up(text, chunk.end);
        } else if let Variant::Exact { layer, .. } = &mut self.variant {
            let oldest = end.saturating_sub(layer.shape.size.into()).max(text.start);
            if chunk.contains(&oldest) {
                layer.restart(oldest);
            }
            first = first.max(oldest);
            // `BlockEncoder::first_kept` explains this invariant.
            debug_assert!(first >= chunk.end || layer.cursor.oldest >= text.start, "the text must outlive every leaf");
        }
        // Whether the coming block is noise says nothing about the text before it.
        let hurries = core::mem::take(&mut self.hurries);
        let mut unwanted = [[Match::default(); STEP]; 2];
        for first in (first..chunk.end).step_by(STEP) {
            let count = STEP.min((chunk.end - first) as usize);
            self.answer(text, first, unwanted.each_mut().map(|row| &mut row[..count]), AtEnd::Settle)?;
        }
        self.hurries = hurries;
        Ok(())
    }

    /// Passes over the `positions` if they and more lie inside a run, whose match it leaves in `last`.
    fn pass_run(&mut self, text: Text<'_>, positions: Range<Position>) -> Result<bool> {
        let (Match { length, distance }, at) = (self.last, text.index(positions.start));
        let len = (positions.end - positions.start) as usize + RUN_LENGTH as usize;
        let may_be_run = self.passes_runs && length >= RUN_HINT_LENGTH && distance <= MAX_RUN_DISTANCE.min(at as u32);
        if !may_be_run
            || text.bytes.len() - at < len
            || common_prefix(text.bytes, at - distance as usize, at, len) < len
        {
            return Ok(false);
        }
        match &mut self.variant {
            Variant::Near(layer) => layer.restart(positions.end),
            Variant::Short(_) => {}
            // The match must be its own, not the stand-in's.
            Variant::Sparse { layer, .. } if positions.start > SPARSE_FROM_BYTES.into() => {
                layer.pass(text, positions.end)?
            }
            _ => return Ok(false),
        }
        self.last.length = RUN_LENGTH;
        Ok(true)
    }
}

impl Member for Finder {
    fn rows(&self) -> usize {
        match self.variant {
            Variant::Near(_) | Variant::Exact { .. } | Variant::Short(_) | Variant::Far(_) => 1,
            Variant::Sparse { .. } => 2,
        }
    }

    fn answer(
        &mut self,
        text: Text<'_>,
        first: Position,
        [nearer, longest]: [&mut [Match]; 2],
        at_end: AtEnd,
    ) -> Result<usize> {
        let count = longest.len();
        if self.pass_run(text, first..first + count as u64)? {
            nearer.fill(Match::default());
            longest.fill(self.last);
            return Ok(count);
        }
        let answered = match &mut self.variant {
            Variant::Near(_) | Variant::Exact { .. } if self.hurries => {
                longest.fill(Match::default());
                longest.len()
            }
            Variant::Near(layer) => layer.advance(text, longest, at_end)?,
            Variant::Exact { layer, inner_size } if text.end() <= (*inner_size).into() => {
                longest.fill(Match::default());
                layer.put_off(longest.len());
                longest.len()
            }
            Variant::Exact { layer, .. } => layer.advance(text, longest, at_end)?,
            Variant::Far(layer) => {
                layer.answer(first, longest);
                count
            }
            Variant::Short(table) => table.advance(text, first, longest, self.hurries).map(|()| count)?,
            Variant::Sparse { stand_in, .. } if text.end() <= SPARSE_FROM_BYTES.into() => {
                nearer.fill(Match::default());
                stand_in.advance(text, longest, at_end)?
            }
            Variant::Sparse { layer, thinning, .. } => {
                let thinning = if self.hurries { NOISE_THINNING } else { *thinning };
                layer.advance(text, first, [nearer, longest], thinning).map(|()| count)?
            }
        };
        self.last = longest[..answered].last().copied().unwrap_or_default();
        Ok(answered)
    }
}
