//! A range coder. The decoder reads zeros past the payload, so a flush costs half a byte on average.

use alloc::vec::Vec;

use super::coder::{Channel, Coder, Interval, SCALE_BITS, Symbol, SymbolReader, symbol_at};
use super::steps::Steps;
use crate::simd::Simd;

const RANGE_BITS: u32 = 56;
const FULL: u64 = 1 << RANGE_BITS;
/// At or below this, the range takes in another byte.
const NARROW: u64 = FULL >> 8;

/// The most bytes that so many `steps` can take.
pub fn bound(steps: usize) -> usize {
    4 * steps + 8
}

/// Writes the payload into `out`, which is empty and has room for the [`bound`].
pub fn encode(steps: &Steps, out: &mut Vec<u8>) {
    let (mut low, mut range) = (0, FULL);
    for step in &steps.0 {
        let (interval, scale_bits) = step.unpack();
        let unit = range >> scale_bits;
        low = carry(low + unit * u64::from(interval.start), out);
        range = unit * u64::from(interval.frequency);
        while range <= NARROW {
            out.push((low / NARROW) as u8);
            (low, range) = ((low % NARROW) << 8, range << 8);
        }
    }
    // The range is wide enough to hold a number with one more byte, and may hold one with none.
    let whole = low.next_multiple_of(FULL);
    let last = carry(if whole < low + range { whole } else { low.next_multiple_of(NARROW) }, out);
    out.push((last / NARROW) as u8);
    while out.pop_if(|byte| *byte == 0).is_some() {}
}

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

#[derive(Clone, Copy, Debug)]
pub struct Checkpoint {
    /// How far above the range's low end the payload lies. It stays below `range`.
    code: u64,
    range: u64,
    read_bytes: usize,
    /// Whether the payload fell in the sliver of a range that no symbol has.
    stray: bool,
}

impl Checkpoint {
    pub fn start(payload: &[u8]) -> Self {
        let mut decoder = Decoder { payload, checkpoint: Self { code: 0, range: 1, read_bytes: 0, stray: false } };
        decoder.refill();
        decoder.checkpoint
    }
}

pub struct Decoder<'a> {
    payload: &'a [u8],
    checkpoint: Checkpoint,
}

impl Decoder<'_> {
    #[inline(always)]
    fn refill(&mut self) {
        let checkpoint = &mut self.checkpoint;
        while checkpoint.range <= NARROW {
            checkpoint.code =
                checkpoint.code << 8 | u64::from(self.payload.get(checkpoint.read_bytes).copied().unwrap_or(0));
            checkpoint.range <<= 8;
            checkpoint.read_bytes += 1;
        }
    }

    /// Cuts the range into 2 to the `scale_bits` units, and finds the one that the payload lies in.
    #[inline(always)]
    fn point(&mut self, scale_bits: u32) -> u32 {
        let checkpoint = &mut self.checkpoint;
        checkpoint.range >>= scale_bits;
        if checkpoint.code >= checkpoint.range << scale_bits {
            (checkpoint.code, checkpoint.stray) = (0, true);
        }
        (checkpoint.code / checkpoint.range) as u32
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, _: Channel, bounds: S::Shorts, _: Symbol) -> Symbol {
        symbol_at(simd, bounds, self.point(SCALE_BITS))
    }

    #[inline(always)]
    fn narrow(&mut self, _: Channel, interval: Interval) {
        self.checkpoint.code -= self.checkpoint.range * u64::from(interval.start);
        self.checkpoint.range *= u64::from(interval.frequency);
        self.refill();
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> u32 {
        let start = self.point(count);
        self.narrow(Channel::Raw, Interval { start, frequency: 1 });
        start
    }
}

impl<'a> SymbolReader<'a> for Decoder<'a> {
    type Checkpoint = Checkpoint;

    #[inline(always)]
    fn resume(payload: &'a [u8], checkpoint: Checkpoint) -> Self {
        Self { payload, checkpoint }
    }

    #[inline(always)]
    fn checkpoint(&self) -> Checkpoint {
        self.checkpoint
    }

    #[inline(always)]
    fn is_complete(&self) -> bool {
        !self.checkpoint.stray && self.checkpoint.read_bytes >= self.payload.len()
    }
}
