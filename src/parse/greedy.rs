//! The quickest parser, for a coding that takes less time than the lazy parser does.
//!
//! It keeps one position for each hash of seven bytes and one for each of five. Where either has a match, or the latest
//! distance does, it weighs five candidates at once and takes the best. It asks no second time, and the weighing has no
//! branch, so a phrase costs about one wait for the tables, one for the text, and one misprediction.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::phrase::{Phrase, Stretch};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::search::HashShape;
use crate::simd::{Kernel, Simd, common_prefix, dispatch, hash_word};
use crate::text::{Position, padded};

const WORD_BYTES: usize = 8;
/// How many bytes each table hashes: as a rule, and in a value of up to [`SHORT_BYTES`].
const HASHED_BYTES: [[u32; 2]; 2] = [[7, 5], [6, 4]];
const SHORT_BYTES: Position = 16 << 10;
/// An entry is a position plus more bits of its hash, shifted above this many, so that a stranger gives no valid distance.
const DISTANCE_BITS: u32 = 24;
/// Candidates are compared for this many bytes.
const WEIGHED_BYTES: usize = 32;
/// After 2 to this power of literals, every second position is passed over, and so on.
const PATIENCE_BITS: u32 = 7;

// Rough prices, in quarter bits.
const BIT: u32 = 4;
const BYTE_GAIN: u32 = 22;
const REPEAT_COST: u32 = 20;
const NEW_COST: u32 = 32;
/// A gain of nothing, which keeps all others above zero.
const EVEN: u32 = 64 * BIT;

#[derive(Debug, Default)]
pub struct GreedyTables {
    /// One table after the other.
    entries: Vec<u32>,
    bits: u32,
    is_short: bool,
}

impl GreedyTables {
    pub fn memory(max_bits: u32) -> usize {
        (2 * size_of::<u32>()) << max_bits
    }

    pub fn clear(&mut self) {
        self.bits = 0;
    }

    /// Sizes the tables for a frame that has reached `end`. Returns true if that emptied them.
    pub fn fit(&mut self, shape: HashShape, end: Position) -> Result<bool> {
        // A frame goes on, and each growth enters its text anew.
        let bits = if shape.is_alone { end.clamp(1 << 8, 1 << 15).ilog2() } else { (end.max(1 << 9).ilog2() + 3) & !1 };
        let bits = bits.min(shape.bucket_bits);
        let grows = bits > self.bits;
        if grows {
            self.entries.clear();
            memory::lengthen(&mut self.entries, 2 << bits, Growth::Exact, 0)?;
            (self.bits, self.is_short) = (bits, shape.is_alone && end <= SHORT_BYTES);
        }
        Ok(grows)
    }

    /// Enters the positions from `unseen` up to the stretch, and parses `span` bytes of it or a little more. `phrases`
    /// has room for them. Returns where they end.
    ///
    /// In `noise` it looks at one position in 64, chosen by its bytes, so that the tables reach across the window.
    pub fn parse(
        &mut self,
        stretch: Stretch<'_>,
        unseen: Position,
        span: usize,
        noise: bool,
        phrases: &mut Vec<Phrase>,
    ) -> Position {
        let (long, short) = self.entries.split_at_mut(1 << self.bits);
        let masks = HASHED_BYTES[usize::from(self.is_short)].map(|bytes| u64::MAX >> (64 - 8 * bytes));
        let mut tables =
            Tables { tables: [long, short], masks, shift: 64 - self.bits, origin: stretch.text.start as u32 };
        let (text, start) = (stretch.text.bytes, stretch.text.index(stretch.start));
        for at in stretch.text.index(unseen)..start {
            let word = Spot::<true> { text, at }.word(0);
            tables.exchange(Tables::LONG, word, at);
            tables.exchange(Tables::SHORT, word, at);
        }
        let (window, stop) = (stretch.window_bytes as usize, start + span);
        let repeats =
            [0, 1].map(|age| stretch.state.reps.0[age]).map(|it| if it as usize <= start.min(window) { it } else { 1 });
        let farthest = window.min((1 << DISTANCE_BITS) - 1);
        let mut pass = Pass { tables, text, farthest, stop, at: start.max(1), literals_from: start, repeats, phrases };
        pass = if noise { dispatch(Run::<true, false>(pass)) } else { dispatch(Run::<false, false>(pass)) };
        if pass.at < stop {
            pass = dispatch(Run::<false, true>(pass));
        }
        pass.phrases.extend((stop > pass.literals_from).then(|| Phrase::literals((stop - pass.literals_from) as u32)));
        stretch.text.start + stop.max(pass.literals_from) as u64
    }
}

