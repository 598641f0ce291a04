//! The decoder's side of ranks: from a rank to a match's distance.
//!
//! The table lists the positions of each context in order, so a rank is an index into a list. Within the current epoch,
//! each context has a list that doubles as it fills, carved from one arena. When the epoch ends, its lists are packed end to
//! end, over the oldest epoch's. So memory has a tight bound whatever the text, and nothing is ever freed piecemeal.

use alloc::vec::Vec;

use super::rank::{CONTEXT_BYTES, EPOCHS, RankShape};
use crate::coding::OutputCursor;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::prefetch;
use crate::text::{Position, before};

const PACKED_EPOCHS: usize = EPOCHS - 1;
/// A list's first capacity. Counting the space that it has outgrown, a list takes at most this many entries per position.
const FIRST_CAPACITY: usize = 4;
/// When the arena grows, it makes room for this many more positions than it needs.
const ARENA_STEP: usize = 256;

/// The positions of one context. Those of the current epoch are `growing[start..][..len]`.
#[derive(Clone, Copy, Debug, Default)]
struct List {
    start: u32,
    len: u32,
    /// How many positions of the context the packed epochs have.
    packed: u32,
}

impl List {
    /// Moves a full list to the free end of the `arena`, and doubles its capacity.
    #[cold]
    #[inline(never)]
    fn relocate(&mut self, arena: &mut [u32], used: &mut usize) {
        let (start, len) = (self.start as usize, self.len as usize);
        arena.copy_within(start..start + len, *used);
        (self.start, *used) = (*used as u32, *used + FIRST_CAPACITY.max(2 * len));
    }
}

#[derive(Debug, Default)]
pub struct RankTable {
    shape: RankShape,
    /// The first position that is not yet entered.
    next: Position,
    /// Positions below this can be entered with no preparation: they are in the current epoch, and the arena has room.
    ready_end: Position,
    /// One for each context. It is empty when everything has to be rebuilt from the window.
    lists: Vec<List>,
    /// The arena of the current epoch's lists. Here and in `packed`, an entry is the low 32 bits of a position.
    growing: Vec<u32>,
    /// How much of the arena is taken.
    used: usize,
    /// The lists of the earlier epochs, as a ring of epochs.
    packed: Vec<u32>,
    /// For each context, and once more for the end, where it starts in each packed epoch.
    starts: Vec<[u32; EPOCHS]>,
    /// The epoch of the ring that is overwritten next.
    oldest: usize,
}

impl RankTable {
    pub fn new(shape: RankShape) -> Self {
        Self { shape, ..Self::default() }
    }

    pub fn memory(shape: RankShape) -> usize {
        let entries = (PACKED_EPOCHS + FIRST_CAPACITY) * shape.epoch_bytes() + EPOCHS * (shape.contexts() + 1);
        entries * size_of::<u32>() + shape.contexts() * size_of::<List>()
    }

