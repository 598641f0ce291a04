//! The greedy parser, for the light coding's level 1, where the lazy parser would take most of the time.
//!
//! It keeps two hash tables, with one position for each hash of seven bytes and one for each hash of five. Where either
//! table or the latest rep has a match, it scores five candidates at once and takes the best. It never looks further ahead
//! than one byte, and the scoring has no branch. So a phrase costs about one cache miss in the tables, one in the text, and
//! one mispredicted branch.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::hashed::TableParser;
use super::phrase::{Phrase, Stretch};
use super::plan::GreedySettings;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, common_prefix, dispatch, hash_word};
use crate::text::{Position, padded};

const WORD_BYTES: usize = 8;
/// How many bytes the two tables hash: first as a rule, and then for a record of up to [`SHORT_BYTES`].
const HASHED_BYTES: [[u32; 2]; 2] = [[7, 5], [6, 4]];
const SHORT_BYTES: Position = 16 << 10;
/// An entry is a position plus a tag, which is eight more bits of the hash shifted up by this many. Subtracting two entries
/// gives a valid distance only if their tags are equal, which saves most visits to the text.
const DISTANCE_BITS: u32 = 24;
/// Candidates are compared for this many bytes.
const SCORED_BYTES: usize = 32;
/// After 2 to this power of literals in a row, only every second position is tried, then every third, and so on.
const SKIP_BITS: u32 = 7;

// Rough prices in quarter bits, which are guesses for a Huffman coding.
const BIT: u32 = 4;
const BYTE_GAIN: u32 = 22;
const REP_COST: u32 = 20;
const NEW_COST: u32 = 32;
/// This is added to every gain, so that none is negative.
const GAIN_BIAS: u32 = 64 * BIT;

#[derive(Debug)]
pub struct GreedyParser {
    settings: GreedySettings,
    /// One table after the other.
    entries: Vec<u32>,
    bits: u32,
    is_short: bool,
}

impl GreedyParser {
    pub fn new(settings: GreedySettings) -> Self {
        Self { settings, entries: Vec::new(), bits: 0, is_short: false }
    }

    pub fn memory(settings: GreedySettings) -> u64 {
        (2 * size_of::<u32>() as u64) << settings.table_bits
    }
}

impl TableParser for GreedyParser {
    fn fit(&mut self, end: Position) -> Result<bool> {
        let GreedySettings { table_bits, is_one_block } = self.settings;
        // Each time the tables grow, the text is inserted again. So they grow in large steps if more text may follow.
        let bits = if is_one_block { end.clamp(1 << 8, 1 << 15).ilog2() } else { (end.max(1 << 9).ilog2() + 3) & !1 };
        let bits = bits.min(table_bits);
        let grows = bits > self.bits;
        if grows {
            self.entries.clear();
            memory::lengthen(&mut self.entries, 2 << bits, Growth::Exact, 0)?;
            (self.bits, self.is_short) = (bits, is_one_block && end <= SHORT_BYTES);
        }
        Ok(grows)
    }

    fn clear(&mut self) {
        self.bits = 0;
    }

    fn inserted_bytes(&self) -> usize {
        4
    }

    /// In `noise` it looks at one position in 64, so that the tables reach across the whole window.
    fn parse(
        &mut self,
        stretch: Stretch<'_>,
        unseen: Position,
        span: usize,
        noise: bool,
        phrases: &mut Vec<Phrase>,
    ) -> Result<Position> {
        let (long, short) = self.entries.split_at_mut(1 << self.bits);
        let masks = HASHED_BYTES[usize::from(self.is_short)].map(|bytes| u64::MAX >> (64 - 8 * bytes));
        let mut tables =
            Tables { tables: [long, short], masks, shift: 64 - self.bits, origin: stretch.text.start as u32 };
        let (text, start) = (stretch.text.bytes, stretch.text.index(stretch.start));
        for at in stretch.text.index(unseen)..start {
            let word = TextAt::<true> { text, at }.word(0);
            tables.exchange(Tables::LONG, word, at);
            tables.exchange(Tables::SHORT, word, at);
        }
        let (window, stop) = (stretch.window_bytes as usize, start + span);
        let reps = [0, 1]
            .map(|index| stretch.state.reps.0[index])
            .map(|it| if it as usize <= start.min(window) { it } else { 1 });
        let farthest = window.min((1 << DISTANCE_BITS) - 1);
        let mut pass = Pass { tables, text, farthest, stop, at: start.max(1), literals_from: start, reps, phrases };
        pass = if noise { dispatch(Run::<true, false>(pass)) } else { dispatch(Run::<false, false>(pass)) };
        if pass.at < stop {
            pass = dispatch(Run::<false, true>(pass));
        }
        pass.phrases.extend((stop > pass.literals_from).then(|| Phrase::literals((stop - pass.literals_from) as u32)));
        Ok(stretch.text.start + stop.max(pass.literals_from) as u64)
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

    /// Inserts the `word` at index `at`. Returns the distance to the slot's previous position, which is out of range if the
    /// tags differ.
    #[inline(always)]
    fn exchange(&mut self, table: usize, word: u64, at: usize) -> u32 {
        let hash = hash_word(word & self.masks[table], 8);
        let entry = (((hash >> 40) as u32) << DISTANCE_BITS).wrapping_add(self.origin).wrapping_add(at as u32);
        entry.wrapping_sub(core::mem::replace(&mut self.tables[table][(hash >> self.shift) as usize], entry))
    }
}

/// A position in the text. Unless it is `NEAR_END`, 32 bytes follow the next position, so reading needs no bounds checks.
#[derive(Clone, Copy)]
struct TextAt<'a, const NEAR_END: bool> {
    text: &'a [u8],
    at: usize,
}