struct Tables<'a> {
    tables: [&'a mut [u32]; 2],
    /// The bits of a word that each hashes.
    masks: [u64; 2],
    shift: u32,
    /// The low bits of the position of index 0.
    origin: u32,
}

impl Tables<'_> {
    const LONG: usize = 0;
    const SHORT: usize = 1;

    /// Enters the `word` at index `at`, and returns how far back the entry that it replaces lies if that is its like.
    #[inline(always)]
    fn exchange(&mut self, table: usize, word: u64, at: usize) -> u32 {
        let hash = hash_word(word & self.masks[table], 8);
        let entry = (((hash >> 40) as u32) << DISTANCE_BITS).wrapping_add(self.origin).wrapping_add(at as u32);
        entry.wrapping_sub(core::mem::replace(&mut self.tables[table][(hash >> self.shift) as usize], entry))
    }
}

/// A position in the text. Unless it is `NEAR_END`, a vector fits after the next, so reading needs no more checks.
#[derive(Clone, Copy)]
struct Spot<'a, const NEAR_END: bool> {
    text: &'a [u8],
    at: usize,
}

impl<'a, const NEAR_END: bool> Spot<'a, NEAR_END> {
    #[inline(always)]
    fn new(text: &'a [u8], at: usize) -> Option<Self> {
        (at < text.len().saturating_sub(if NEAR_END { WORD_BYTES / 2 } else { WEIGHED_BYTES }))
            .then_some(Self { text, at })
    }

    /// The bytes from `back` before the next position on, and then zeros.
    #[inline(always)]
    fn bytes(self, back: usize) -> [u8; WEIGHED_BYTES] {
        let from = (self.at + 1).saturating_sub(back);
        if NEAR_END {
            return padded(&self.text[from..]);
        }
        // SAFETY: only `new` makes a spot that is not near the end, and it has seen this many bytes from `at + 1` on.
        unsafe { self.text.as_ptr().add(from).cast::<[u8; _]>().read() }
    }

    #[inline(always)]
    fn word(self, late: usize) -> u64 {
        self.word_behind(1 - late)
    }

    #[inline(always)]
    fn word_behind(self, back: usize) -> u64 {
        u64::from_le_bytes(*self.bytes(back).first_chunk().unwrap_or(&[0; WORD_BYTES]))
    }

    /// The match at `distance` from this position, or from the next if it is `late`.
    #[inline(always)]
    fn weigh<S: Simd>(self, simd: S, late: usize, distance: u32, cost: u32) -> Candidate {
        let (earlier, later) = (self.bytes(1 - late + distance as usize), self.bytes(1 - late));
        let length = simd.bits8(simd.equal8(simd.bytes(&earlier), simd.bytes(&later))).trailing_ones();
        let length =
            if NEAR_END { length.min((self.text.len() - self.at - late).min(WEIGHED_BYTES) as u32) } else { length };
        let late = late as u32;
        let high = length * (BYTE_GAIN << 7 | 1) + ((EVEN - cost - late * BIT) << 7 | late << 6);
        Candidate(u64::from(high) << 32 | u64::from(distance))
    }
}

/// A match, as one number that is greater for a better one: its gain, whether it starts a byte late, its length as far as
/// it was weighed, and its distance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u64);

