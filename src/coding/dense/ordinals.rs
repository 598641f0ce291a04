//! The encoder's side of ranks: from a match's distance to its rank.
//!
//! Each position gets an *ordinal*: how many earlier positions have its context. If a match and its source have the same
//! context, the rank is the difference of their ordinals, minus one. So finding a rank takes two loads, and no search.

use alloc::{sync::Arc, vec::Vec};
use core::hint::select_unpredictable;

use super::offset::{Offset, Rank};
use super::rank::{EPOCHS, RankShape};
use crate::coding::PreparedDictionary;
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::memory::{self, Growth};
use crate::simd::prefetch;
use crate::text::{Position, Text, before};

/// An entry of the ring holds a position's [`Rank::count_bits`] in this many low bits. Above them is its ordinal, which wraps.
const ORDINAL_SHIFT: u32 = 5;
const TOKEN_RANKS: usize = Offset::TOKEN_RANKS as usize;

/// The positions of one context so far.
#[derive(Clone, Copy, Debug, Default)]
struct Counter {
    seen: u32,
    /// How many of those are in epochs that no longer count.
    expired: u32,
    /// The low bits of the latest positions, latest first.
    latest: [u32; TOKEN_RANKS],
}

#[derive(Debug, Default)]
pub struct Ordinals {
    shape: RankShape,
    /// One for each context. It is empty when everything has to be rebuilt from the window.
    counters: Vec<Counter>,
    /// The entries of the latest `ring_len` positions.
    ring: Vec<u32>,
    ring_len: usize,
    /// The position that is now at the ring's start.
    ring_start: Position,
    /// The first position that was entered.
    first: Position,
    pub block_start: Position,
    /// For each position of the block, the distances of the ranks that have a token of their own.
    nearest: Vec<[u32; TOKEN_RANKS]>,
    prepared: Option<Arc<PreparedDictionary>>,
    window_bytes: u32,
}

impl Ordinals {
    /// Nothing is allocated yet.
    pub fn new(header: FrameHeader, prepared: Option<Arc<PreparedDictionary>>) -> Self {
        let shape = RankShape::new(header.tables.rank_log);
        Self {
            shape,
            ring_len: EPOCHS * shape.epoch_bytes() + header.block_bytes(),
            prepared,
            window_bytes: header.window_bytes,
            ..Self::default()
        }
    }

    pub fn memory(header: FrameHeader) -> usize {
        let Self { shape, ring_len, .. } = Self::new(header, None);
        shape.contexts() * size_of::<Counter>() + 4 * (ring_len + TOKEN_RANKS * header.block_bytes())
    }

    /// Makes room for a frame of `bytes`.
    pub fn reserve(&mut self, bytes: usize, block_bytes: usize) -> Result<()> {
        memory::reserve_table(&mut self.ring, bytes.min(self.ring_len), self.ring_len)?;
        memory::grow(&mut self.nearest, bytes.min(block_bytes), Growth::Exact)
    }

    pub fn restart(&mut self) {
        self.counters.clear();
    }

    /// Frees all memory. The next block rebuilds what it needs from the window.
    pub fn shrink(&mut self) {
        (self.counters, self.ring, self.nearest, self.block_start) = Default::default();
    }

    /// Like [`restart`](Self::restart) after a frame of only these `bytes`, but in time proportional to their length.
    pub fn forget(&mut self, bytes: &[u8]) {
        for at in 0..bytes.len() {
            if let Some(counter) = self.counters.get_mut(self.shape.context(before(bytes, at))) {
                *counter = Counter::default();
            }
        }
    }

    /// The dictionary, if it is in reach of the current block.
    #[inline(always)]
    fn prepared(&self) -> Option<&PreparedDictionary> {
        self.prepared.as_deref().filter(|_| self.block_start < self.window_bytes.into())
    }

    /// The text of a dictionary that is in reach of the current block, or else nothing.
    pub fn dictionary_text(&self) -> &[u8] {
        self.prepared().map_or(&[], |prepared| prepared.text.bytes())
    }

    /// The dictionary, if its positions have ranks at `position`.
    #[inline(always)]
    fn ranked_text(&self, position: Position) -> Option<&PreparedDictionary> {
        self.prepared().filter(|_| self.shape.oldest(position) == 0)
    }

