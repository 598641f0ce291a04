//! A range coder. The decoder reads zeros past the payload, so a flush costs half a byte on average.

use super::{Coder, Lane, Reader, SCALE_BITS, Span, Steps, Symbol, symbol_at};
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
        let (span, scale_bits) = step.unpack();
        let unit = range >> scale_bits;
        low = carry(low + unit * u64::from(span.start), out);
        range = unit * u64::from(span.frequency);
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
pub struct Place {
    /// How far above the range's low end the payload lies. It stays below `range`.
    code: u64,
    range: u64,
    read_bytes: usize,
    /// Whether the payload fell in the sliver of a range that no symbol has.
    stray: bool,
}

impl Place {
    pub fn start(payload: &[u8]) -> Self {
        let mut decoder = Decoder { payload, place: Self { code: 0, range: 1, read_bytes: 0, stray: false } };
        decoder.refill();
        decoder.place
    }
}

pub struct Decoder<'a> {
    payload: &'a [u8],
    place: Place,
}

impl Decoder<'_> {
    #[inline(always)]
    fn refill(&mut self) {
        let place = &mut self.place;
        while place.range <= NARROW {
            place.code = place.code << 8 | u64::from(self.payload.get(place.read_bytes).copied().unwrap_or(0));
            place.range <<= 8;
            place.read_bytes += 1;
        }
    }

    /// Cuts the range into 2 to the `scale_bits` units, and finds the one that the payload lies in.
    #[inline(always)]
    fn point(&mut self, scale_bits: u32) -> u32 {
        let place = &mut self.place;
        place.range >>= scale_bits;
        if place.code >= place.range << scale_bits {
            (place.code, place.stray) = (0, true);
        }
        (place.code / place.range) as u32
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, _: Lane, bounds: S::Shorts, _: Symbol) -> Symbol {
        symbol_at(simd, bounds, self.point(SCALE_BITS))
    }

    #[inline(always)]
    fn narrow(&mut self, _: Lane, span: Span) {
        self.place.code -= self.place.range * u64::from(span.start);
        self.place.range *= u64::from(span.frequency);
        self.refill();
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> u32 {
        let start = self.point(count);
        self.narrow(Lane::Raw, Span { start, frequency: 1 });
        start
    }
}

impl<'a> Reader<'a> for Decoder<'a> {
    type Place = Place;

    #[inline(always)]
    fn resume(payload: &'a [u8], place: Place) -> Self {
        Self { payload, place }
    }

    #[inline(always)]
    fn place(&self) -> Place {
        self.place
    }

    #[inline(always)]
    fn is_complete(&self) -> bool {
        !self.place.stray && self.place.read_bytes >= self.payload.len()
    }
}
