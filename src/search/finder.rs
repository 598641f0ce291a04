//! The interface that the optimal parser's match finders share, and how each kind of layer provides it.

use alloc::boxed::Box;
use core::ops::Range;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::far::FarLayer;
use super::short::{ShortLayer, ShortShape};
use super::sparse::SparseLayer;
use super::valleys::Thinning;
use crate::error::Result;
use crate::index::{AtEnd, Layer, Match, NearLayer, Root, Shape};
use crate::text::{Position, Text};

/// Until the text is this long, an exact tree takes the place of a sparse one, whose root table would dwarf the text.
pub const SPARSE_FROM_BYTES: u32 = 32 << 10;
/// In skip mode, one valley in sixteen gets a leaf. That is enough to find any repeat of a few hundred bytes.
const SKIP_THINNING: Thinning = Thinning(4);
/// An outer tree defers at most this many positions, since it then inserts them all in one step that cannot pause.
const MAX_DEFERRED_BYTES: u32 = 16 << 10;

/// Which finder to make, and its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerPlan {
    Near { size: u32, depth_cap: u32 },
    Exact(Shape),
    Short(ShortShape),
    Sparse { shape: Shape, thinning: Thinning },
}

impl LayerPlan {
    /// Makes the finder, which allocates its tables only when it is first used. `inner` is the next smaller layer.
    pub(super) fn finder(self, inner: Option<Self>) -> Box<dyn Finder> {
        match self {
            Self::Near { size, depth_cap } => Box::new(NearLayer::new(0, size, depth_cap, 0)),
            Self::Exact(shape) => {
                let inner_size =
                    if let Some(Self::Exact(inner)) = inner { inner.size.min(MAX_DEFERRED_BYTES) } else { 0 };
                Box::new(ExactFinder { layer: Layer::new(shape, 0), inner_size })
            }
            Self::Short(shape) => Box::new(ShortLayer::new(shape)),
            Self::Sparse { shape, thinning } => {
                let size = SPARSE_FROM_BYTES;
                let start = Layer::new(Shape { size, max_cells: Some(size as usize), root: Root::BY_BYTE, ..shape }, 0);
                Box::new(SparseFinder { layer: SparseLayer::new(shape), start, thinning })
            }
        }
    }
}

/// How thoroughly a block is indexed. Skip mode is for noise, and for copies of text that is far back in the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Normal,
    /// An inexact finder indexes only a sample of the positions. An exact one indexes nothing, and forgets what it held.
    Skip,
}

/// Finds a match or two for every position of the text, in order.
pub trait Finder: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Fills `longest` with a match, or length 0, for each position from `first` on. A finder with two
    /// [`rows`](Self::rows) also fills `nearer`, with shorter matches at smaller distances.
    fn find(&mut self, text: Text<'_>, first: Position, rows: [&mut [Match]; 2], mode: Mode) -> Result<()>;

    /// Forgets all text and keeps the memory. The next position will be `start`.
    fn restart(&mut self, start: Position);

    /// The heap that it takes once it is full.
    fn memory(&self) -> u64;

    fn rows(&self) -> usize {
        1
    }

    /// Whether it always finds the longest match in its reach. Such a finder cannot leave gaps, so it has to
    /// [`restart`](Self::restart) after skip mode.
    fn is_exact(&self) -> bool {
        false
    }

    /// Takes the memory for a text of `bytes` at once. Only the finders that records use need to.
    fn reserve(&mut self, _bytes: usize) -> Result<()> {
        Ok(())
    }

    /// Readies it for a `chunk` of text that it has missed, of which the last chunk ends at `end`. Returns the position
    /// from which the caller must then pass the chunk to [`find`](Self::find), and ignore the matches.
    fn catch_up(&mut self, _text: Text<'_>, chunk: Range<Position>, _end: Position) -> Result<Position> {
        Ok(chunk.start)
    }

    /// Moves past `positions` that only repeat the bytes just before them, or returns false if it must see them.
    fn pass_run(&mut self, _text: Text<'_>, _positions: Range<Position>) -> Result<bool> {
        Ok(false)
    }

    fn as_far(&mut self) -> Option<&mut FarLayer> {
        None
    }
}

impl Finder for NearLayer {
    fn find(&mut self, text: Text<'_>, _: Position, [_, longest]: [&mut [Match]; 2], mode: Mode) -> Result<()> {
        match mode {
            Mode::Skip => longest.fill(Match::default()),
            Mode::Normal => _ = self.advance(text, longest, AtEnd::Settle)?,
        }
        Ok(())
    }

    fn restart(&mut self, start: Position) {
        NearLayer::restart(self, start);
    }

