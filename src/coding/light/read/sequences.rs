//! Turning decoded symbols into the run length, match length and distance of each sequence.

use crate::coding::light::format::bits::BitReader;
use crate::coding::light::format::fields::{
    DIRECT_EXCESSES, LONG_LENGTH, LONG_RUN, LOW_BITS, MIN_LENGTH, Reps, SLOT_BUCKETS, STEP_BITS, Token, excess_bucket,
};
use crate::coding::output::WIDE_BYTES;
use crate::simd::{Kernel, Simd, chunk_at, dispatch, prefetch};

/// Vectors are stored whole, so each buffer is this many items longer than its contents.
pub const SLACK: usize = WIDE_BYTES;

/// Raw bits are prefetched about one batch ahead.
const PREFETCH_BYTES: usize = 2048;

/// Two shuffles of eight bytes for each 8-bit mask. The first packs the lanes whose bits are set together, and the second
/// spreads packed bytes back out to those lanes. The padding lets any shuffle be loaded as 16 bytes.
static SHUFFLES: [[u8; 8 * 256 + 8]; 2] = {
    let (mut shuffles, mut index) = ([[0; 8 * 256 + 8]; 2], 0);
    while index < 8 * 256 {
        let (mask, lane) = (index / 8, index % 8);
        if mask >> lane & 1 == 1 {
            let rank = (mask % (1usize << lane)).count_ones() as usize;
            (shuffles[0][8 * mask + rank], shuffles[1][index]) = (lane as u8, rank as u8);
        }
        index += 1;
    }
    shuffles
};

/// Applies the shuffle for `mask` from one half of [`SHUFFLES`] to `bytes`.
#[inline(always)]
fn shuffle<S: Simd>(simd: S, bytes: &[u8], shuffles: &[u8; 8 * 256 + 8], mask: u8) -> [u8; 8] {
    let sixteen = |bytes: &[u8]| *bytes[..16].first_chunk().unwrap_or(&[0; 16]);
    simd.shuffle8(&sixteen(bytes), &sixteen(&shuffles[8 * usize::from(mask)..])).as_chunks().0[0]
}

/// Packs the tokens whose `field` is all ones into `picked`, and returns their number. The first `count` of `tokens` must
/// be followed by two vectors of zeros.
pub fn pick(tokens: &[u8], count: usize, field: u8, picked: &mut [u8]) -> usize {
    dispatch(Pick { tokens, count, field, picked })
}

struct Pick<'a> {
    tokens: &'a [u8],
    count: usize,
    field: u8,
    picked: &'a mut [u8],
}

impl Kernel for Pick<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let (field, mut found) = (simd.splat8(self.field), 0);
        for at in (0..self.count).step_by(32) {
            let (tokens, picked) = (&self.tokens[at..at + 40], &mut self.picked[found..found + 32]);
            let vector = simd.bytes(tokens.first_chunk().unwrap_or(&[0; 32]));
            let (masks, mut len) = (simd.bits8(simd.equal8(simd.and8(vector, field), field)).to_le_bytes(), 0);
            for (quarter, mask) in masks.into_iter().enumerate() {
                picked[len..len + 8].copy_from_slice(&shuffle(simd, &tokens[8 * quarter..], &SHUFFLES[0], mask));
                len += mask.count_ones() as usize;
            }
            found += len;
        }
        found
    }
}

/// The sum of the bits of `bytes` that `mask` selects.
#[inline(never)]
pub fn masked_sum(bytes: &[u8], mask: u8) -> u64 {
    // Sums of 16 bits take half as many vector instructions as wider ones.
    bytes.chunks(256).map(|bytes| u64::from(bytes.iter().map(|&byte| u16::from(byte & mask)).sum::<u16>())).sum()
}

/// The sum of the excesses that `symbols` stand for. It reads the raw bits of those that have any.
pub fn sum_excesses(reader: &mut BitReader<'_>, symbols: &[u8]) -> u64 {
    let mut sum = masked_sum(symbols, u8::MAX);
    if symbols.iter().fold(0, |greatest, &symbol| symbol.max(greatest)) >= DIRECT_EXCESSES {
        for &symbol in symbols.iter().filter(|&&symbol| symbol >= DIRECT_EXCESSES) {
            sum += u64::from(read_excess(reader, symbol) - u32::from(symbol));
        }
    }
    sum
}

