//! A quick estimate of what bytes cost to compress, for choices that must be made before any block is coded.
//!
//! The model predicts each byte from the bytes that last followed the same 2, 4 and 8 bytes. It charges for whether any
//! prediction was right, and after a miss for the byte itself, both at adaptive frequencies. It leaves out the cost of saying
//! which prediction was right, which roughly makes up for being far simpler than a real coding.
//!
//! Running a real encoder instead would be more exact, but would need its own window, and would give no cost for each range.

use alloc::vec::Vec;

use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::hash_word;

/// A size in 256ths of a bit.
pub type Cost = u64;
pub const BIT: Cost = 256;

/// The lengths of the contexts in bytes.
const ORDERS: [u32; 3] = [2, 4, 8];
const TABLE_BITS: u32 = 15;
/// Counts are halved when their total reaches this, so that the frequencies follow the data.
const MAX_TOTAL: u32 = 1 << 13;

/// The binary logarithm of `value`, interpolated linearly between powers of two. Zero counts as one.
#[inline(always)]
pub fn log2(value: u64) -> Cost {
    let whole = (value | 1).ilog2();
    u64::from(whole) * BIT + (value << (63 - whole) >> 55) % BIT
}

#[derive(Clone, Copy)]
struct Histogram<const N: usize> {
    counts: [u16; N],
    total: u32,
}

impl<const N: usize> Default for Histogram<N> {
    fn default() -> Self {
        Self { counts: [1; N], total: N as u32 }
    }
}

impl<const N: usize> Histogram<N> {
    /// Returns the cost of `symbol`, and counts it.
    #[inline(always)]
    fn code(&mut self, symbol: usize) -> Cost {
        let cost = log2(self.total.into()) - log2(self.counts[symbol].into());
        self.counts[symbol] += 2;
        self.total += 2;
        if self.total >= MAX_TOTAL {
            self.counts = self.counts.map(|count| count.div_ceil(2));
            self.total = self.counts.iter().map(|&count| u32::from(count)).sum();
        }
        cost
    }
}

#[derive(Default)]
pub struct CostModel {
    /// For each order, the byte that last followed each hashed context. It is empty until first used.
    predictions: Vec<u8>,
    /// The last eight bytes, the latest lowest.
    context: u64,
    /// One bit for each recent byte, set if it was predicted.
    history: usize,
    /// How often bytes are predicted, for each value of the last five bits of `history`.
    hits: [Histogram<2>; 32],
    missed_bytes: Histogram<256>,
}

impl CostModel {
    pub const MEMORY: usize = ORDERS.len() << TABLE_BITS;

    /// Forgets all bytes and keeps the memory.
    pub fn restart(&mut self) {
        self.predictions.clear();
        *self = Self { predictions: core::mem::take(&mut self.predictions), ..Self::default() };
    }

    /// Returns the cost of `bytes`, and learns from them.
    pub fn code(&mut self, bytes: &[u8]) -> Result<Cost> {
        memory::lengthen(&mut self.predictions, Self::MEMORY, Growth::Exact, 0)?;
        let mut cost = 0;
        for &byte in bytes {
            let mut is_hit = false;
            for (table, order) in self.predictions.chunks_exact_mut(1 << TABLE_BITS).zip(ORDERS) {
                let slot = (hash_word(self.context, order) >> (64 - TABLE_BITS)) as usize;
                is_hit |= core::mem::replace(&mut table[slot], byte) == byte;
            }
            cost += self.hits[self.history % self.hits.len()].code(is_hit.into());
            if !is_hit {
                cost += self.missed_bytes.code(byte.into());
            }
            (self.context, self.history) =
                (self.context << 8 | u64::from(byte), self.history << 1 | usize::from(is_hit));
        }
        Ok(cost)
    }
}
