//! Turning decoded symbols into the run length, match length and distance of each sequence.

use crate::coding::BlockError;
use crate::coding::light::format::bits::BitReader;
use crate::coding::light::format::fields::{
    DIRECT_EXCESSES, LOW_BITS, Reps, SLOT_BUCKETS, STEP_BITS, Token, excess_bucket,
};
use crate::coding::light::format::streams::{Context, PHASES, TRAILING_CLASS};
use crate::coding::light::stream_decoder::StreamDecoder;
use crate::coding::output::WIDE_BYTES;
use crate::simd::{Simd, chunk_at, prefetch};

/// Vectors are stored whole, so each buffer is this many items longer than its contents.
pub const SLACK: usize = WIDE_BYTES;

/// Raw bits are prefetched about one batch ahead.
const PREFETCH_BYTES: usize = 2048;

/// For each 8-bit mask, the indices of its set bits. Used as a shuffle, it packs the selected lanes together.
static CHOSEN: [[u8; 16]; 256] = {
    let (mut chosen, mut set) = ([[0; 16]; 256], 0);
    while set < 256 {
        let (mut rest, mut nth) = (set as u8, 0);
        while rest != 0 {
            chosen[set][nth] = rest.trailing_zeros() as u8;
            (rest, nth) = (rest & (rest - 1), nth + 1);
        }
        set += 1;
    }
    chosen
};

/// Packs the tokens whose `field` is all ones into `picked`, and their indices into `indices` if that is given. Returns
/// their number. The first `count` of `tokens` must be followed by two vectors of zeros.
#[inline(always)]
pub fn pick<S: Simd>(
    simd: S,
    (tokens, count): (&[u8], usize),
    field: u8,
    picked: &mut [u8],
    mut indices: Option<&mut [u32]>,
) -> usize {
    let (field, mut found, mut first) = (simd.splat8(field), 0, simd.splat32(0));
    for at in (0..count).step_by(32) {
        let (tokens, picked) = (&tokens[at..at + 40], &mut picked[found..found + 32]);
        let mut indices = indices.as_mut().map(|indices| &mut indices[found..found + 32]);
        let vector = simd.bytes(tokens.first_chunk().unwrap_or(&[0; 32]));
        let (mut sets, mut nth) = (simd.bits8(simd.equal8(simd.and8(vector, field), field)), 0);
        for quarter in 0..4 {
            let (order, sixteen) =
                (&CHOSEN[usize::from(sets as u8)], chunk_at(tokens, 8 * quarter).unwrap_or(&[0; 16]));
            picked[nth..nth + 8].copy_from_slice(&simd.shuffle8(sixteen, order)[..8]);
            if let (Some(indices), Some(order)) = (&mut indices, order.first_chunk()) {
                indices[nth..nth + 8].copy_from_slice(&simd.to_words(simd.add32(simd.widen8(order), first)));
            }
            nth += (sets as u8).count_ones() as usize;
            (sets, first) = (sets >> 8, simd.add32(first, simd.splat32(8)));
        }
        found += nth;
    }
    found
}

/// Adds the excess of each of `symbols` to the value at the corresponding index, reading raw bits where a symbol has
/// them. Returns the sum of the excesses.
#[inline(always)]
pub fn add_excesses(reader: &mut BitReader<'_>, symbols: &[u8], indices: &[u32], values: &mut [u32]) -> u64 {
    let mut sum = 0;
    for (&symbol, &index) in symbols.iter().zip(indices) {
        let mut excess = symbol.into();
        if symbol >= DIRECT_EXCESSES {
            let bucket = excess_bucket(symbol);
            excess = bucket.first + reader.bits(bucket.raw_bits);
        }
        values[index as usize] += excess;
        sum += u64::from(excess);
    }
    sum
}

