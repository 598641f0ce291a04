//! The entropy coder of long blocks: four 64-bit rANS states that share one stream of 32-bit words.
//!
//! Each field has a fixed state, its [`Channel`]. One symbol's state update then overlaps the search for the next symbol,
//! and decoding needs no division. As always with rANS, the encoder runs through the symbols backwards.

use core::hint::select_unpredictable;

use super::buffer::SymbolBuffer;
use super::coder::{Channel, Interval, SCALE_BITS};

/// A state below this is renormalised by one word. The encoder starts each state here, so the decoder must end here.
const LOW: u64 = 1 << 31;
const CHANNELS: usize = 4;
const STATE_WORDS: usize = 2 * CHANNELS;

/// Writes the payload at the end of `out`. Returns where it starts, or `None` if it does not fit.
pub fn encode(symbols: &SymbolBuffer, out: &mut [u8]) -> Option<usize> {
    let (mut states, mut start) = ([LOW; CHANNELS], out.len());
    for entry in symbols.entries().iter().rev() {
        let ((interval, scale_bits), state) = (entry.unpack(), &mut states[entry.channel()]);
        let frequency = u64::from(interval.frequency);
        // The word is always stored, and kept only if the state overflows. That avoids an unpredictable branch.
        let overflows = *state >= frequency << (63 - scale_bits);
        *out[..start].last_chunk_mut()? = (*state as u32).to_le_bytes();
        start -= 4 * usize::from(overflows);
        let kept = select_unpredictable(overflows, *state >> 32, *state);
        *state = ((kept / frequency) << scale_bits) + kept % frequency + u64::from(interval.start);
    }
    let start = start.checked_sub(4 * STATE_WORDS)?;
    out[start..][..4 * STATE_WORDS].copy_from_slice(states.map(u64::to_le_bytes).as_flattened());
    Some(start)
}

/// The decoder's state.
#[derive(Clone, Copy, Debug, Default)]
pub struct State {
    states: [u64; CHANNELS],
    read_words: usize,
}

impl State {
    /// `None` unless the payload consists of whole words, and starts with valid states.
    pub fn start(payload: &[u8]) -> Option<Self> {
        let states = payload.as_chunks().0.first_chunk()?.map(u64::from_le_bytes);
        let is_valid = payload.len().is_multiple_of(4) && states.iter().all(|state| (LOW..LOW << 32).contains(state));
        is_valid.then_some(Self { states, read_words: STATE_WORDS })
    }

    /// Stores a channel's new `state`, renormalised. Words past the payload read as zero, and the block fails at its end.
    #[inline(always)]
    fn refill(&mut self, payload: &[u8], channel: Channel, state: u64) {
        // Being cold, this makes the bounds check a branch, which is cheaper than a conditional move.
        #[cold]
        fn past_the_end() -> u32 {
            0
        }
        let word = match payload.as_chunks().0.get(self.read_words) {
            Some(&word) => u32::from_le_bytes(word),
            None => past_the_end(),
        };
        self.read_words += usize::from(state < LOW);
        self.states[channel as usize] = select_unpredictable(state < LOW, state << 32 | u64::from(word), state);
    }

    /// The point on the probability scale that identifies the channel's next symbol.
    #[inline(always)]
    pub fn point(&self, channel: Channel) -> u32 {
        self.states[channel as usize] as u32 % (1 << SCALE_BITS)
    }

    /// Consumes the `interval` that holds the channel's [`point`](Self::point).
    #[inline(always)]
    pub fn narrow(&mut self, payload: &[u8], channel: Channel, interval: Interval) {
        let state = self.states[channel as usize];
        let within = state % (1 << SCALE_BITS) - u64::from(interval.start);
        self.refill(payload, channel, u64::from(interval.frequency) * (state >> SCALE_BITS) + within);
    }

    #[inline(always)]
    pub fn bits(&mut self, payload: &[u8], count: u32) -> u32 {
        let state = self.states[Channel::Raw as usize];
        self.refill(payload, Channel::Raw, state >> count);
        state as u32 & ((1 << count) - 1)
    }

    #[inline(always)]
    pub fn is_complete(&self, payload: &[u8]) -> bool {
        let [a, b, c, d] = self.states;
        (a, b, c, d, self.read_words) == (LOW, LOW, LOW, LOW, payload.len() / 4)
    }
}
