//! The index of a base: a sample of its positions, called *anchors*, sorted by a hash of their bytes and then by offset.
//!
//! A position is an anchor if the hash of its first eight bytes is small enough. The choice depends only on the content, so a
//! copy has the same anchors as its source. The encoder's far layer works the same way, but keeps only the latest occurrence.
//! That would not do here: code repeats itself, and the latest occurrence is rarely the one that the new version continues.
//! So this index keeps every occurrence, and a search returns those nearest to the expected offset.
//!
//! A larger base has its anchors further apart, which bounds the memory.

use alloc::vec::Vec;

use super::alignment::Shift;
use super::pages::Pages;
use crate::budget::Budget;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{chunk_at, hash_word};

/// The index has up to 2 to this power of shards. Each is sorted separately, so the encoder can pause between them.
const SHARD_BITS: u32 = 10;
/// The average number of entries in one bucket of a shard's directory.
const BUCKET_ENTRIES: usize = 8;
/// How much of the base is scanned between two looks at the budget.
const STEP_BYTES: usize = 32 << 10;

/// Which positions are anchors.
#[derive(Clone, Copy, Debug)]
pub struct Spacing {
    /// One position in 2 to this power is an anchor.
    bits: u32,
    /// How many bytes are hashed for an anchor's key. It is a multiple of eight.
    pub key_bytes: usize,
}

impl Spacing {
    /// A base of up to 256 MiB gets at most 4 Mi anchors, from 4 to 64 bytes apart. A larger one gets at most 16 Mi.
    fn of(size: u64) -> Self {
        let log = size.max(1).next_power_of_two().ilog2();
        let bits = log.saturating_sub(22).clamp(2, 6).max(log.saturating_sub(24));
        Self { bits, key_bytes: [8, 16, 32][usize::from(bits > 3) + usize::from(bits > 5)] }
    }

    /// The key at index `at`, if that is an anchor. A run of one repeated byte has no anchors.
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

    /// The most anchors that the first `bytes` of a base may have. Periodic text could otherwise have one at every other byte.
    fn max_anchors(self, bytes: u64) -> u64 {
        (bytes >> self.bits) * 5 / 4 + 4096
    }
}

#[derive(Default)]
struct Shard {
    /// The low bits of an entry are an offset in the base. The high bits are the part of the key that did not choose the shard.
    entries: Vec<u64>,
    /// The index of the first entry of each bucket, and then the number of entries. An entry's top bits choose its bucket.
    directory: Vec<u32>,
}

impl Shard {
    fn bucket(&self, entry: u64, offset_mask: u64) -> usize {
        ((((entry & !offset_mask) >> 32) * (self.directory.len() as u64 - 1)) >> 32) as usize
    }

    fn sort(&mut self, offset_mask: u64) -> Result<()> {
        memory::trim(&mut self.entries);
        self.entries.sort_unstable();
        memory::lengthen(&mut self.directory, self.entries.len() / BUCKET_ENTRIES + 2, Growth::Exact, 0)?;
        for index in 0..self.entries.len() {
            let bucket = self.bucket(self.entries[index], offset_mask);
            self.directory[bucket + 1] += 1;
        }
        for bucket in 1..self.directory.len() {
            self.directory[bucket] += self.directory[bucket - 1];
        }
        Ok(())
    }
}

pub struct Anchors {
    pub spacing: Spacing,
    shard_bits: u32,
    offset_mask: u64,
    shards: Vec<Shard>,
    /// The progress of building: the bytes scanned, the anchors found in them, and the shards sorted.
    scanned: u64,
    count: u64,
    sorted: usize,
}

impl Anchors {
    /// An index for a base of `size` bytes, which is yet to be built.
    pub fn new(size: u64) -> Self {
        let (spacing, log) = (Spacing::of(size), size.max(1).next_power_of_two().ilog2());
        let shard_bits = log.saturating_sub(spacing.bits + 12).clamp(1, SHARD_BITS);
        Self { spacing, shard_bits, offset_mask: (1 << log) - 1, shards: Vec::new(), scanned: 0, count: 0, sorted: 0 }
    }

    /// The peak heap while the index is built.
    pub fn memory(size: u64) -> u64 {
        let Self { spacing, shard_bits, .. } = Self::new(size);
        // An entry takes 8 bytes. Shards grow by a quarter at a time, and a shard is held twice while it is reallocated.
        let most = spacing.max_anchors(size).min(size);
        most * 21 + (1 << shard_bits) * (size_of::<Shard>() as u64 + 256)
    }

    /// Spends `budget` on building, and returns whether that is done.
    pub fn build(&mut self, pages: &mut Pages, budget: &mut Budget) -> Result<bool> {
        let size = pages.size();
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

    /// Adds the anchors in the first `STEP_BYTES` of `bytes`. The rest of `bytes` completes their keys.
    fn scan(&mut self, bytes: &[u8]) -> Result<()> {
        let (spacing, mut last) = (self.spacing, None);
        for at in 0..bytes.len().min(STEP_BYTES) {
            let Some(key) = spacing.key(bytes, at) else { continue };
            let offset = self.scanned + at as u64;
            if last.replace(key) != Some(key) && self.count < spacing.max_anchors(offset) {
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

    /// The shifts that map index `at` to anchors with `key`: up to `each_side` on each side of the `expected` shift.
    #[inline]
    pub fn shifts_near(
        &self,
        key: u64,
        at: usize,
        expected: Shift,
        each_side: usize,
    ) -> impl Iterator<Item = Shift> + use<'_> {
        let (shard, wanted) = self.locate(key, ((at as i64 + expected).max(0) as u64).min(self.offset_mask));
        let (shard, mask) = (&self.shards[shard], self.offset_mask);
        let bucket = shard.bucket(wanted, mask);
        let entries = &shard.entries[shard.directory[bucket] as usize..shard.directory[bucket + 1] as usize];
        let middle = entries.partition_point(|&entry| entry < wanted);
        let nearest = &entries[middle.saturating_sub(each_side)..entries.len().min(middle + each_side)];
        nearest
            .iter()
            .filter(move |&&entry| (entry ^ wanted) <= mask)
            .map(move |entry| (entry & mask) as i64 - at as i64)
    }
}