impl Candidate {
    /// How late it starts, its length and its distance, if it gains more than one byte can.
    #[inline(always)]
    fn chosen(self) -> Option<(usize, usize, u32)> {
        let high = (self.0 >> 32) as usize;
        (high >> 7 > (EVEN + BYTE_GAIN - REPEAT_COST) as usize).then_some((high >> 6 & 1, high % 64, self.0 as u32))
    }
}

struct Pass<'a> {
    tables: Tables<'a>,
    text: &'a [u8],
    farthest: usize,
    stop: usize,
    at: usize,
    literals_from: usize,
    repeats: [u32; 2],
    phrases: &'a mut Vec<Phrase>,
}

/// Goes on as far as there are spots of its kind.
struct Run<'a, const NOISE: bool, const NEAR_END: bool>(Pass<'a>);

impl<'a, const NOISE: bool, const NEAR_END: bool> Kernel for Run<'a, NOISE, NEAR_END> {
    type Output = Pass<'a>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Pass<'a> {
        let Pass {
            mut tables,
            text,
            farthest,
            stop,
            mut at,
            mut literals_from,
            repeats: [mut latest, mut older],
            phrases,
        } = self.0;
        while let Some(spot) = Spot::<NEAR_END>::new(text, at).filter(|_| at < stop) {
            let (here, next) = (spot.word(0), spot.word(1));
            if NOISE && hash_word(here, 8) >> 58 != 0 {
                at += 1;
                continue;
            }
            let reach = at.min(farthest) as u32;
            let is_valid = |distance: u32| distance.wrapping_sub(1) < reach;
            let (long, short) = (tables.exchange(Tables::LONG, here, at), tables.exchange(Tables::SHORT, here, at));
            if !(is_valid(long) | is_valid(short) | ((spot.word_behind(latest as usize) ^ next) << 40 == 0)) {
                at += if NOISE { 1 } else { 1 + ((at - literals_from) >> PATIENCE_BITS) };
                continue;
            }
            let mut best = spot.weigh(simd, 1, latest, REPEAT_COST).max(spot.weigh(simd, 0, older, REPEAT_COST + BIT));
            for (late, distance) in [(0, long), (0, short), (1, tables.exchange(Tables::LONG, next, at + 1))] {
                let distance = select_unpredictable(is_valid(distance), distance, latest);
                best =
                    best.max(spot.weigh(simd, late, distance, NEW_COST + BIT * (31 - (distance | 1).leading_zeros())));
            }
            let Some((late, mut length, distance)) = best.chosen() else {
                at += 1;
                continue;
            };
            let (inside, mut first, back) = (at + 2, at + late, distance as usize);
            if length == WEIGHED_BYTES {
                length += common_prefix(text, first + length - back, first + length, text.len() - first - length);
            }
            let end = first + length;
            if first >= back + WORD_BYTES {
                let differences =
                    spot.word_behind(1 - late + WORD_BYTES) ^ spot.word_behind(1 - late + WORD_BYTES + back);
                first -= (differences.leading_zeros() as usize / 8).min(first - literals_from);
            }
            // Knowing that there is room keeps a call out of the loop.
            let count = phrases.len() + usize::from(first > literals_from);
            assert!(phrases.len() < phrases.capacity() && count < phrases.capacity());
            phrases.push(Phrase::literals((first - literals_from) as u32));
            phrases.truncate(count);
            phrases.push(Phrase { length: (end - first) as u32, distance });
            (older, latest) = (select_unpredictable(distance == latest, older, latest), distance);
            (at, literals_from) = (end, end);
            if let Some(last) = Spot::<NEAR_END>::new(text, end) {
                let early = last.word_behind(end + 1 - inside);
                tables.exchange(Tables::LONG, early, inside);
                tables.exchange(Tables::SHORT, early, inside);
                tables.exchange(Tables::LONG, last.word_behind(3), end - 2);
                tables.exchange(Tables::SHORT, last.word_behind(2), end - 1);
            }
        }
        Pass { tables, text, farthest, stop, at, literals_from, repeats: [latest, older], phrases }
    }
}