#[inline(never)]
fn read_excess(reader: &mut BitReader<'_>, symbol: u8) -> u32 {
    let bucket = excess_bucket(symbol);
    bucket.first + reader.bits(bucket.raw_bits)
}

/// Where the next excess of a run or of a length is.
#[derive(Clone, Copy, Debug, Default)]
pub struct ExcessCursor {
    /// The index of its symbol.
    pub symbol: usize,
    /// The position in the payload of the next raw bits.
    pub raw_bits: usize,
}

/// Computes the run length and the match length of each of `tokens`, which are padded to a multiple of eight.
pub struct Expand<'a> {
    pub tokens: &'a [u8],
    /// Has the symbols of the excesses, followed by slack.
    pub symbols: &'a [u8],
    pub payload: &'a [u8],
    /// These two are for the runs, and then for the matches.
    pub cursors: &'a mut [ExcessCursor; 2],
    pub values: [&'a mut [u32]; 2],
}

impl Kernel for Expand<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let fields = [(Token::RUN, 0, LONG_RUN), (Token::LENGTH, MIN_LENGTH, LONG_LENGTH)];
        for ((cursor, values), (field, least, long)) in self.cursors.iter_mut().zip(self.values).zip(fields) {
            let (mask, shift) = (simd.splat32(field.into()), simd.splat32(field.trailing_zeros()));
            let (most_direct, mut next) = (long + u32::from(DIRECT_EXCESSES) - 1, cursor.symbol as u32);
            for (tokens, values) in self.tokens.as_chunks().0.iter().zip(values.as_chunks_mut::<8>().0) {
                let fields = simd.and32(simd.widen8(tokens), mask);
                let has_excess = simd.equal32(fields, mask);
                let lanes = simd.bits32(has_excess) as u8;
                let excesses =
                    simd.widen8(&shuffle(simd, &self.symbols[next as usize..next as usize + 16], &SHUFFLES[1], lanes));
                let short = simd.add32(simd.shift_down32(fields, shift), simd.splat32(least));
                let sums = simd.add32(short, simd.and32(excesses, has_excess));
                (*values, next) = (simd.to_words(sums), next + lanes.count_ones());
                if simd.bits32(simd.less32(simd.splat32(most_direct), sums)) != 0 {
                    add_raw_bits(values, long, self.payload, &mut cursor.raw_bits);
                }
            }
            cursor.symbol = next as usize;
        }
    }
}

/// Corrects each of `values` that is `long` plus a symbol with raw bits.
#[cold]
#[inline(never)]
fn add_raw_bits(values: &mut [u32], long: u32, payload: &[u8], position: &mut usize) {
    let reader = &mut BitReader { bytes: payload, position: *position };
    for value in values.iter_mut().filter(|value| **value >= long + u32::from(DIRECT_EXCESSES)) {
        *value = long + read_excess(reader, (*value - long) as u8);
    }
    *position = reader.position;
}

/// Computes the distance of each of `tokens`, which are padded with zeros to a multiple of four.
pub struct Distances<'a, 'b> {
    pub tokens: &'a [u8],
    /// These two start at the first new distance of `tokens`.
    pub slots: &'a [u8],
    pub lows: Option<&'a [u8]>,
    pub reader: &'a mut BitReader<'b>,
    pub reps: &'a mut Reps,
    /// Scratch space, with slack.
    pub new: &'a mut [u32],
    pub distances: &'a mut [u32],
}

impl Kernel for Distances<'_, '_> {
    /// The number of new distances.
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> usize {
        let count = self.tokens.iter().map(|&token| u16::from(token >= Token::OFFSET_CODE)).sum::<u16>().into();
        read_distances(simd, self.reader, &self.slots[..count], self.lows.map(|lows| &lows[..count]), self.new);
        resolve(simd, self.tokens, self.new, self.reps, self.distances);
        count
    }
}

/// Computes the new distances from their slots and raw bits. The raw bits include the low four unless there are `lows`.
#[inline(always)]
fn read_distances<S: Simd>(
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
        let Some(bytes) = chunk_at::<32>(reader.bytes, position / 8).filter(|_| !S::COMPACT) else { break };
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
fn resolve<S: Simd>(simd: S, tokens: &[u8], new: &[u32], reps: &mut Reps, distances: &mut [u32]) {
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