    /// Makes room for a frame of `bytes`.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        let (epoch_bytes, contexts) = (self.shape.epoch_bytes(), self.shape.contexts());
        let ceiling = FIRST_CAPACITY * epoch_bytes;
        memory::grow(&mut self.lists, contexts, Growth::Exact)?;
        memory::reserve_table(
            &mut self.growing,
            FIRST_CAPACITY * epoch_bytes.min(bytes.saturating_add(ARENA_STEP)),
            ceiling,
        )?;
        if bytes >= epoch_bytes {
            memory::reserve_table(&mut self.packed, PACKED_EPOCHS * epoch_bytes, PACKED_EPOCHS * epoch_bytes)?;
            memory::grow(&mut self.starts, contexts + 1, Growth::Exact)?;
        }
        Ok(())
    }

    /// Forgets all positions, and keeps the memory.
    pub fn restart(&mut self) {
        self.lists.clear();
        self.ready_end = 0;
    }

    /// Like [`restart`](Self::restart) after a frame of only these `bytes`, but in time proportional to their length. They
    /// must be shorter than an epoch.
    pub fn forget(&mut self, bytes: &[u8]) {
        if !self.lists.is_empty() {
            (0..self.next as usize).for_each(|at| self.lists[self.shape.context(before(bytes, at))] = List::default());
            (self.next, self.used, self.ready_end) = (0, 0, 0);
        }
    }

    /// Whether no epoch has expired yet. Only then do a dictionary's positions have ranks.
    #[inline(always)]
    pub fn has_all(&self) -> bool {
        self.shape.oldest(self.next) == 0
    }

    /// Frees all memory. The next block rebuilds what it needs from the window.
    pub fn shrink(&mut self) {
        *self = Self::new(self.shape);
    }

    /// Enters all positions before the end of the `output`.
    #[inline(always)]
    pub fn catch_up(&mut self, output: &OutputCursor<'_>) -> Result<()> {
        if output.position() < self.ready_end
            && let Some(bytes) = output.behind((output.position() - self.next) as usize + CONTEXT_BYTES)
        {
            self.enter(&bytes[..bytes.len() - 1]);
            return Ok(());
        }
        self.catch_up_slowly(output)
    }

    /// Also handles a table that must be built or must grow, the end of an epoch, and text that wraps around the ring.
    #[cold]
    fn catch_up_slowly(&mut self, output: &OutputCursor<'_>) -> Result<()> {
        self.ready_end = 0;
        if self.lists.is_empty() {
            self.starts.clear();
            memory::lengthen(&mut self.lists, self.shape.contexts(), Growth::Exact, List::default())?;
            (self.next, self.used, self.oldest) = (self.shape.oldest(output.position()), 0, 0);
        }
        let epoch_bytes = self.shape.epoch_bytes();
        while self.next < output.position() {
            let (behind, entered) = ((output.position() - self.next) as usize, self.next as usize & (epoch_bytes - 1));
            let count = behind.min(epoch_bytes - entered);
            if self.growing.len() < FIRST_CAPACITY * (entered + count) {
                let ceiling = FIRST_CAPACITY * epoch_bytes;
                memory::lengthen_table(
                    &mut self.growing,
                    (FIRST_CAPACITY * (entered + count + ARENA_STEP)).min(ceiling),
                    ceiling,
                    0,
                )?;
            }
            match output.behind(behind + CONTEXT_BYTES) {
                Some(bytes) => self.enter(&bytes[..count + CONTEXT_BYTES - 1]),
                None => self.enter(&[output.byte_at(behind as u32 + 2), output.byte_at(behind as u32 + 1)]),
            }
            if self.next as usize & (epoch_bytes - 1) == 0 {
                self.pack()?;
            }
        }
        let epoch_start = self.next & !(epoch_bytes as u64 - 1);
        self.ready_end = epoch_start + epoch_bytes.min(self.growing.len() / FIRST_CAPACITY) as u64;
        Ok(())
    }

    /// Enters one position for each pair of neighbouring `bytes`.
    #[inline(always)]
    fn enter(&mut self, bytes: &[u8]) {
        let (shape, lists, growing) = (self.shape, &mut self.lists[..], &mut self.growing[..]);
        let mut position = self.next as u32;
        for &before in bytes.windows(CONTEXT_BYTES).filter_map(<[u8]>::first_chunk) {
            let list = &mut lists[shape.context(before)];
            let len = list.len;
            // A list is full when it is empty, and at each power of two from the first capacity on.
            if len & (len.wrapping_sub(1) | (FIRST_CAPACITY as u32 - 1)) == 0 {
                list.relocate(growing, &mut self.used);
            }
            growing[(list.start + len) as usize] = position;
            (list.len, position) = (len + 1, position.wrapping_add(1));
        }
        self.next += (bytes.len() + 1 - CONTEXT_BYTES) as u64;
    }

    /// Ends an epoch: moves its lists into the ring of packed epochs, and empties the arena.
    #[cold]
    fn pack(&mut self) -> Result<()> {
        let (epoch, epoch_bytes) = (self.oldest, self.shape.epoch_bytes());
        // All the capacity is taken at once, because an allocator that moves a table briefly holds two copies.
        memory::reserve_table(&mut self.packed, PACKED_EPOCHS * epoch_bytes, PACKED_EPOCHS * epoch_bytes)?;
        memory::lengthen(&mut self.packed, (epoch + 1) * epoch_bytes, Growth::Exact, 0)?;
        memory::lengthen(&mut self.starts, self.lists.len() + 1, Growth::Exact, [0; EPOCHS])?;
        let mut at = epoch * epoch_bytes;
        for (context, list) in self.lists.iter_mut().enumerate() {
            let expired = self.starts[context + 1][epoch] - self.starts[context][epoch];
            self.starts[context][epoch] = at as u32;
            let entries = &self.growing[list.start as usize..][..list.len as usize];
            self.packed[at..][..entries.len()].copy_from_slice(entries);
            at += entries.len();
            *list = List { packed: list.packed - expired + list.len, ..List::default() };
        }
        self.starts[self.lists.len()][epoch] = at as u32;
        (self.used, self.oldest) = (0, (epoch + 1) % PACKED_EPOCHS);
        Ok(())
    }

    /// The context of a position with these bytes `before` it. Its entries are prefetched, because a lookup will follow.
    #[inline(always)]
    pub fn expect(&self, before: [u8; CONTEXT_BYTES]) -> usize {
        let context = self.shape.context(before);
        prefetch(&self.lists, context);
        if !self.starts.is_empty() {
            prefetch(&self.starts, context);
            prefetch(&self.starts, context + 1);
        }
        context
    }

    /// How many positions of `context` have a rank.
    #[inline(always)]
    pub fn count(&self, context: usize) -> u32 {
        self.lists[context].len + self.lists[context].packed
    }

    /// The distance back to the position of `rank` in `context`, if there is one.
    #[inline(always)]
    pub fn distance(&self, context: usize, rank: u32) -> Option<u32> {
        let List { start, len, packed } = self.lists[context];
        let Some(mut rank) = rank.checked_sub(len) else {
            return Some((self.next as u32).wrapping_sub(self.growing[(start + len - 1 - rank) as usize]));
        };
        if rank >= packed {
            return None;
        }
        let (starts, ends, mut epoch) = (&self.starts[context], &self.starts[context + 1], self.oldest);
        loop {
            epoch = epoch.checked_sub(1).unwrap_or(PACKED_EPOCHS - 1);
            match rank.checked_sub(ends[epoch] - starts[epoch]) {
                Some(rest) => rank = rest,
                None => return Some((self.next as u32).wrapping_sub(self.packed[(ends[epoch] - 1 - rank) as usize])),
            }
        }
    }
}