/// Computes the new distances from their slots and raw bits. The raw bits include the low four unless there are `lows`.
#[inline(always)]
pub fn read_distances<S: Simd>(
    simd: S,
    reader: &mut BitReader<'_>,
    slots: &[u8],
    lows: Option<&[u8]>,
    distances: &mut [u32],
) {
    let (shift, mut done, mut position) = (if lows.is_some() { LOW_BITS } else { 0 }, 0, reader.position);
    let [zero, one, shifts, top] = [0, 1, shift, 31].map(|value| simd.splat32(value));
    // Eight distances at a time. Their raw bits lie within 32 bytes of the payload. A prefix sum of their widths gives
    // each one's bit offset, and two permutations fetch the two words that it straddles.
    for (slots, distances) in slots.as_chunks::<8>().0.iter().zip(distances.as_chunks_mut::<8>().0) {
        let Some(bytes) = chunk_at::<32>(reader.bytes, position / 8) else { break };
        prefetch(reader.bytes, position / 8 + PREFETCH_BYTES);
        let slots = simd.widen8(slots);
        let octave = simd.shift_down32(slots, simd.splat32(STEP_BITS));
        let high_bits = simd.add32(octave, simd.less32(zero, octave));
        let raw_bits = simd.add32(high_bits, simd.splat32(LOW_BITS));
        let first = simd.shift_up32(simd.sub32(slots, simd.shift_up32(high_bits, simd.splat32(STEP_BITS))), raw_bits);
        let widths = simd.sub32(raw_bits, shifts);
        let ends = simd.running_sums32(widths);
        let starts = simd.add32(simd.sub32(ends, widths), simd.splat32(position as u32 % 8));
        let (words, word) = (simd.words_of(bytes), simd.shift_down32(starts, simd.splat32(5)));
        let skipped = simd.and32(starts, top);
        let lower = simd.shift_down32(simd.permute32(words, word), skipped);
        let upper = simd.permute32(words, simd.add32(word, one));
        let upper = simd.shift_up32(simd.add32(upper, upper), simd.sub32(top, skipped));
        let raw = simd.and32(simd.or32(lower, upper), simd.sub32(simd.shift_up32(one, widths), one));
        *distances = simd.to_words(simd.add32(simd.add32(first, one), simd.shift_up32(raw, shifts)));
        (done, position) = (done + 8, position + simd.to_words(ends)[7] as usize);
    }
    reader.position = position;
    for (distance, &slot) in distances[done..].iter_mut().zip(&slots[done..]) {
        let bucket = SLOT_BUCKETS[usize::from(slot)];
        *distance = bucket.first + (reader.bits(bucket.raw_bits - shift) << shift);
    }
    for (distance, &low) in distances.iter_mut().zip(lows.unwrap_or_default()) {
        *distance += u32::from(low);
    }
}

/// The effect of four consecutive offset codes on the reps, as a permutation of eight lanes.
///
/// The input has the reps in lanes 0 to 2, and the next four new distances in lanes 4 to 7. The output has the updated
/// reps in lanes 0 to 2, and the four sequences' distances in lanes 4 to 7. Entry 3 is how many new distances they
/// consume.
static STEPS: [[u8; 8]; 256] = {
    let (mut steps, mut codes) = ([[0, 1, 2, 0, 0, 0, 0, 0]; 256], 0);
    while codes < 256 {
        let (step, mut nth) = (&mut steps[codes], 0);
        while nth < 4 {
            let code = codes >> (2 * nth) & 3;
            let (lane, [first, second, third, taken, ..]) = (if code < 3 { step[code] } else { 4 + step[3] }, *step);
            (step[0], step[4 + nth], step[3]) = (lane, lane, taken + (code == 3) as u8);
            (step[1], step[2]) = (if code > 0 { first } else { second }, if code > 1 { second } else { third });
            nth += 1;
        }
        codes += 1;
    }
    steps
};

