//! Four rANS states over one stream of words, so that one symbol's arithmetic overlaps the search for the next.

use core::hint::select_unpredictable;

use super::coder::{Channel, Coder, Interval, SCALE_BITS, Symbol, SymbolReader, symbol_at};
use super::steps::Steps;
use crate::simd::Simd;

/// A state below this takes in another word. All states start here when encoding, and so end here when decoding.
const LOW: u64 = 1 << 31;
const CHANNELS: usize = 4;
const STATE_WORDS: usize = 2 * CHANNELS;

/// Writes the payload at the end of `out`, and returns where it starts, or `None` if it does not fit.
pub fn encode(steps: &Steps, out: &mut [u8]) -> Option<usize> {
    let (mut states, mut start) = ([LOW; CHANNELS], out.len());
    for step in steps.0.iter().rev() {
        let ((interval, scale_bits), state) = (step.unpack(), &mut states[step.channel()]);
        let frequency = u64::from(interval.frequency);
        let spills = *state >= frequency << (63 - scale_bits);
        *out[..start].last_chunk_mut()? = (*state as u32).to_le_bytes();
        start -= 4 * usize::from(spills);
        let kept = select_unpredictable(spills, *state >> 32, *state);
        *state = ((kept / frequency) << scale_bits) + kept % frequency + u64::from(interval.start);
    }
    let start = start.checked_sub(4 * STATE_WORDS)?;
    out[start..][..4 * STATE_WORDS].copy_from_slice(states.map(u64::to_le_bytes).as_flattened());
    Some(start)
}

#[derive(Clone, Copy, Debug)]
pub struct Checkpoint {
    states: [u64; CHANNELS],
    read_words: usize,
}

impl Checkpoint {
    /// `None` unless the payload is whole words, and starts with valid states.
    pub fn start(payload: &[u8]) -> Option<Self> {
        let states = payload.as_chunks().0.first_chunk()?.map(u64::from_le_bytes);
        let is_valid = payload.len().is_multiple_of(4) && states.iter().all(|state| (LOW..LOW << 32).contains(state));
        is_valid.then_some(Self { states, read_words: STATE_WORDS })
    }
}

pub struct Decoder<'a> {
    words: &'a [[u8; 4]],
    checkpoint: Checkpoint,
}

impl Decoder<'_> {
    /// Words past the payload are zero, and fail the block at its end.
    #[inline(always)]
    fn refill(&mut self, channel: Channel, state: u64) {
        let word = u32::from_le_bytes(*self.words.get(self.checkpoint.read_words).unwrap_or(&[0; 4]));
        self.checkpoint.read_words += usize::from(state < LOW);
        self.checkpoint.states[channel as usize] =
            select_unpredictable(state < LOW, state << 32 | u64::from(word), state);
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, channel: Channel, bounds: S::Shorts, _: Symbol) -> Symbol {
        symbol_at(simd, bounds, self.checkpoint.states[channel as usize] as u32 % (1 << SCALE_BITS))
    }

    #[inline(always)]
    fn narrow(&mut self, channel: Channel, interval: Interval) {
        let state = self.checkpoint.states[channel as usize];
        let within = state % (1 << SCALE_BITS) - u64::from(interval.start);
        self.refill(channel, u64::from(interval.frequency) * (state >> SCALE_BITS) + within);
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> u32 {
        let state = self.checkpoint.states[Channel::Raw as usize];
        self.refill(Channel::Raw, state >> count);
        state as u32 & ((1 << count) - 1)
    }
}

impl<'a> SymbolReader<'a> for Decoder<'a> {
    type Checkpoint = Checkpoint;

    #[inline(always)]
    fn resume(payload: &'a [u8], checkpoint: Checkpoint) -> Self {
        Self { words: payload.as_chunks().0, checkpoint }
    }

    #[inline(always)]
    fn checkpoint(&self) -> Checkpoint {
        self.checkpoint
    }

    #[inline(always)]
    fn is_complete(&self) -> bool {
        let [a, b, c, d] = self.checkpoint.states;
        (a, b, c, d, self.checkpoint.read_words) == (LOW, LOW, LOW, LOW, self.words.len())
    }
}
