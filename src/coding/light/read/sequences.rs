//! The middle pass: from symbols to the run, length and distance of each sequence.

use super::symbols::Lookup;
use crate::coding::BlockError;
use crate::coding::light::format::bits::BitReader;
use crate::coding::light::format::fields::{
    DIRECT_EXCESSES, LOW_BITS, Repeats, SLOT_BUCKETS, STEP_BITS, Token, excess_bucket,
};
use crate::coding::light::format::streams::{CLOSING_SORT, Context, PHASES};
use crate::coding::output::WIDE_BYTES;
use crate::simd::{Simd, chunk_at, prefetch};

/// Vectors are stored whole, so each buffer has this many items more than it holds.
pub const SLACK: usize = WIDE_BYTES;

/// Raw bits are fetched about a batch ahead.
const FETCHED_BYTES: usize = 2048;

/// For each set of eight lanes, their numbers in order.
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

/// Gathers the tokens in which `field` is all ones into `picked`, and their indices too if those are wanted. Returns how
/// many there are. Two vectors of zeros follow the first `count` of `tokens`.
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

/// Adds the excesses that `symbols` and their raw bits stand for to the `values` at `indices`. Returns their sum.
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

/// Reads the raw bits of the new distances, whose low bits are among them unless there are `lows`.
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
    // The raw bits of eight distances lie within one vector of the payload.
    for (slots, distances) in slots.as_chunks::<8>().0.iter().zip(distances.as_chunks_mut::<8>().0) {
        let Some(bytes) = chunk_at::<32>(reader.bytes, position / 8) else { break };
        prefetch(reader.bytes, position / 8 + FETCHED_BYTES);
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

/// What four tokens do to the repeats. Given those in lanes 0 to 2 and four new distances in lanes 4 to 7, it leaves the
/// repeats after them, and their own four distances. Entry 3 is how many new ones they take.
static STEPS: [[u8; 8]; 256] = {
    let (mut steps, mut ages) = ([[0, 1, 2, 0, 0, 0, 0, 0]; 256], 0);
    while ages < 256 {
        let (step, mut nth) = (&mut steps[ages], 0);
        while nth < 4 {
            let age = ages >> (2 * nth) & 3;
            let (lane, [first, second, third, taken, ..]) = (if age < 3 { step[age] } else { 4 + step[3] }, *step);
            (step[0], step[4 + nth], step[3]) = (lane, lane, taken + (age == 3) as u8);
            (step[1], step[2]) = (if age > 0 { first } else { second }, if age > 1 { second } else { third });
            nth += 1;
        }
        ages += 1;
    }
    steps
};

/// Sets the distance of each of `tokens`, which end in zeros up to a multiple of four. `new` has slack.
#[inline(always)]
pub fn resolve<S: Simd>(simd: S, tokens: &[u8], new: &[u32], repeats: &mut Repeats, distances: &mut [u32]) {
    let [first, second, third] = repeats.0;
    let (mut lanes, mut taken) = (simd.words(&[first, second, third, 0, 0, 0, 0, 0]), 0);
    for (&four, distances) in tokens.as_chunks::<4>().0.iter().zip(distances.as_chunks_mut::<4>().0) {
        // The product has the four ages in its top byte.
        let step = &STEPS[((u32::from_le_bytes(four) & 0xC0C0_C0C0).wrapping_mul(0x0004_1041) >> 24) as usize];
        let Some(next) = new.get(taken..taken + 4).and_then(<[u32]>::first_chunk) else { break };
        lanes = simd.permute32(simd.with_upper32(lanes, next), simd.widen8(step));
        distances.copy_from_slice(&simd.to_words(lanes)[4..]);
        taken += usize::from(step[3]);
    }
    let [first, second, third, ..] = simd.to_words(lanes);
    *repeats = Repeats([first, second, third]);
}

/// A block's sequences, but for their distances.
#[derive(Clone, Copy)]
pub struct Shapes<'a> {
    pub tokens: &'a [u8],
    pub runs: &'a [u32],
    pub lengths: &'a [u32],
    /// The literals after the last match.
    pub closing_run: u32,
}

impl Shapes<'_> {
    /// Reads all `len` of their `literals`, which have slack, in a block that starts at `position`.
    #[inline(always)]
    pub fn read_literals<S: Simd>(
        self,
        simd: S,
        lookup: &Lookup,
        reader: &mut BitReader<'_>,
        literals: &mut [u8],
        len: usize,
        position: u32,
    ) -> Result<(), BlockError> {
        match lookup.needs() {
            Some(Context::Previous) => self.mark_sorts(&mut literals[..=len]),
            Some(Context::Key) => self.mark_phases(literals, position),
            None => {}
        }
        lookup.decode(simd, reader, &mut literals[..len])
    }

    /// Sets each of `literals` to its sort.
    #[inline(always)]
    fn mark_sorts(self, literals: &mut [u8]) {
        static SORTS: [u8; 256] = {
            let (mut sorts, mut token) = ([0; 256], 0);
            while token < 256 {
                sorts[token] = Token(token as u8).sort();
                token += 1;
            }
            sorts
        };
        literals.fill(0);
        let mut at = 0;
        // The mark of an empty run is overwritten by the next.
        for (&token, &run) in self.tokens.iter().zip(self.runs) {
            literals[at] = SORTS[usize::from(token)];
            at += run as usize;
        }
        literals[at] = CLOSING_SORT;
    }

    /// Sets each of `literals` to its key, in a block that starts at `position`.
    #[inline(always)]
    fn mark_phases(self, literals: &mut [u8], mut position: u32) {
        let mut at = 0;
        for (&run, &length) in self.runs.iter().zip(self.lengths) {
            mark_run(literals, at, run, position);
            (at, position) = (at + run as usize, position.wrapping_add(run + length));
        }
        mark_run(literals, at, self.closing_run, position);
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
