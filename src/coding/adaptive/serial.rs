//! The entropy coder of short blocks: a range coder with a 56-bit range and carry propagation.
//!
//! The decoder reads zeros past the end of the payload. So the encoder may end on any number within its final range, and
//! drops trailing zeros. A flush then costs half a byte on average.

use alloc::vec::Vec;

use super::buffer::SymbolBuffer;
use super::coder::Interval;

const RANGE_BITS: u32 = 56;
const FULL: u64 = 1 << RANGE_BITS;
/// A range at or below this is renormalised by one byte.
const NARROW: u64 = FULL >> 8;

/// The largest payload that this many `symbols` can make.
pub fn bound(symbols: usize) -> usize {
    4 * symbols + 8
}

/// Writes the payload into `out`, which is empty and has the capacity given by [`bound`].
pub fn encode(symbols: &SymbolBuffer, out: &mut Vec<u8>) {
    let (mut low, mut range) = (0, FULL);
    for entry in symbols.entries() {
        let (interval, scale_bits) = entry.unpack();
        let unit = range >> scale_bits;
        low = carry(low + unit * u64::from(interval.start), out);
        range = unit * u64::from(interval.frequency);
        while range <= NARROW {
            out.push((low / NARROW) as u8);
            (low, range) = ((low % NARROW) << 8, range << 8);
        }
    }
    // The final range always holds a number that needs one more byte, and may hold one that needs none.
    let whole = low.next_multiple_of(FULL);
    let last = carry(if whole < low + range { whole } else { low.next_multiple_of(NARROW) }, out);
    out.push((last / NARROW) as u8);
    while out.pop_if(|byte| *byte == 0).is_some() {}
}

/// Adds any overflow of `low` to the bytes already written, and returns the rest of it.
#[inline(always)]
fn carry(low: u64, out: &mut [u8]) -> u64 {
    if low >= FULL {
        for byte in out.iter_mut().rev() {
            *byte = byte.wrapping_add(1);
            if *byte != 0 {
                break;
            }
        }
    }
    low % FULL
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
