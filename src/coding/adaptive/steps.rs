//! A block's symbols, recorded until a coder is picked.

use alloc::vec::Vec;

use super::coder::{Channel, Coder, Interval, SCALE_BITS, Symbol};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::Simd;

/// A symbol or some raw bits, packed into a word.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step(u32);

impl Step {
    const CHANNEL_SHIFT: u32 = 30;
    const COUNT_SHIFT: u32 = 25;

    #[inline(always)]
    pub(super) fn channel(self) -> usize {
        (self.0 >> Self::CHANNEL_SHIFT) as usize
    }

    /// The step's interval, and the power of 2 that it is a share of.
    #[inline(always)]
    pub(super) fn unpack(self) -> (Interval, u32) {
        let field = |shift: u32, bits: u32| self.0 >> shift & ((1 << bits) - 1);
        let raw = Interval { start: field(0, Self::COUNT_SHIFT), frequency: 1 };
        let symbol = Interval { start: field(0, SCALE_BITS), frequency: field(SCALE_BITS, SCALE_BITS) };
        let is_raw = self.channel() == Channel::Raw as usize;
        core::hint::select_unpredictable(is_raw, (raw, field(Self::COUNT_SHIFT, 5)), (symbol, SCALE_BITS))
    }
}

/// The encoding direction: all that a block codes, in order.
#[derive(Debug, Default)]
pub struct Steps(pub(super) Vec<Step>);

impl Steps {
    pub const BYTES_EACH: usize = size_of::<Step>();

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// About how many bits the steps from the `first`th on take.
    pub fn bits_from(&self, first: usize) -> u64 {
        // Their probabilities are multiplied in floating point of our own, as sure ones would round to nothing one by one.
        let (mut mantissa, mut bits) = (1u64 << 63, 0);
        for steps in self.0[first..].chunks(2) {
            mantissa >>= 2 * SCALE_BITS;
            for (interval, scale_bits) in steps.iter().map(|step| step.unpack()) {
                mantissa *= u64::from(interval.frequency);
                bits += i64::from(scale_bits);
            }
            bits += i64::from(mantissa.leading_zeros()) - i64::from(2 * SCALE_BITS);
            mantissa <<= mantissa.leading_zeros();
        }
        bits as u64
    }

    pub fn truncate(&mut self, len: usize) {
        self.0.truncate(len);
    }

    /// Makes room for `more` steps, out of `ceiling` in all, so that recording them cannot fail.
    pub fn reserve(&mut self, more: usize, ceiling: usize) -> Result<()> {
        let len = self.0.len() + more;
        memory::grow(&mut self.0, len, Growth::DoubleUpTo(ceiling))
    }
}

impl Coder for &mut Steps {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, _: S, _: Channel, _: S::Shorts, symbol: Symbol) -> Symbol {
        debug_assert!(symbol < 16 && self.0.len() < self.0.capacity());
        symbol & 15
    }

    #[inline(always)]
    fn narrow(&mut self, channel: Channel, interval: Interval) {
        self.0.push(Step((channel as u32) << Step::CHANNEL_SHIFT | interval.frequency << SCALE_BITS | interval.start));
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        debug_assert!(count <= Step::COUNT_SHIFT && value >> count == 0);
        self.0.push(Step((Channel::Raw as u32) << Step::CHANNEL_SHIFT | count << Step::COUNT_SHIFT | value));
        value
    }
}
