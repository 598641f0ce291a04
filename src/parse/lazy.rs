//! The lazy parser: take the best match at this position, unless one that starts just after it is better.
//!
//! Candidates are the reps, one bucket of a hash table, and the dictionary's table. Each is scored by the bits that it would
//! save under rough, fixed prices, so the parser never asks the coding for a price.

use alloc::vec::Vec;

use super::hashed::TableParser;
use super::period::Period;
use super::phrase::{Phrase, Stretch};
use super::plan::{DictionaryCost, LazySettings};
use super::sources::Sources;
use super::static_prices::TEXT;
use super::token::{MIN_MATCH, Reps};
use crate::error::Result;
use crate::search::{BucketTable, DictionaryHashes, DictionaryText, WORD_BYTES};
use crate::simd::{Kernel, Simd, chunk_at, dispatch};
use crate::text::{Position, Text};

// Costs are in quarter bits, as in `TEXT`.
const BIT: i32 = 4;
const BYTE_GAIN: i32 = TEXT.literal as i32;
/// The cost of a match in a dictionary that is coded by its rank. It is a guess.
const RANKED_COST: i32 = 40;
/// In steady text, a new distance costs this much more, so that only a match longer than any row leaves the period.
const LEAVING_COST: i32 = 256 * BYTE_GAIN - TEXT.new as i32;

/// A match, and roughly how many quarter bits it saves.
#[derive(Clone, Copy, Debug, Default)]
struct Choice {
    length: u32,
    distance: u32,
    gain: i32,
}

/// Scores the matches of up to `limit` bytes from index `at`.
struct Rating<'a> {
    sources: Sources<'a>,
    at: usize,
    limit: usize,
}

impl Rating<'_> {
    #[inline(always)]
    fn offer(&self, best: &mut Choice, distance: u32, cost: i32) {
        let length = self.sources.length(self.at, distance, self.limit);
        let choice = Choice { length, distance, gain: length as i32 * BYTE_GAIN - cost };
        *best = core::hint::select_unpredictable(choice.gain > best.gain && length >= MIN_MATCH, choice, *best);
    }
}

#[derive(Debug)]
pub struct LazyParser {
    settings: LazySettings,
    dictionary_cost: DictionaryCost,
    table: BucketTable,
    /// The next position to insert in the table.
    unseen: Position,
    period: Period,
}

impl TableParser for LazyParser {
    fn fit(&mut self, end: Position) -> Result<bool> {
        self.table.fit(self.settings.table_bits, end)
    }

    fn clear(&mut self) {
        self.table.clear();
        self.period = Period::START;
    }

    fn inserted_bytes(&self) -> usize {
        self.settings.inserted_bytes
    }

    /// In `noise` it looks at one position in sixteen.
    fn parse(
        &mut self,
        stretch: Stretch<'_>,
        unseen: Position,
        span: usize,
        noise: bool,
        phrases: &mut Vec<Phrase>,
    ) -> Result<Position> {
        self.unseen = unseen;
        let steady = if noise { None } else { self.period.steady(stretch) };
        let span = if noise { span } else { span.min(self.period.unchecked_bytes(stretch.start)) };
        let dictionary = stretch.dictionary.map(DictionaryText::hashes).transpose()?;
        let stretch = steady.map_or(stretch, |distance| stretch.with_latest_rep(distance));
        dispatch(Pass { parser: self, stretch, dictionary, span, noise, is_steady: steady.is_some(), phrases });
        Ok(self.unseen)
    }
}

impl LazyParser {
    pub fn new(settings: LazySettings, dictionary_cost: DictionaryCost) -> Self {
        Self { settings, dictionary_cost, table: BucketTable::default(), unseen: 0, period: Period::START }
    }

    pub fn memory(settings: LazySettings) -> u64 {
        BucketTable::memory(settings.table_bits)
    }

    /// Inserts the positions before `end` that have eight bytes of text after them.
    #[inline(always)]
    fn insert_until<S: Simd>(&mut self, simd: S, text: Text<'_>, end: Position) {
        let end = end.min(text.end().saturating_sub(WORD_BYTES as u64 - 1));
        for position in self.unseen..end {
            self.table.insert(simd, self.table.key(text, text.index(position)), position);
        }
        self.unseen = self.unseen.max(end);
    }

