//! The positions of each context, so that a rank leads to its match in one step.
//!
//! In the present epoch each context has a list that doubles as it fills. When the epoch ends its lists are packed end to
//! end, in place of the oldest epoch's. So memory has a tight bound whatever the text, and nothing is freed one by one.

use alloc::vec::Vec;

use super::rank::{CONTEXT_BYTES, EPOCHS, RankShape};
use crate::coding::OutputCursor;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::text::{Position, before};

const PACKED_EPOCHS: usize = EPOCHS - 1;
/// A list's first capacity. With those that it has outgrown, no list takes more than this many entries for each position.
const FIRST_CAPACITY: usize = 4;

#[derive(Clone, Copy, Debug, Default)]
struct List {
    start: u32,
    len: u32,
    /// How many positions of the context the packed epochs have.
    packed: u32,
}

#[derive(Debug, Default)]
pub struct RankTable {
    shape: RankShape,
    /// The first position that is not yet entered.
    next: Position,
    /// By context, or empty if all is yet to be built from the window.
    lists: Vec<List>,
    /// The low bits of positions, as all entries are.
    growing: Vec<u32>,
    used: usize,
    /// A ring of epochs.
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
        memory::reserve_table(&mut self.growing, FIRST_CAPACITY * epoch_bytes.min(bytes.saturating_add(64)), ceiling)?;
        if bytes >= epoch_bytes {
            memory::reserve_table(&mut self.packed, PACKED_EPOCHS * epoch_bytes, PACKED_EPOCHS * epoch_bytes)?;
            memory::grow(&mut self.starts, contexts + 1, Growth::Exact)?;
        }
        Ok(())
    }

    /// Forgets all positions, and keeps the memory.
    pub fn restart(&mut self) {
        self.lists.clear();
    }

    /// As [`restart`](Self::restart) after a frame of only these `bytes`, less than an epoch, in a time that depends on
    /// them alone.
    pub fn forget(&mut self, bytes: &[u8]) {
        if !self.lists.is_empty() {
            (0..self.next as usize).for_each(|at| self.lists[self.shape.context(before(bytes, at))] = List::default());
            (self.next, self.used) = (0, 0);
        }
    }

    /// Whether the frame's first epoch still counts at the head, and so a dictionary does.
    #[inline(always)]
    pub fn counts_all(&self) -> bool {
        self.shape.oldest(self.next) == 0
    }

    /// Gives back all memory. What is needed of it is built again from the window.
    pub fn shrink(&mut self) {
        *self = Self::new(self.shape);
    }

    /// Enters the positions before the head.
    #[inline(never)]
    pub fn catch_up(&mut self, head: &OutputCursor<'_>) -> Result<()> {
        if self.lists.is_empty() {
            self.starts.clear();
            memory::lengthen(&mut self.lists, self.shape.contexts(), Growth::Exact, List::default())?;
            (self.next, self.used, self.oldest) = (self.shape.oldest(head.position()), 0, 0);
        }
        let epoch_bytes = self.shape.epoch_bytes();
        while self.next < head.position() {
            let (owed, entered) = ((head.position() - self.next) as usize, self.next as usize & (epoch_bytes - 1));
            let count = owed.min(epoch_bytes - entered);
            if self.growing.len() < FIRST_CAPACITY * (entered + count) {
                let ceiling = FIRST_CAPACITY * epoch_bytes;
                memory::lengthen_table(
                    &mut self.growing,
                    (FIRST_CAPACITY * (entered + count + 64)).min(ceiling),
                    ceiling,
                    0,
                )?;
            }
            match head.behind(owed + CONTEXT_BYTES) {
                Some(bytes) => self.enter(&bytes[..count + CONTEXT_BYTES - 1]),
                None => self.enter(&[head.byte_at(owed as u32 + 2), head.byte_at(owed as u32 + 1)]),
            }
            if self.next as usize & (epoch_bytes - 1) == 0 {
                self.pack()?;
            }
        }
        Ok(())
    }

    /// Enters one position for each context in `bytes`.
    #[inline(always)]
    fn enter(&mut self, bytes: &[u8]) {
        let (shape, lists, growing) = (self.shape, &mut self.lists[..], &mut self.growing[..]);
        let (mut position, mut used) = (self.next as u32, self.used);
        for (&earlier, &later) in bytes.iter().zip(&bytes[1..]) {
            let list = &mut lists[shape.context([earlier, later])];
            let len = list.len as usize;
            // Full at 0, and at each power of two from the first capacity on.
            if len & (len.wrapping_sub(1) | (FIRST_CAPACITY - 1)) == 0 {
                growing.copy_within(list.start as usize..list.start as usize + len, used);
                (list.start, used) = (used as u32, used + FIRST_CAPACITY.max(2 * len));
            }
            growing[list.start as usize + len] = position;
            (list.len, position) = (list.len + 1, position.wrapping_add(1));
        }
        (self.next, self.used) = (self.next + (bytes.len() + 1 - CONTEXT_BYTES) as u64, used);
    }

    #[cold]
    fn pack(&mut self) -> Result<()> {
        let (epoch, epoch_bytes) = (self.oldest, self.shape.epoch_bytes());
        // All at once, since an allocator that moves a table holds it twice.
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

    #[inline(always)]
    pub fn context(&self, before: [u8; CONTEXT_BYTES]) -> usize {
        self.shape.context(before)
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