    /// Enters the block from `start` to the end of `text`, which must follow the last block or a restart.
    pub fn enter_block(&mut self, text: Text<'_>, start: Position) -> Result<()> {
        let mut next = start;
        if self.counters.is_empty() {
            memory::lengthen(&mut self.counters, self.shape.contexts(), Growth::Exact, Counter::default())?;
            next = self.shape.oldest(start);
            (self.first, self.ring_start) = (next, next);
        }
        let entries = (text.end() - self.first).min(self.ring_len as u64) as usize;
        memory::lengthen_table(&mut self.ring, entries, self.ring_len, 0)?;
        memory::lengthen(&mut self.nearest, (text.end() - start) as usize, Growth::Exact, [0; TOKEN_RANKS])?;
        self.block_start = start;
        for position in next..text.end() {
            if position as usize & (self.shape.epoch_bytes() - 1) == 0 {
                self.expire(text, position);
            }
            if position - self.ring_start == self.ring_len as u64 {
                self.ring_start = position;
            }
            let context = self.context(text, text.index(position));
            let counter = &mut self.counters[context];
            let count_bits = Rank::new(0, counter.seen.wrapping_sub(counter.expired)).count_bits;
            self.ring[(position - self.ring_start) as usize] = counter.seen << ORDINAL_SHIFT | count_bits;
            if let Some(nearest) = self.nearest.get_mut(position.wrapping_sub(start) as usize) {
                *nearest = counter.latest.map(|latest| (position as u32).wrapping_sub(latest));
            }
            (counter.seen, counter.latest) = (counter.seen.wrapping_add(1), [position as u32, counter.latest[0]]);
        }
        Ok(())
    }

    /// Stops counting the oldest epoch, because a new one starts at `position`.
    #[cold]
    fn expire(&mut self, text: Text<'_>, position: Position) {
        let end = self.shape.oldest(position);
        for position in end.saturating_sub(self.shape.epoch_bytes() as u64).max(self.first)..end {
            let context = self.context(text, text.index(position));
            self.counters[context].expired = self.counters[context].expired.wrapping_add(1);
        }
    }

    #[inline(always)]
    fn context(&self, text: Text<'_>, at: usize) -> usize {
        self.shape.context(before(text.bytes, at))
    }

    #[inline(always)]
    fn index(&self, position: Position) -> usize {
        let (index, wrapped) = position.overflowing_sub(self.ring_start);
        select_unpredictable(wrapped, (index as usize).wrapping_add(self.ring_len), index as usize)
    }

    /// The distances of the lowest ranks at an index in the block. Where there is no such rank, they may be anything.
    #[inline(always)]
    pub fn nearest(&self, text: Text<'_>, at: usize) -> [u32; TOKEN_RANKS] {
        let position = text.start + at as u64;
        let mut nearest = self.nearest[(position - self.block_start) as usize];
        if let Some(shared) = self.ranked_text(position) {
            let own = (self.ring[self.index(position)] >> ORDINAL_SHIFT) as usize;
            for (distance, back) in nearest.iter_mut().skip(own).zip(shared.ranks.after(before(text.bytes, at))) {
                *distance = at as u32 + back;
            }
        }
        nearest
    }

    /// Prefetches what [`rank`](Self::rank) will need.
    #[inline(always)]
    pub fn prefetch(&self, text: Text<'_>, position: Position, distance: u32) {
        let source = position.wrapping_sub(distance.into());
        prefetch(&self.ring, self.index(source));
        prefetch(text.bytes, source.wrapping_sub(text.start) as usize);
    }

    /// The rank of the match at `distance` from index `at`, which is in the block, if it has one that can be coded.
    #[inline(always)]
    pub fn rank(&self, text: Text<'_>, at: usize, distance: u32) -> Option<Rank> {
        let position = text.start + at as u64;
        let Some(shared) = self.ranked_text(position) else { return self.own_rank(text, at, distance) };
        // No epoch has expired yet, so an ordinal is a count.
        let (own, context) = (self.ring[self.index(position)] >> ORDINAL_SHIFT, before(text.bytes, at));
        let value = match (distance as usize).saturating_sub(at) {
            0 => self.own_rank(text, at, distance)?.value,
            back => own + shared.ranks.rank(shared.text.bytes(), context, back)?,
        };
        (value <= Offset::MAX_RANK).then(|| Rank::new(value, own + shared.ranks.after(context).len() as u32))
    }

    #[inline(always)]
    fn own_rank(&self, text: Text<'_>, at: usize, distance: u32) -> Option<Rank> {
        let position = text.start + at as u64;
        let source = position.checked_sub(distance.into())?;
        if source < self.shape.oldest(position) || self.context(text, at) != self.context(text, text.index(source)) {
            return None;
        }
        let (later, earlier) = (self.ring[self.index(position)], self.ring[self.index(source)]);
        let value = ((later >> ORDINAL_SHIFT << ORDINAL_SHIFT).wrapping_sub(earlier >> ORDINAL_SHIFT << ORDINAL_SHIFT)
            >> ORDINAL_SHIFT)
            - 1;
        (value <= Offset::MAX_RANK).then_some(Rank { value, count_bits: later % (1 << ORDINAL_SHIFT) })
    }
}
