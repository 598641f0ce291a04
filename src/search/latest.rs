//! A hash table of where strings last occurred, which several finders are built on.

use alloc::vec::Vec;

use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::prefetch;

/// A slot holds one position or a few. A stale or wrong position is harmless, because finders always compare the text.
#[derive(Clone, Debug, Default)]
pub struct Latest<Slot = u32> {
    pub slots: Vec<Slot>,
    /// It has 2 to this power of slots, or none for 0.
    pub bits: u32,
}

impl<Slot: Copy + Default> Latest<Slot> {
    /// Empties the table, and keeps the memory.
    pub fn clear(&mut self) {
        self.slots.clear();
        self.bits = 0;
    }

    /// Grows to 2 to the power of `bits` slots. The top bits of a hash choose its slot, so each old slot is copied to all the
    /// new slots that it splits into.
    pub fn grow(&mut self, bits: u32) -> Result<()> {
        memory::lengthen(&mut self.slots, 1 << bits, Growth::Exact, Slot::default())?;
        if (1..bits).contains(&self.bits) {
            (0..1 << bits).rev().for_each(|slot| self.slots[slot] = self.slots[slot >> (bits - self.bits)]);
        }
        self.bits = self.bits.max(bits);
        Ok(())
    }

    #[inline(always)]
    pub fn slot(&self, hash: u64) -> usize {
        (hash >> (64 - self.bits)) as usize
    }

    #[inline(always)]
    pub fn prefetch(&self, slot: usize) {
        prefetch(&self.slots, slot);
    }
}
