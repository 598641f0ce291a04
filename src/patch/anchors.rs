//! The far layer of a base: its anchors, sorted by what follows them and then by place.
//!
//! As in a window's far layer, content chooses the anchors, so a copy has the same as its source. But code repeats itself,
//! and the latest occurrence is rarely the one that a new version continues. So all are kept, and a search gives those
//! nearest to where it expects one. The larger the base, the further apart they lie, which bounds their memory.

use alloc::vec::Vec;

use super::pages::Pages;
use crate::budget::Budget;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{chunk_at, hash_word};

/// Each shard is sorted by itself, which is a short step.
const SHARD_BITS: u32 = 10;
/// On average, so many entries share a place in a shard's directory.
const CROWD: usize = 8;
const STEP_BYTES: usize = 32 << 10;

/// Which positions are anchors.
#[derive(Clone, Copy, Debug)]
pub struct Spacing {
    /// One position in 2 to this power is.
    bits: u32,
    /// How many bytes make up its key: whole words.
    pub key_bytes: usize,
}

impl Spacing {
    /// Up to 4 Mi anchors while that keeps them within 64 bytes of each other, and never more than 16 Mi.
    fn of(size: u64) -> Self {
        let log = size.max(1).next_power_of_two().ilog2();
        let bits = log.saturating_sub(22).clamp(2, 6).max(log.saturating_sub(24));
        Self { bits, key_bytes: [8, 16, 32][usize::from(bits > 3) + usize::from(bits > 5)] }
    }

    /// The key at index `at`, if that is an anchor. A run of one byte has none.
    #[inline(always)]
    pub fn key(self, bytes: &[u8], at: usize) -> Option<u64> {
        let word = u64::from_le_bytes(*chunk_at(bytes, at)?);
        if hash_word(word, 8) > u64::MAX >> self.bits || word == word.rotate_left(8) {
            return None;
        }
        let mix = |hash: u64| (hash ^ hash >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let words = bytes.get(at..at + self.key_bytes)?.as_chunks().0;
        Some(words.iter().fold(0, |hash, &word| mix(mix(hash ^ u64::from_le_bytes(word)))))
    }

    /// The most that the first `bytes` of a base may have. Periodic text could have one at every other byte.
    fn most(self, bytes: u64) -> u64 {
        (bytes >> self.bits) * 5 / 4 + 4096
    }
}

#[derive(Default)]
struct Shard {
    /// Each is a key's bits after those that chose the shard, above an offset in the base.
    entries: Vec<u64>,
    /// Where the entries start that have each value of the top bits, and where the last end.
    directory: Vec<u32>,
}

impl Shard {
    fn place(&self, entry: u64, offset_mask: u64) -> usize {
        ((((entry & !offset_mask) >> 32) * (self.directory.len() as u64 - 1)) >> 32) as usize
    }

    fn sort(&mut self, offset_mask: u64) -> Result<()> {
        memory::trim(&mut self.entries);
        self.entries.sort_unstable();
        memory::lengthen(&mut self.directory, self.entries.len() / CROWD + 2, Growth::Exact, 0)?;
        for index in 0..self.entries.len() {
            let place = self.place(self.entries[index], offset_mask);
            self.directory[place + 1] += 1;
        }
        for place in 1..self.directory.len() {
            self.directory[place] += self.directory[place - 1];
        }
        Ok(())
    }
}

pub struct Anchors {
    pub spacing: Spacing,
    shard_bits: u32,
    offset_mask: u64,
    shards: Vec<Shard>,
    /// How far the building has come: bytes, the anchors in them, and then shards.
    scanned: u64,
    count: u64,
    sorted: usize,
}

impl Anchors {
    /// Those of a base of `size` bytes, yet to be built.
    pub fn new(size: u64) -> Self {
        let (spacing, log) = (Spacing::of(size), size.max(1).next_power_of_two().ilog2());
        let shard_bits = log.saturating_sub(spacing.bits + 12).clamp(1, SHARD_BITS);
        Self { spacing, shard_bits, offset_mask: (1 << log) - 1, shards: Vec::new(), scanned: 0, count: 0, sorted: 0 }
    }

    /// The heap while they are built.
    pub fn memory(size: u64) -> u64 {
        let Self { spacing, shard_bits, .. } = Self::new(size);
        // Shards grow by a quarter, and the one that is moved is held twice.
        let most = spacing.most(size).min(size);
        most * 21 + (1 << shard_bits) * (size_of::<Shard>() as u64 + 256)
    }

    /// Spends `budget` on building, and returns whether that is done.
    pub fn build(&mut self, pages: &mut Pages, budget: &mut Budget) -> Result<bool> {
        let size = pages.base.size();
        memory::grow(&mut self.shards, 1 << self.shard_bits, Growth::Exact)?;
        self.shards.resize_with(1 << self.shard_bits, Shard::default);
        while self.sorted < self.shards.len() && !budget.is_spent() {
            if self.scanned < size {
                let end = size.min(self.scanned + (STEP_BYTES + self.spacing.key_bytes) as u64);
                self.scan(pages.view(self.scanned..end)?)?;
                budget.spend(STEP_BYTES / 16);
            } else {
                self.shards[self.sorted].sort(self.offset_mask)?;
                budget.spend(self.shards[self.sorted].entries.len() / 4);
                self.sorted += 1;
            }
        }
        Ok(self.sorted == self.shards.len())
    }

    /// Enters the anchors of the next step, with which `bytes` start.
    fn scan(&mut self, bytes: &[u8]) -> Result<()> {
        let (spacing, mut last) = (self.spacing, None);
        for at in 0..bytes.len().min(STEP_BYTES) {
            let Some(key) = spacing.key(bytes, at) else { continue };
            let offset = self.scanned + at as u64;
            if last.replace(key) != Some(key) && self.count < spacing.most(offset) {
                let (shard, entry) = self.locate(key, offset);
                let entries = &mut self.shards[shard].entries;
                let len = entries.len();
                memory::grow(entries, len + 1, Growth::DoubleUpTo(len + len / 4 + 16))?;
                entries.push(entry);
                self.count += 1;
            }
        }
        self.scanned += STEP_BYTES as u64;
        Ok(())
    }

    #[inline(always)]
    fn locate(&self, key: u64, offset: u64) -> (usize, u64) {
        ((key >> (64 - self.shard_bits)) as usize, key << self.shard_bits & !self.offset_mask | offset)
    }

    /// The offsets of up to `each_side` anchors with `key` on each side of `expected`.
    #[inline]
    pub fn near(&self, key: u64, expected: u64, each_side: usize) -> impl Iterator<Item = u64> {
        let (shard, wanted) = self.locate(key, expected.min(self.offset_mask));
        let (shard, mask) = (&self.shards[shard], self.offset_mask);
        let place = shard.place(wanted, mask);
        let crowd = &shard.entries[shard.directory[place] as usize..shard.directory[place + 1] as usize];
        let middle = crowd.partition_point(|&entry| entry < wanted);
        let nearest = &crowd[middle.saturating_sub(each_side)..crowd.len().min(middle + each_side)];
        nearest.iter().filter(move |&&entry| (entry ^ wanted) <= mask).map(move |entry| entry & mask)
    }
}
