//! Each position's number within its context. The rank of a match is the difference of two such numbers.

use alloc::{sync::Arc, vec::Vec};
use core::hint::select_unpredictable;

use super::name::Name;
use super::rank::{EPOCHS, Rank, RankShape};
use crate::coding::PreparedDictionary;
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::memory::{self, Growth};
use crate::simd::prefetch;
use crate::text::{Position, Text, before};

/// An entry is an ordinal, which wraps, above this many bits of the position's crowd.
const CROWD_BITS: u32 = 5;
const OWN_RANKS: usize = Name::OWN_RANKS as usize;

#[derive(Clone, Copy, Debug, Default)]
struct Counter {
    seen: u32,
    /// How many of those are in epochs that no longer count.
    expired: u32,
    /// The low bits of the latest positions, latest first.
    latest: [u32; OWN_RANKS],
}

#[derive(Debug, Default)]
pub struct Ordinals {
    shape: RankShape,
    /// By context, or empty if all is yet to be built from the window.
    counters: Vec<Counter>,
    /// The entries of the latest `ring_len` positions.
    ring: Vec<u32>,
    ring_len: usize,
    /// The position that is now at the ring's start.
    lap_start: Position,
    /// The first position that was entered.
    first: Position,
    pub block_start: Position,
    /// For each position of the block, the distances of the ranks that have a token of their own.
    nearest: Vec<[u32; OWN_RANKS]>,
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
        shape.contexts() * size_of::<Counter>() + 4 * (ring_len + OWN_RANKS * header.block_bytes())
    }

    /// Makes room for a frame of `bytes`.
    pub fn reserve(&mut self, bytes: usize, block_bytes: usize) -> Result<()> {
        memory::reserve_table(&mut self.ring, bytes.min(self.ring_len), self.ring_len)?;
        memory::grow(&mut self.nearest, bytes.min(block_bytes), Growth::Exact)
    }

    pub fn restart(&mut self) {
        self.counters.clear();
    }

    /// Gives back all memory. What is needed of it is built again from the window.
    pub fn shrink(&mut self) {
        (self.counters, self.ring, self.nearest, self.block_start) = Default::default();
    }

    /// As [`restart`](Self::restart) after a frame of only these `bytes`, in a time that depends on them alone.
    pub fn forget(&mut self, bytes: &[u8]) {
        for at in 0..bytes.len() {
            if let Some(counter) = self.counters.get_mut(self.shape.context(before(bytes, at))) {
                *counter = Counter::default();
            }
        }
    }

    /// The dictionary, if it is in reach of the present block.
    #[inline(always)]
    pub fn prepared(&self) -> Option<&PreparedDictionary> {
        self.prepared.as_deref().filter(|_| self.block_start < self.window_bytes.into())
    }

    /// The dictionary, if its positions have ranks at `position`.
    #[inline(always)]
    fn ranked_text(&self, position: Position) -> Option<&PreparedDictionary> {
        self.prepared().filter(|_| self.shape.oldest(position) == 0)
    }

    /// Enters the block from `start` to the end of `text`, which follows the last one or a restart.
    pub fn enter_block(&mut self, text: Text<'_>, start: Position) -> Result<()> {
        let mut next = start;
        if self.counters.is_empty() {
            memory::lengthen(&mut self.counters, self.shape.contexts(), Growth::Exact, Counter::default())?;
            next = self.shape.oldest(start);
            (self.first, self.lap_start) = (next, next);
        }
        let entries = (text.end() - self.first).min(self.ring_len as u64) as usize;
        memory::lengthen_table(&mut self.ring, entries, self.ring_len, 0)?;
        memory::lengthen(&mut self.nearest, (text.end() - start) as usize, Growth::Exact, [0; OWN_RANKS])?;
        self.block_start = start;
        for position in next..text.end() {
            if position as usize & (self.shape.epoch_bytes() - 1) == 0 {
                self.expire(text, position);
            }
            if position - self.lap_start == self.ring_len as u64 {
                self.lap_start = position;
            }
            let context = self.context(text, text.index(position));
            let counter = &mut self.counters[context];
            let crowd = Rank::crowd_of(counter.seen.wrapping_sub(counter.expired));
            self.ring[(position - self.lap_start) as usize] = counter.seen << CROWD_BITS | crowd;
            if let Some(nearest) = self.nearest.get_mut(position.wrapping_sub(start) as usize) {
                *nearest = counter.latest.map(|latest| (position as u32).wrapping_sub(latest));
            }
            (counter.seen, counter.latest) = (counter.seen.wrapping_add(1), [position as u32, counter.latest[0]]);
        }
        Ok(())
    }

    /// Stops counting the epoch that the one from `position` on pushes out.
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
        let (index, lapped) = position.overflowing_sub(self.lap_start);
        select_unpredictable(lapped, (index as usize).wrapping_add(self.ring_len), index as usize)
    }

    /// The distances of the lowest ranks at an index in the block. Where there is no such rank, they may be anything.
    #[inline(always)]
    pub fn nearest(&self, text: Text<'_>, at: usize) -> [u32; OWN_RANKS] {
        let position = text.start + at as u64;
        let mut nearest = self.nearest[(position - self.block_start) as usize];
        if let Some(shared) = self.ranked_text(position) {
            let own = (self.ring[self.index(position)] >> CROWD_BITS) as usize;
            for (distance, back) in nearest.iter_mut().skip(own).zip(shared.ranks.after(before(text.bytes, at))) {
                *distance = at as u32 + back;
            }
        }
        nearest
    }

    /// Starts to fetch what [`rank`](Self::rank) will need.
    #[inline(always)]
    pub fn prefetch(&self, text: Text<'_>, position: Position, distance: u32) {
        let source = position.wrapping_sub(distance.into());
        prefetch(&self.ring, self.index(source));
        prefetch(text.bytes, source.wrapping_sub(text.start) as usize);
    }

    /// The rank of the match at `distance` from index `at`, which is in the block, if it has one that can be named.
    #[inline(always)]
    pub fn rank(&self, text: Text<'_>, at: usize, distance: u32) -> Option<Rank> {
        let position = text.start + at as u64;
        let Some(shared) = self.ranked_text(position) else { return self.own_rank(text, at, distance) };
        // No epoch has expired yet, so an ordinal is a count.
        let (own, context) = (self.ring[self.index(position)] >> CROWD_BITS, before(text.bytes, at));
        let value = match (distance as usize).saturating_sub(at) {
            0 => self.own_rank(text, at, distance)?.value,
            back => own + shared.ranks.rank(shared.text.bytes(), context, back)?,
        };
        (value <= Name::MAX_RANK)
            .then(|| Rank { value, crowd: Rank::crowd_of(own + shared.ranks.after(context).len() as u32) })
    }

    #[inline(always)]
    fn own_rank(&self, text: Text<'_>, at: usize, distance: u32) -> Option<Rank> {
        let position = text.start + at as u64;
        let source = position.checked_sub(distance.into())?;
        if source < self.shape.oldest(position) || self.context(text, at) != self.context(text, text.index(source)) {
            return None;
        }
        let (later, earlier) = (self.ring[self.index(position)], self.ring[self.index(source)]);
        let value =
            ((later >> CROWD_BITS << CROWD_BITS).wrapping_sub(earlier >> CROWD_BITS << CROWD_BITS) >> CROWD_BITS) - 1;
        (value <= Name::MAX_RANK).then_some(Rank { value, crowd: later % (1 << CROWD_BITS) })
    }
}