impl<'a, const NEAR_END: bool> TextAt<'a, NEAR_END> {
    #[inline(always)]
    fn new(text: &'a [u8], at: usize) -> Option<Self> {
        (at < text.len().saturating_sub(if NEAR_END { WORD_BYTES / 2 } else { SCORED_BYTES }))
            .then_some(Self { text, at })
    }

    /// The 32 bytes that start `back` bytes before the next position, padded with zeros.
    #[inline(always)]
    fn bytes(self, back: usize) -> [u8; SCORED_BYTES] {
        let from = (self.at + 1).saturating_sub(back);
        if NEAR_END {
            return padded(&self.text[from..]);
        }
        // SAFETY: only `new` makes a position that is not near the end, and it has seen this many bytes from `at + 1` on.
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

    /// Scores the match at `distance` from this position, or from the next position if `late` is 1.
    #[inline(always)]
    fn score<S: Simd>(self, simd: S, late: usize, distance: u32, cost: u32) -> Candidate {
        let (earlier, later) = (self.bytes(1 - late + distance as usize), self.bytes(1 - late));
        let length = simd.bits8(simd.equal8(simd.bytes(&earlier), simd.bytes(&later))).trailing_ones();
        let length =
            if NEAR_END { length.min((self.text.len() - self.at - late).min(SCORED_BYTES) as u32) } else { length };
        let late = late as u32;
        let high = length * (BYTE_GAIN << 7 | 1) + ((GAIN_BIAS - cost - late * BIT) << 7 | late << 6);
        Candidate(u64::from(high) << 32 | u64::from(distance))
    }
}

/// A match packed into one number, so that the better match is the greater. From the highest bits down, it holds the gain,
/// whether the match starts a byte late, its length up to 32, and its distance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate(u64);

impl Candidate {
    /// How late the match starts, its length and its distance, unless it gains no more than a one-byte rep would.
    #[inline(always)]
    fn chosen(self) -> Option<(usize, usize, u32)> {
        let high = (self.0 >> 32) as usize;
        (high >> 7 > (GAIN_BIAS + BYTE_GAIN - REP_COST) as usize).then_some((high >> 6 & 1, high % 64, self.0 as u32))
    }
}

struct Pass<'a> {
    tables: Tables<'a>,
    text: &'a [u8],
    farthest: usize,
    stop: usize,
    at: usize,
    literals_from: usize,
    reps: [u32; 2],
    phrases: &'a mut Vec<Phrase>,
}

/// The hot loop. Without `NEAR_END` it stops 32 bytes before the end of the text, and a second run finishes the rest.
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
            reps: [mut latest, mut older],
            phrases,
        } = self.0;
        while let Some(place) = TextAt::<NEAR_END>::new(text, at).filter(|_| at < stop) {
            let (here, next) = (place.word(0), place.word(1));
            if NOISE && hash_word(here, 8) >> 58 != 0 {
                at += 1;
                continue;
            }
            let reach = at.min(farthest) as u32;
            let is_valid = |distance: u32| distance.wrapping_sub(1) < reach;
            let (long, short) = (tables.exchange(Tables::LONG, here, at), tables.exchange(Tables::SHORT, here, at));
            if !(is_valid(long) | is_valid(short) | ((place.word_behind(latest as usize) ^ next) << 40 == 0)) {
                at += if NOISE { 1 } else { 1 + ((at - literals_from) >> SKIP_BITS) };
                continue;
            }
            let mut best = place.score(simd, 1, latest, REP_COST).max(place.score(simd, 0, older, REP_COST + BIT));
            for (late, distance) in [(0, long), (0, short), (1, tables.exchange(Tables::LONG, next, at + 1))] {
                let distance = select_unpredictable(is_valid(distance), distance, latest);
                best =
                    best.max(place.score(simd, late, distance, NEW_COST + BIT * (31 - (distance | 1).leading_zeros())));
            }
            let Some((late, mut length, distance)) = best.chosen() else {
                at += 1;
                continue;
            };
            let (inside, mut first, back) = (at + 2, at + late, distance as usize);
            if length == SCORED_BYTES {
                length += common_prefix(text, first + length - back, first + length, text.len() - first - length);
            }
            let end = first + length;
            if first >= back + WORD_BYTES {
                let differences =
                    place.word_behind(1 - late + WORD_BYTES) ^ place.word_behind(1 - late + WORD_BYTES + back);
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
            if let Some(last) = TextAt::<NEAR_END>::new(text, end) {
                let early = last.word_behind(end + 1 - inside);
                tables.exchange(Tables::LONG, early, inside);
                tables.exchange(Tables::SHORT, early, inside);
                tables.exchange(Tables::LONG, last.word_behind(3), end - 2);
                tables.exchange(Tables::SHORT, last.word_behind(2), end - 1);
            }
        }
        Pass { tables, text, farthest, stop, at, literals_from, reps: [latest, older], phrases }
    }
}