/// Computes the distance of each of `tokens` from the reps and the `new` distances, four at a time. `tokens` must be
/// padded with zeros to a multiple of four, and `new` must have slack.
#[inline(always)]
pub fn resolve<S: Simd>(simd: S, tokens: &[u8], new: &[u32], reps: &mut Reps, distances: &mut [u32]) {
    let [first, second, third] = reps.0;
    let (mut lanes, mut taken) = (simd.words(&[first, second, third, 0, 0, 0, 0, 0]), 0);
    for (&four, distances) in tokens.as_chunks::<4>().0.iter().zip(distances.as_chunks_mut::<4>().0) {
        // The multiplication gathers the four offset codes in the top byte.
        let step = &STEPS[((u32::from_le_bytes(four) & 0xC0C0_C0C0).wrapping_mul(0x0004_1041) >> 24) as usize];
        let Some(next) = new.get(taken..taken + 4).and_then(<[u32]>::first_chunk) else { break };
        lanes = simd.permute32(simd.with_upper32(lanes, next), simd.widen8(step));
        distances.copy_from_slice(&simd.to_words(lanes)[4..]);
        taken += usize::from(step[3]);
    }
    let [first, second, third, ..] = simd.to_words(lanes);
    *reps = Reps([first, second, third]);
}

/// A block's sequences, without their distances.
#[derive(Clone, Copy)]
pub struct Lengths<'a> {
    pub tokens: &'a [u8],
    pub runs: &'a [u32],
    pub lengths: &'a [u32],
    /// The number of literals after the last match.
    pub trailing_run: u32,
}

impl Lengths<'_> {
    /// Decodes the block's `len` literal symbols into `literals`, which must have slack. The block starts at
    /// `position`.
    #[inline(always)]
    pub fn read_literals<S: Simd>(
        self,
        simd: S,
        decoder: &StreamDecoder,
        reader: &mut BitReader<'_>,
        literals: &mut [u8],
        len: usize,
        position: u32,
    ) -> Result<(), BlockError> {
        match decoder.needs() {
            Some(Context::Previous) => self.mark_classes(&mut literals[..=len]),
            Some(Context::Key) => self.mark_phases(literals, position),
            None => {}
        }
        decoder.decode(simd, reader, &mut literals[..len])
    }

    /// Sets each of `literals` to its context class.
    #[inline(always)]
    fn mark_classes(self, literals: &mut [u8]) {
        static CLASSES: [u8; 256] = {
            let (mut classes, mut token) = ([0; 256], 0);
            while token < 256 {
                classes[token] = Token(token as u8).class();
                token += 1;
            }
            classes
        };
        literals.fill(0);
        let mut at = 0;
        // An empty run's class is overwritten by the next run's.
        for (&token, &run) in self.tokens.iter().zip(self.runs) {
            literals[at] = CLASSES[usize::from(token)];
            at += run as usize;
        }
        literals[at] = TRAILING_CLASS;
    }

    /// Sets each of `literals` to its key, in a block that starts at `position`.
    #[inline(always)]
    fn mark_phases(self, literals: &mut [u8], mut position: u32) {
        let mut at = 0;
        for (&run, &length) in self.runs.iter().zip(self.lengths) {
            mark_run(literals, at, run, position);
            (at, position) = (at + run as usize, position.wrapping_add(run + length));
        }
        mark_run(literals, at, self.trailing_run, position);
    }
}

#[inline(always)]
fn mark_run(literals: &mut [u8], at: usize, run: u32, position: u32) {
    /// For each phase, the keys of a run that starts there.
    static KEYS: [[u8; 2 * SLACK]; PHASES] = {
        let (mut keys, mut index) = ([[0; 2 * SLACK]; PHASES], 0);
        while index < PHASES * 2 * SLACK {
            let (phase, nth) = (index / (2 * SLACK), index % (2 * SLACK));
            keys[phase][nth] = ((phase + nth) % PHASES + if nth == 0 { PHASES } else { 0 }) as u8;
            index += 1;
        }
        keys
    };
    let (first, later) = KEYS[position as usize % PHASES].split_at(SLACK);
    literals[at..at + SLACK].copy_from_slice(first);
    let mut done = SLACK;
    while done < run as usize {
        literals[at + done..at + done + SLACK].copy_from_slice(later);
        done += SLACK;
    }
}
