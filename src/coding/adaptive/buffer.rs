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
        // The price tables would round each nearly certain symbol to zero bits, so this sum has 16 fractional bits.
        // It is added up in chunks, so that each chunk's sum fits in 32 bits.
        let price = |(interval, scale_bits): (Interval, u32)| (scale_bits << 16) - log2(interval.frequency);
        let sum = |entries: &[Entry]| entries.iter().map(|entry| price(entry.unpack())).sum::<u32>();
        self.0[first..].chunks(1 << 10).map(|entries| u64::from(sum(entries))).sum::<u64>() >> 16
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

/// log₂ of a frequency with 16 fractional bits, to within a hundredth of a bit.
///
/// The conversion to a float is exact on every platform, and loops over it vectorise. Read as an integer, the float's
/// exponent and mantissa m give the logarithm with m in place of log₂(1 + m). Adding 0.346 · m · (1 − m) corrects that.
#[inline(always)]
fn log2(frequency: u32) -> u32 {
    let linear = ((frequency as i32 as f32).to_bits() >> 7) - (127 << 16);
    let product = |a: u16, b: u16| ((u32::from(a) * u32::from(b)) >> 16) as u16;
    linear + u32::from(product(product(linear as u16, !(linear as u16)), 22_675))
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_estimate_is_within_a_hundredth_of_a_bit_for_each_symbol() {
        for frequency in (1..1 << SCALE_BITS).step_by(7) {
            let mut symbols = SymbolBuffer::default();
            (0..1000).for_each(|_| symbols.narrow(Channel::Token, Interval { start: 0, frequency }));
            symbols.bits(25, 0);
            let exact = 1000.0 * (f64::from(SCALE_BITS) - f64::from(frequency).log2()) + 25.0;
            assert!((symbols.bits_from(0) as f64 - exact).abs() <= 10.0, "{frequency}");
        }
    }
}
