//! The entropy coder of short blocks: a range coder with a 56-bit range and carry propagation.
//!
//! The decoder reads zeros past the end of the payload. So the encoder may end on any number within its final range, and
//! drops trailing zeros. A flush then costs half a byte on average.

use core::ops::Range;

use super::buffer::SymbolBuffer;
use super::coder::Interval;
use crate::simd::{Kernel, Simd, dispatch};

const RANGE_BITS: u32 = 56;
const FULL: u64 = 1 << RANGE_BITS;
/// A range at or below this is renormalised by one byte.
const NARROW: u64 = FULL >> 8;

/// The size of the buffer that [`encode`] needs for this many `symbols`.
pub fn bound(symbols: usize) -> usize {
    4 * symbols + 8
}

/// Writes the payload into `out`, which has at least the length given by [`bound`], and returns where it lies.
pub fn encode(symbols: &SymbolBuffer, out: &mut [u8]) -> Range<usize> {
    dispatch(Encode { symbols, out })
}

/// This uses no vectors. It is a kernel for the sake of the fast shifts and bit counts that come with AVX2.
struct Encode<'a> {
    symbols: &'a SymbolBuffer,
    out: &'a mut [u8],
}

impl Kernel for Encode<'_> {
    type Output = Range<usize>;

    /// Whether a symbol emits a byte or causes a carry is unpredictable, so the loop branches on neither. `low` holds the
    /// last byte emitted in its top eight bits, above the range. That byte absorbs 255 of 256 carries. All of `low` is
    /// stored after each symbol, and `at` advances by the number of bytes that are final. `out[0]` is a dummy first byte.
    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Range<usize> {
        let Self { symbols, out } = self;
        let (mut low, mut range, mut at) = (0, FULL, 0);
        for entry in symbols.entries() {
            let (interval, scale_bits) = entry.unpack();
            let unit = range >> scale_bits;
            low = add(low, unit * u64::from(interval.start), out, at);
            range = unit * u64::from(interval.frequency);
            let shift = ((range - 1).leading_zeros() - (u64::BITS - RANGE_BITS)) & !7;
            (low, range, at) = (low << shift, range << shift, at + shift as usize / 8);
        }
        // The final range always holds a number that needs one more byte, and may hold one that needs none.
        let to_multiple = |of: u64| low.wrapping_neg() % of;
        add(low, to_multiple(if to_multiple(FULL) < range { FULL } else { NARROW }), out, at);
        1..out[1..at + 2].iter().rposition(|&byte| byte != 0).map_or(1, |last| last + 2)
    }
}

/// Stores `low + more` at index `at`, carries any overflow into the bytes before, and returns the sum.
#[inline(always)]
fn add(low: u64, more: u64, out: &mut [u8], at: usize) -> u64 {
    #[cold]
    fn carry(earlier: &mut [u8]) {
        for byte in earlier.iter_mut().rev() {
            *byte = byte.wrapping_add(1);
            if *byte != 0 {
                break;
            }
        }
    }
    let (sum, overflows) = low.overflowing_add(more);
    if overflows {
        carry(&mut out[..at]);
    }
    out[at..at + 8].copy_from_slice(&sum.to_be_bytes());
    sum
}

/// The decoder's state.
#[derive(Clone, Copy, Debug)]
pub struct State {
    /// How far the payload's value lies above the low end of the range. It stays below `range`.
    code: u64,
    range: u64,
    read_bytes: usize,
    /// Whether the value ever fell in the remainder that rounding leaves at the top of a range. No symbol is coded there.
    is_invalid: bool,
}

impl State {
    pub fn start(payload: &[u8]) -> Self {
        let mut state = Self { code: 0, range: 1, read_bytes: 0, is_invalid: false };
        state.refill(payload);
        state
    }

    #[inline(always)]
    fn refill(&mut self, payload: &[u8]) {
        while self.range <= NARROW {
            self.code = self.code << 8 | u64::from(payload.get(self.read_bytes).copied().unwrap_or(0));
            self.range <<= 8;
            self.read_bytes += 1;
        }
    }

    /// Divides the range into 2 to the `scale_bits` units, and returns the unit that the payload's value lies in.
    #[inline(always)]
    pub fn point(&mut self, scale_bits: u32) -> u32 {
        self.range >>= scale_bits;
        if self.code >= self.range << scale_bits {
            (self.code, self.is_invalid) = (0, true);
        }
        (self.code / self.range) as u32
    }

    /// Consumes the `interval` that holds the last [`point`](Self::point).
    #[inline(always)]
    pub fn narrow(&mut self, payload: &[u8], interval: Interval) {
        self.code -= self.range * u64::from(interval.start);
        self.range *= u64::from(interval.frequency);
        self.refill(payload);
    }

    #[inline(always)]
    pub fn bits(&mut self, payload: &[u8], count: u32) -> u32 {
        let start = self.point(count);
        self.narrow(payload, Interval { start, frequency: 1 });
        start
    }

    #[inline(always)]
    pub fn is_complete(&self, payload: &[u8]) -> bool {
        !self.is_invalid && self.read_bytes >= payload.len()
    }
}
