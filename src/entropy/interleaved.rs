//! Four rANS states over one stream of words, so that one symbol's arithmetic overlaps the search for the next.

use std::hint::select_unpredictable;

use super::{Coder, Lane, Reader, SCALE_BITS, Span, Steps, Symbol, symbol_at};
use crate::simd::Simd;

/// A state below this takes in another word. All states start here when encoding, and so end here when decoding.
const LOW: u64 = 1 << 31;
const LANES: usize = 4;
const STATE_WORDS: usize = 2 * LANES;

/// Writes the payload at the end of `out`, and returns where it starts, or `None` if it does not fit.
pub fn encode(steps: &Steps, out: &mut [u8]) -> Option<usize> {
    let (mut states, mut start) = ([LOW; LANES], out.len());
    for step in steps.0.iter().rev() {
        let ((span, scale_bits), state) = (step.unpack(), &mut states[step.lane()]);
        let frequency = u64::from(span.frequency);
        let spills = *state >= frequency << (63 - scale_bits);
        *out[..start].last_chunk_mut()? = (*state as u32).to_le_bytes();
        start -= 4 * usize::from(spills);
        let kept = select_unpredictable(spills, *state >> 32, *state);
        *state = ((kept / frequency) << scale_bits) + kept % frequency + u64::from(span.start);
    }
    let start = start.checked_sub(4 * STATE_WORDS)?;
    out[start..][..4 * STATE_WORDS].copy_from_slice(states.map(u64::to_le_bytes).as_flattened());
    Some(start)
}

#[derive(Clone, Copy, Debug)]
pub struct Place {
    states: [u64; LANES],
    read_words: usize,
}

impl Place {
    /// `None` unless the payload is whole words, and starts with valid states.
    pub fn start(payload: &[u8]) -> Option<Self> {
        let states = payload.as_chunks().0.first_chunk()?.map(u64::from_le_bytes);
        let is_valid = payload.len().is_multiple_of(4) && states.iter().all(|state| (LOW..LOW << 32).contains(state));
        is_valid.then_some(Self { states, read_words: STATE_WORDS })
    }
}

pub struct Decoder<'a> {
    words: &'a [[u8; 4]],
    place: Place,
}

impl Decoder<'_> {
    /// Words past the payload are zero, and fail the block at its end.
    #[inline(always)]
    fn refill(&mut self, lane: Lane, state: u64) {
        let word = u32::from_le_bytes(*self.words.get(self.place.read_words).unwrap_or(&[0; 4]));
        self.place.read_words += usize::from(state < LOW);
        self.place.states[lane as usize] = select_unpredictable(state < LOW, state << 32 | u64::from(word), state);
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, lane: Lane, bounds: S::Shorts, _: Symbol) -> Symbol {
        symbol_at(simd, bounds, self.place.states[lane as usize] as u32 % (1 << SCALE_BITS))
    }

    #[inline(always)]
    fn narrow(&mut self, lane: Lane, span: Span) {
        let state = self.place.states[lane as usize];
        let within = state % (1 << SCALE_BITS) - u64::from(span.start);
        self.refill(lane, u64::from(span.frequency) * (state >> SCALE_BITS) + within);
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> u32 {
        let state = self.place.states[Lane::Raw as usize];
        self.refill(Lane::Raw, state >> count);
        state as u32 & ((1 << count) - 1)
    }
}

impl<'a> Reader<'a> for Decoder<'a> {
    type Place = Place;

    #[inline(always)]
    fn resume(payload: &'a [u8], place: Place) -> Self {
        Self { words: payload.as_chunks().0, place }
    }

    #[inline(always)]
    fn place(&self) -> Place {
        self.place
    }

    #[inline(always)]
    fn is_complete(&self) -> bool {
        let [a, b, c, d] = self.place.states;
        (a, b, c, d, self.place.read_words) == (LOW, LOW, LOW, LOW, self.words.len())
    }
}
