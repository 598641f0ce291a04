//! The pool that a tree lives in: 32-byte cells, two to a cache line.
//!
//! Nodes and their child tables are all one cell large. So one free list serves them all, nothing fragments however
//! the text changes, and a count of cells is an exact bound on memory.

use alloc::vec::Vec;

use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::prefetch;

pub const CELL_WORDS: usize = 8;
pub const CELL_BYTES: usize = 4 * CELL_WORDS;
/// A wide node packs four cell numbers and its own bookkeeping into 16 bytes.
pub const CELL_ID_BITS: u32 = 28;
pub const MAX_CELLS: usize = if usize::BITS > 32 { 1 << CELL_ID_BITS } else { 1 << 25 };

const MAX_STEP_CELLS: usize = 1024;

pub type Cell = [u32; CELL_WORDS];

/// The number of a cell. Cell 0 is all zeros for ever, so a search can run through a missing table without a branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellId(pub u32);

impl CellId {
    pub const NONE: Self = Self(0);

    #[inline(always)]
    pub fn slot(self, word: usize) -> ChildSlot {
        // Branchless code also computes slots from words that are no cell numbers, and drops them.
        ChildSlot((self.0 as usize).wrapping_mul(CELL_WORDS) + word)
    }
}

/// One word of the pool.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChildSlot(pub usize);

#[derive(Clone, Debug, Default)]
pub struct Pool {
    /// Words, not aligned cells: the allocator can grow these in place, but must copy what is over-aligned.
    words: Vec<u32>,
    /// How many words come before the first cell.
    padding: usize,
    free: FreeCells,
    /// Whether the capacity stays close to the length, at the cost of reallocating often.
    snug: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct FreeCells {
    /// The latest freed cell, whose first word names the one before.
    head: u32,
    /// The first cell that was never used.
    fresh: u32,
    /// Freed and fresh cells together.
    count: usize,
}

impl Pool {
    pub fn snug() -> Self {
        Self { snug: true, ..Self::default() }
    }

    /// Frees everything, and sets `fixed` zeroed cells aside at the start.
    pub fn clear(&mut self, fixed: usize, max_cells: usize) -> Result<()> {
        self.words.clear();
        self.resize(fixed, max_cells)?;
        self.free = FreeCells { head: 0, fresh: fixed as u32, count: 0 };
        Ok(())
    }

    /// Frees everything, and makes room for `cells` in use.
    pub fn reserve(&mut self, cells: usize, max_cells: usize) -> Result<()> {
        self.words.clear();
        memory::grow(
            &mut self.words,
            (cells.saturating_add(MAX_STEP_CELLS).min(max_cells) + 1) * CELL_WORDS,
            Growth::Exact,
        )
    }

    /// A copy that may grow to `max_cells`.
    pub fn try_clone(&self, max_cells: usize) -> Result<Self> {
        let mut copy = Self { words: Vec::new(), padding: 0, ..*self };
        copy.resize(self.len(), max_cells)?;
        let words = self.len() * CELL_WORDS;
        copy.words[copy.padding..][..words].copy_from_slice(&self.words[self.padding..][..words]);
        Ok(copy)
    }

    pub fn len(&self) -> usize {
        (self.words.len() / CELL_WORDS).saturating_sub(1)
    }

    pub fn prefetch_all(&self) {
        (0..self.words.len()).step_by(2 * CELL_WORDS).for_each(|word| prefetch(&self.words, word));
    }

    /// Adds some free cells, or returns false if there are `max_cells` already.
    pub fn grow(&mut self, max_cells: usize) -> Result<bool> {
        let old = self.len();
        // Small steps: zeroing a cell just before its use leaves it in the cache.
        let new = (old + old.clamp(32, MAX_STEP_CELLS)).min(max_cells);
        if new <= old {
            return Ok(false);
        }
        self.resize(new, max_cells)?;
        self.free.count += new - old;
        Ok(true)
    }

    fn resize(&mut self, cells: usize, max_cells: usize) -> Result<()> {
        let used = self.len() * CELL_WORDS;
        let (len, ceiling) = ((cells + 1) * CELL_WORDS, (max_cells + 1) * CELL_WORDS);
        let ceiling = if self.snug { snug_capacity(len).min(ceiling) } else { ceiling };
        memory::lengthen_table(&mut self.words, len, ceiling, 0)?;
        let padding = self.words.as_ptr().addr().wrapping_neg() % CELL_BYTES / 4;
        if padding != self.padding {
            self.words.copy_within(self.padding..self.padding + used, padding);
            self.padding = padding;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn cells(&mut self) -> Cells<'_> {
        Cells { cells: self.words[self.padding..].as_chunks_mut().0, free: &mut self.free }
    }
}

/// A few per cent more than `words`.
fn snug_capacity(words: usize) -> usize {
    const HUGE_PAGE_WORDS: usize = 1 << 19;
    /// Room for the allocator's own header.
    const HEADER_WORDS: usize = 16;
    if words < 4 * HUGE_PAGE_WORDS {
        return words + words / 16;
    }
    // A mapping of whole huge pages can be moved without breaking them up.
    ((words + HEADER_WORDS).div_ceil(HUGE_PAGE_WORDS) + words / 32 / HUGE_PAGE_WORDS) * HUGE_PAGE_WORDS - HEADER_WORDS
}

/// A borrowed [`Pool`], which cannot grow and so keeps its address in a register.
#[derive(Debug)]
pub struct Cells<'a> {
    cells: &'a mut [Cell],
    free: &'a mut FreeCells,
}

impl Cells<'_> {
    #[inline(always)]
    pub fn free_count(&self) -> usize {
        self.free.count
    }

    /// Stores `cell` in a free cell. The caller has checked that there is one.
    #[inline(always)]
    pub fn allocate(&mut self, cell: Cell) -> CellId {
        let mut id = CellId(self.free.head);
        if id == CellId::NONE {
            id = CellId(self.free.fresh);
            self.free.fresh += 1;
        } else {
            self.free.head = self[id][0];
        }
        self.free.count -= 1;
        self[id] = cell;
        id
    }

    #[inline(always)]
    pub fn release(&mut self, id: CellId) {
        self[id][0] = self.free.head;
        self.free.head = id.0;
        self.free.count += 1;
    }

    #[inline(always)]
    pub fn prefetch(&self, id: CellId) {
        prefetch(self.cells, id.0 as usize);
    }

    #[inline(always)]
    pub fn prefetch_slot(&self, slot: ChildSlot) {
        prefetch(self.cells.as_flattened(), slot.0);
    }
}

impl core::ops::Index<CellId> for Cells<'_> {
    type Output = Cell;

    #[inline(always)]
    fn index(&self, id: CellId) -> &Cell {
        &self.cells[id.0 as usize]
    }
}

impl core::ops::IndexMut<CellId> for Cells<'_> {
    #[inline(always)]
    fn index_mut(&mut self, id: CellId) -> &mut Cell {
        &mut self.cells[id.0 as usize]
    }
}

impl core::ops::Index<ChildSlot> for Cells<'_> {
    type Output = u32;

    #[inline(always)]
    fn index(&self, slot: ChildSlot) -> &u32 {
        &self.cells.as_flattened()[slot.0]
    }
}

impl core::ops::IndexMut<ChildSlot> for Cells<'_> {
    #[inline(always)]
    fn index_mut(&mut self, slot: ChildSlot) -> &mut u32 {
        &mut self.cells.as_flattened_mut()[slot.0]
    }
}