    /// The best match at index `at`, or one of length 0. It also inserts the positions up to `at` in the table.
    #[inline(always)]
    fn choose<S: Simd>(
        &mut self,
        simd: S,
        stretch: &Stretch<'_>,
        dictionary: Option<&DictionaryHashes>,
        reps: &Reps,
        at: usize,
        is_steady: bool,
    ) -> Choice {
        let (text, position) = (stretch.text.bytes, stretch.text.start + at as u64);
        let (limit, reach) = (text.len() - at, at.min(stretch.window_bytes as usize) as u32);
        let (sources, mut best) = (Sources::of(stretch), Choice::default());
        let rate = Rating { sources, at, limit };
        let pair = chunk_at::<2>(text, at);
        for (rep_index, &distance) in reps.0[..if is_steady { 1 } else { self.settings.reps }].iter().enumerate() {
            if sources.from(at, distance).first_chunk() == pair {
                rate.offer(&mut best, distance, TEXT.of_match(rep_index, distance) as i32);
            }
        }
        if limit >= WORD_BYTES {
            self.table.prefetch(self.table.key(stretch.text, at + 2));
            self.insert_until(simd, stretch.text, position);
            let key = self.table.key(stretch.text, at);
            let (distances, mut usable) = self.table.distances(simd, key, position, reach);
            self.table.insert(simd, key, position);
            self.unseen = position + 1;
            usable &= (2 << self.settings.candidates) - 1;
            while usable != 0 {
                let distance = distances[usable.trailing_zeros() as usize % distances.len()];
                usable &= usable - 1;
                let cost = TEXT.of_match(Reps::COUNT, distance) as i32 + if is_steady { LEAVING_COST } else { 0 };
                rate.offer(&mut best, distance, cost);
            }
        }
        if let Some(dictionary) = dictionary {
            for back in dictionary.candidates(text, at).into_iter().filter(|&back| back > 0) {
                let distance = at as u32 + back;
                let cost = if self.dictionary_cost == DictionaryCost::ByRank {
                    RANKED_COST
                } else {
                    TEXT.of_match(Reps::COUNT, distance) as i32
                };
                rate.offer(&mut best, distance, cost);
            }
        }
        best
    }
}

/// The hot loop.
struct Pass<'a> {
    parser: &'a mut LazyParser,
    stretch: Stretch<'a>,
    dictionary: Option<&'a DictionaryHashes>,
    span: usize,
    noise: bool,
    /// In steady text the latest rep is the period, and no other rep is tried.
    is_steady: bool,
    phrases: &'a mut Vec<Phrase>,
}

impl Kernel for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { parser, stretch, dictionary, span, noise, is_steady, phrases } = self;
        let (text, settings, mut reps) = (stretch.text, parser.settings, stretch.state.reps);
        let mut at = text.index(stretch.start);
        let (stop, mut literals_from) = (at + span, at);
        while at < stop {
            if noise && !parser.table.key(text, at).is_sampled() {
                at += 1;
                parser.unseen = text.start + at as u64;
                continue;
            }
            let (mut best, mut ahead) = (Choice::default(), 0);
            while ahead == 0
                || best.length < settings.good_length && ahead <= settings.lookahead_bytes && at + ahead < stop
            {
                let choice = parser.choose(simd, &stretch, dictionary, &reps, at + ahead, is_steady);
                if ahead == 0 || choice.gain > best.gain + BIT {
                    (best, at, ahead) = (choice, at + ahead, 0);
                }
                ahead += 1;
                if best.length == 0 {
                    break;
                }
            }
            if best.length == 0 {
                at += 1;
                continue;
            }
            let (end, distance) = (at + best.length as usize, best.distance as usize);
            parser.table.prefetch(parser.table.key(text, end));
            parser.table.prefetch(parser.table.key(text, end + 1));
            if best.length as usize > 2 * settings.inserted_bytes {
                parser.insert_until(simd, text, text.start + (at + settings.inserted_bytes) as u64);
                parser.unseen = parser.unseen.max(text.start + (end - settings.inserted_bytes) as u64);
            }
            // Extend the match backwards over the literals before it. A ranked match in a dictionary would lose its rank.
            if distance > at && parser.dictionary_cost == DictionaryCost::ByDistance {
                let sources = Sources::of(&stretch);
                while at > literals_from && sources.from(at - 1, best.distance).first() == Some(&text.bytes[at - 1]) {
                    at -= 1;
                }
            }
            while at > literals_from.max(distance) && text.bytes[at - 1] == text.bytes[at - 1 - distance] {
                at -= 1;
            }
            if at > literals_from {
                phrases.push(Phrase::literals((at - literals_from) as u32));
            }
            phrases.push(Phrase { length: (end - at) as u32, distance: best.distance });
            reps = reps.promoted(simd, reps.index_of(simd, best.distance), best.distance);
            (at, literals_from) = (end, end);
        }
        if at > literals_from {
            phrases.push(Phrase::literals((at - literals_from) as u32));
        }
    }
}