    fn memory(&self) -> u64 {
        NearLayer::memory(self)
    }

    fn is_exact(&self) -> bool {
        true
    }

    /// A scan reads the window itself, so it has nothing to index.
    fn catch_up(&mut self, _: Text<'_>, chunk: Range<Position>, end: Position) -> Result<Position> {
        NearLayer::restart(self, end);
        Ok(chunk.end)
    }

    fn pass_run(&mut self, _: Text<'_>, positions: Range<Position>) -> Result<bool> {
        NearLayer::restart(self, positions.end);
        Ok(true)
    }
}

/// One of the paper's suffix trees.
struct ExactFinder {
    layer: Layer,
    /// While the text is no longer than this, the next smaller tree holds all that this one would, so this one waits.
    inner_size: u32,
}

impl Finder for ExactFinder {
    fn find(&mut self, text: Text<'_>, _: Position, [_, longest]: [&mut [Match]; 2], mode: Mode) -> Result<()> {
        if mode == Mode::Normal {
            if text.end() > self.inner_size.into() {
                return self.layer.advance(text, longest, AtEnd::Settle).map(drop);
            }
            self.layer.defer(longest.len());
        }
        longest.fill(Match::default());
        Ok(())
    }

    fn restart(&mut self, start: Position) {
        self.layer.restart(start);
    }

    fn memory(&self) -> u64 {
        self.layer.memory()
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.layer.reserve(bytes)
    }

    /// Text that would have slid out of the tree by `end` is not indexed at all.
    fn catch_up(&mut self, text: Text<'_>, chunk: Range<Position>, end: Position) -> Result<Position> {
        let oldest = end.saturating_sub(self.layer.shape.size.into()).max(text.start);
        if chunk.contains(&oldest) {
            self.layer.restart(oldest);
        }
        // `BlockEncoder::first_kept` explains this invariant.
        debug_assert!(
            oldest.max(chunk.start) >= chunk.end || self.layer.cursor.oldest >= text.start,
            "the text must outlive every leaf"
        );
        Ok(oldest.max(chunk.start))
    }
}

impl Finder for ShortLayer {
    fn find(&mut self, text: Text<'_>, first: Position, [_, longest]: [&mut [Match]; 2], mode: Mode) -> Result<()> {
        self.advance(text, first, longest, mode == Mode::Skip)
    }

    fn restart(&mut self, _: Position) {
        ShortLayer::restart(self);
    }

    fn memory(&self) -> u64 {
        ShortLayer::memory(self)
    }

    fn pass_run(&mut self, _: Text<'_>, _: Range<Position>) -> Result<bool> {
        Ok(true)
    }
}

/// A sparse suffix tree, and the exact tree that serves the `start` of the text.
struct SparseFinder {
    layer: SparseLayer,
    start: Layer,
    thinning: Thinning,
}

impl Finder for SparseFinder {
    fn find(
        &mut self,
        text: Text<'_>,
        first: Position,
        [nearer, longest]: [&mut [Match]; 2],
        mode: Mode,
    ) -> Result<()> {
        if text.end() <= SPARSE_FROM_BYTES.into() {
            nearer.fill(Match::default());
            return self.start.advance(text, longest, AtEnd::Settle).map(drop);
        }
        self.layer.advance(
            text,
            first,
            [nearer, longest],
            if mode == Mode::Skip { SKIP_THINNING } else { self.thinning },
        )
    }

    fn restart(&mut self, start: Position) {
        self.layer.restart();
        self.start.restart(start);
    }

    fn memory(&self) -> u64 {
        self.layer.memory() + self.start.memory()
    }

    fn rows(&self) -> usize {
        2
    }

    fn pass_run(&mut self, text: Text<'_>, positions: Range<Position>) -> Result<bool> {
        // A run that the exact tree found may not be in the sparse one yet.
        let is_own = positions.start > SPARSE_FROM_BYTES.into();
        if is_own { self.layer.pass(text, positions.end).map(|()| true) } else { Ok(false) }
    }
}

impl Finder for FarLayer {
    fn find(&mut self, _: Text<'_>, first: Position, [_, longest]: [&mut [Match]; 2], _: Mode) -> Result<()> {
        self.answer(first, longest);
        Ok(())
    }

    fn restart(&mut self, _: Position) {
        FarLayer::restart(self);
    }

    fn memory(&self) -> u64 {
        FarLayer::memory(self)
    }

    fn catch_up(&mut self, text: Text<'_>, chunk: Range<Position>, _: Position) -> Result<Position> {
        self.insert_missed(text, chunk.end).map(|()| chunk.end)
    }

    fn as_far(&mut self) -> Option<&mut FarLayer> {
        Some(self)
    }
}
