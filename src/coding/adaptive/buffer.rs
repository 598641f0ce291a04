//! The encoding direction: a block's symbols, recorded until the block ends and an entropy coder is picked.

use alloc::vec::Vec;

use super::coder::{Channel, Coder, Interval, SCALE_BITS, Symbol};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::Simd;

/// A symbol's interval or some raw bits, packed into a word with its channel.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry(u32);

impl Entry {
    const CHANNEL_SHIFT: u32 = 30;
    const COUNT_SHIFT: u32 = 25;

    #[inline(always)]
    pub(super) fn channel(self) -> usize {
        (self.0 >> Self::CHANNEL_SHIFT) as usize
    }

    /// The interval, and log₂ of the scale that it is part of. Raw bits are an interval of width 1.
    #[inline(always)]
    pub(super) fn unpack(self) -> (Interval, u32) {
        let field = |shift: u32, bits: u32| self.0 >> shift & ((1 << bits) - 1);
        let raw = Interval { start: field(0, Self::COUNT_SHIFT), frequency: 1 };
        let symbol = Interval { start: field(0, SCALE_BITS), frequency: field(SCALE_BITS, SCALE_BITS) };
        let is_raw = self.channel() == Channel::Raw as usize;
        core::hint::select_unpredictable(is_raw, (raw, field(Self::COUNT_SHIFT, 5)), (symbol, SCALE_BITS))
    }
}

/// Everything that a block codes, in order. A field of raw bits counts as one symbol.
#[derive(Debug, Default)]
pub struct SymbolBuffer(Vec<Entry>);

impl SymbolBuffer {
    pub const BYTES_EACH: usize = size_of::<Entry>();

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn entries(&self) -> &[Entry] {
        &self.0
    }

    /// About how many bits the symbols from index `first` on will take.
    pub fn bits_from(&self, first: usize) -> u64 {
        // Adding up prices would round each nearly certain symbol to zero bits. So the probabilities are multiplied, with
        // an integer mantissa and exponent, which give the same result on every platform.
        let (mut mantissa, mut bits) = (1u64 << 63, 0);
        for pair in self.0[first..].chunks(2) {
            mantissa >>= 2 * SCALE_BITS;
            for (interval, scale_bits) in pair.iter().map(|entry| entry.unpack()) {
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

    /// Makes room for `more` symbols, so that recording them cannot fail. Spare capacity stops at `ceiling` symbols.
    pub fn reserve(&mut self, more: usize, ceiling: usize) -> Result<()> {
        let len = self.0.len() + more;
        memory::grow(&mut self.0, len, Growth::DoubleUpTo(ceiling))
    }
}

impl Coder for SymbolBuffer {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, _: S, _: Channel, _: S::Shorts, symbol: Symbol) -> Symbol {
        debug_assert!(symbol < 16 && self.0.len() < self.0.capacity());
        symbol & 15
    }

    #[inline(always)]
    fn narrow(&mut self, channel: Channel, interval: Interval) {
        self.0
            .push(Entry((channel as u32) << Entry::CHANNEL_SHIFT | interval.frequency << SCALE_BITS | interval.start));
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        debug_assert!(count <= Entry::COUNT_SHIFT && value >> count == 0);
        self.0.push(Entry((Channel::Raw as u32) << Entry::CHANNEL_SHIFT | count << Entry::COUNT_SHIFT | value));
        value
    }
}
