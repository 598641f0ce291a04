//! A layer of any kind, as the multilayer tree drives it.

use std::ops::Range;

use super::far::FarLayer;
use super::label::Match;
use super::layer::{AtEnd, Layer, Shape};
use super::near::NearLayer;
use super::sparse::{SparseLayer, Thinning};
use crate::error::Result;
use crate::memory;
use crate::text::{Position, Text};

/// Until the text is this long, an exact layer stands in for a sparse one, whose root table would dwarf the text.
pub const SPARSE_FROM_BYTES: u32 = 32 << 10;
/// In noise, one valley in sixteen gets a leaf: enough to find any repeat of a few hundred bytes.
const NOISE_THINNING: Thinning = Thinning(4);
/// Shorter matches are worth little beyond the inner layers' reach.
const HASHED_BYTES: u32 = 4;

#[derive(Clone, Debug)]
enum Variant {
    Near(NearLayer),
    Exact(Layer),
    Sparse { layer: Box<SparseLayer>, stand_in: Layer, thinning: Thinning },
    Far(FarLayer),
}

/// A layer that answers the positions of the text in order, a chunk at a time.
#[derive(Clone, Debug)]
pub struct Member {
    variant: Variant,
    /// Whether the latest block is noise, through which an exact layer rests.
    noise: bool,
    /// The answers of the next positions, if they were found before they were wanted.
    early: Vec<Match>,
}

impl Member {
    fn new(variant: Variant) -> Self {
        Self { variant, noise: false, early: Vec::new() }
    }

    /// No tree: it compares all the distances above `inner_size` up to `size`.
    pub fn near(inner_size: u32, size: u32, depth_cap: u32, start: Position) -> Self {
        Self::new(Variant::Near(NearLayer::new(inner_size, size, depth_cap, start)))
    }

    pub fn far(layer: FarLayer) -> Self {
        Self::new(Variant::Far(layer))
    }

    pub fn as_far(&mut self) -> Option<&mut FarLayer> {
        match &mut self.variant {
            Variant::Far(layer) => Some(layer),
            _ => None,
        }
    }

    pub fn unbounded(layer: Layer) -> Self {
        Self::new(Variant::Exact(layer))
    }

    /// Sparse, if it has a `thinning`.
    pub fn bounded(shape: Shape, thinning: Option<Thinning>) -> Self {
        let stand_in = Shape { size: SPARSE_FROM_BYTES, max_cells: Some(SPARSE_FROM_BYTES as usize), ..shape };
        let variant = match thinning {
            None => Variant::Exact(Layer::new(shape, 0)),
            Some(thinning) => Variant::Sparse {
                layer: Box::new(SparseLayer::new(shape, HASHED_BYTES)),
                stand_in: Layer::new(stand_in, 0),
                thinning,
            },
        };
        Self::new(variant)
    }

    pub fn exact(&mut self) -> Option<&mut Layer> {
        match &mut self.variant {
            Variant::Exact(layer) => Some(layer),
            _ => None,
        }
    }

    /// The distance from the end of `text`, all of which is settled, back to `pattern`, if it is within the layer's size.
    pub fn find(&mut self, text: Text<'_>, pattern: &[u8]) -> Option<u32> {
        match &self.variant {
            Variant::Near(layer) => layer.find(text, pattern),
            _ => self.exact()?.find(text, pattern),
        }
    }

    pub fn memory(&self) -> u64 {
        match &self.variant {
            Variant::Near(layer) => layer.memory(),
            Variant::Exact(layer) => layer.memory(),
            Variant::Sparse { layer, stand_in, .. } => layer.memory() + stand_in.memory(),
            Variant::Far(layer) => layer.memory(),
        }
    }

    /// How many matches it gives for a position.
    pub fn rows(&self) -> usize {
        match self.variant {
            Variant::Near(_) | Variant::Exact(_) | Variant::Far(_) => 1,
            Variant::Sparse { .. } => 2,
        }
    }

    /// Whether this layer alone would find a later repeat of a block that ends at `end`.
    pub fn covers_noise(&self, end: Position) -> bool {
        matches!(self.variant, Variant::Sparse { .. }) && end > SPARSE_FROM_BYTES.into()
    }

    pub fn restart(&mut self) {
        match &mut self.variant {
            Variant::Near(layer) => layer.restart(0),
            Variant::Exact(layer) => layer.restart(0),
            Variant::Far(layer) => layer.restart(),
            Variant::Sparse { layer, stand_in, .. } => {
                layer.restart();
                stand_in.restart(0);
            }
        }
        self.noise = false;
    }

    pub fn start_block(&mut self, start: Position, noise: bool) {
        match &mut self.variant {
            Variant::Near(layer) if self.noise => layer.restart(start),
            Variant::Exact(layer) if self.noise => layer.restart(start),
            _ => {}
        }
        self.noise = noise;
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
        } else if let Variant::Exact(layer) = &mut self.variant {
            let oldest = end.saturating_sub(layer.shape.size.into()).max(text.start);
            if chunk.contains(&oldest) {
                layer.restart(oldest);
            }
            first = first.max(oldest);
        }
        // Whether the coming block is noise says nothing about the text before it.
        let noise = std::mem::take(&mut self.noise);
        let mut unwanted = [[Match::default(); STEP]; 2];
        for first in (first..chunk.end).step_by(STEP) {
            let count = STEP.min((chunk.end - first) as usize);
            self.answer(text, first, &mut unwanted.iter_mut().map(|row| &mut row[..count]), AtEnd::Settle)?;
        }
        self.noise = noise;
        Ok(())
    }

    /// Keeps the last `answers` of a layer with one row, to give them again.
    pub fn take_back(&mut self, answers: &[Match]) -> Result<()> {
        let len = answers.len() + self.early.len();
        memory::grow(&mut self.early, len, usize::MAX)?;
        self.early.extend_from_slice(answers);
        self.early.rotate_right(answers.len());
        Ok(())
    }

    /// Answers the positions from `first` on, in as many of the last `rows` as it has, and returns how many positions.
    pub fn answer<'a>(
        &mut self,
        text: Text<'_>,
        first: Position,
        rows: &mut impl DoubleEndedIterator<Item = &'a mut [Match]>,
        at_end: AtEnd,
    ) -> Result<usize> {
        let mut row = || rows.next_back().unwrap_or_default();
        let last = row();
        let (count, early) = (last.len(), self.early.len().min(last.len()));
        let (given, last) = last.split_at_mut(early);
        given.copy_from_slice(self.early.drain(..early).as_slice());
        match &mut self.variant {
            Variant::Near(_) | Variant::Exact(_) if self.noise => last.fill(Match::default()),
            Variant::Near(layer) => return Ok(early + layer.advance(text, last, at_end)?),
            Variant::Exact(layer) => return Ok(early + layer.advance(text, last, at_end)?),
            Variant::Far(layer) => layer.answer(first, last),
            Variant::Sparse { stand_in, .. } if text.end() <= SPARSE_FROM_BYTES.into() => {
                row().fill(Match::default());
                return stand_in.advance(text, last, at_end);
            }
            Variant::Sparse { layer, thinning, .. } => {
                layer.advance(text, first, [row(), last], if self.noise { NOISE_THINNING } else { *thinning })?;
            }
        }
        Ok(count)
    }
}
