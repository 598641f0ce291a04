//! The parser of levels 1 to 3: take the best match here, unless the next position has a better one.

use alloc::vec::Vec;

use super::greedy::GreedyTables;
use super::habits::ROUGH;
use super::period::Period;
use super::phrase::{Phrase, Stretch};
use super::sources::Sources;
use super::{MIN_MATCH, Reps};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::search::{DictionaryText, FarLayer, HashShape, HashTable, SharedHashes, WORD_BYTES};
use crate::simd::{Kernel, Simd, chunk_at, dispatch};
use crate::text::{Position, Text};

// Costs are in quarter bits, as in `ROUGH`.
const BIT: i32 = 4;
const BYTE_GAIN: i32 = ROUGH.literal as i32;
/// A match in a dictionary has a rank, which does not grow with its distance.
const SHARED_COST: i32 = 40;
/// What leaving the period adds in steady text: only a match longer than any row is worth that.
const LEAVING_COST: i32 = 256 * BYTE_GAIN - ROUGH.new as i32;

/// A far repeat is taken unweighed, so it must be long enough to beat any nearer matches.
const MIN_FAR_BYTES: u64 = 128;

/// A match, and about what it saves.
#[derive(Clone, Copy, Debug, Default)]
struct Choice {
    length: u32,
    distance: u32,
    gain: i32,
}

/// Weighs the matches of up to `limit` bytes from index `at`.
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
    shape: HashShape,
    table: HashTable,
    /// These stand in for it if the shape is greedy.
    greedy: GreedyTables,
    /// The next position to enter in the table.
    entered: Position,
    period: Period,
    far: Option<FarLayer>,
}

impl LazyParser {
    pub fn new(shape: HashShape, far: Option<FarLayer>) -> Self {
        Self {
            shape,
            table: HashTable::default(),
            greedy: GreedyTables::default(),
            entered: 0,
            period: Period::START,
            far,
        }
    }

    pub fn memory(shape: HashShape, far: Option<FarLayer>) -> u64 {
        let tables = if shape.is_greedy { GreedyTables::memory(shape.bucket_bits) } else { HashTable::memory(shape) };
        tables as u64 + far.map_or(0, |far| far.memory())
    }

    /// Makes room for a frame of `bytes`. It must be restarted before its next use.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.fit(bytes as Position).map(drop)
    }

    fn fit(&mut self, end: Position) -> Result<bool> {
        if self.shape.is_greedy { self.greedy.fit(self.shape, end) } else { self.table.fit(self.shape, end) }
    }

    pub fn restart(&mut self) {
        self.table.clear();
        self.greedy.clear();
        self.period = Period::START;
        self.far.iter_mut().for_each(FarLayer::restart);
    }

    /// Parses `span` bytes, or a little more, into `phrases`. In `noise` it looks at one position in sixteen.
    pub fn parse(&mut self, stretch: Stretch<'_>, span: usize, noise: bool, phrases: &mut Vec<Phrase>) -> Result<()> {
        let Some(far) = &mut self.far else {
            return self.parse_near(stretch, span, noise, phrases);
        };
        far.scan(stretch.text, stretch.start)?;
        let stop = stretch.start + span as u64;
        let mut ahead = far.repeats_from(stretch.start).iter().take_while(|repeat| repeat.start < stop);
        let Some(&repeat) = ahead.find(|repeat| repeat.end - repeat.start.max(stretch.start) >= MIN_FAR_BYTES) else {
            return self.parse_near(stretch, span, noise, phrases);
        };
        self.parse_near(stretch, repeat.start.saturating_sub(stretch.start) as usize, noise, phrases)?;
        let parsed = stretch.start + phrases.iter().map(|phrase| u64::from(phrase.length)).sum::<u64>();
        if parsed >= repeat.start && parsed + MIN_FAR_BYTES <= repeat.end {
            memory::grow(phrases, phrases.len() + 1, Growth::Exact)?;
            phrases.push(Phrase { length: (repeat.end - parsed) as u32, distance: repeat.distance });
            self.entered = self.entered.max(repeat.end.saturating_sub(self.shape.entered_bytes as u64));
        }
        Ok(())
    }

    /// As [`parse`](Self::parse), with the hash table alone.
    fn parse_near(&mut self, stretch: Stretch<'_>, span: usize, noise: bool, phrases: &mut Vec<Phrase>) -> Result<()> {
        if self.fit(stretch.text.end())? {
            self.entered = self.far.as_ref().map_or(0, |far| stretch.start.saturating_sub(far.inner_size().into()));
        }
        self.entered = self.entered.max(stretch.text.start);
        phrases.clear();
        memory::grow(phrases, span + 2, Growth::Exact)?;
        if self.shape.is_greedy {
            self.entered = self.greedy.parse(stretch, self.entered, span, noise, phrases);
            return Ok(());
        }
        let steady = if noise { None } else { self.period.steady(stretch) };
        let span = if noise { span } else { span.min(self.period.unchecked_bytes(stretch.start)) };
        let shared = stretch.dictionary.map(DictionaryText::hashes).transpose()?;
        match steady {
            Some(distance) => dispatch(Pass::<true> {
                parser: self,
                stretch: stretch.as_if_after(distance),
                shared,
                span,
                noise,
                phrases,
            }),
            None => dispatch(Pass::<false> { parser: self, stretch, shared, span, noise, phrases }),
        }
        Ok(())
    }

    /// Enters the positions before `end` that have a word after them.
    #[inline(always)]
    fn enter_until<S: Simd>(&mut self, simd: S, text: Text<'_>, end: Position) {
        let end = end.min(text.end().saturating_sub(WORD_BYTES as u64 - 1));
        for position in self.entered..end {
            self.table.enter(simd, self.table.key(text, text.index(position)), position);
        }
        self.entered = self.entered.max(end);
    }

    #[inline(always)]
    fn choose<S: Simd, const STEADY: bool>(
        &mut self,
        simd: S,
        stretch: &Stretch<'_>,
        shared: Option<&SharedHashes>,
        reps: &Reps,
        at: usize,
    ) -> Choice {
        let (text, position) = (stretch.text.bytes, stretch.text.start + at as u64);
        let (limit, reach) = (text.len() - at, at.min(stretch.window_bytes as usize) as u32);
        let (sources, mut best) = (Sources::of(stretch), Choice::default());
        let rate = Rating { sources, at, limit };
        let pair = chunk_at::<2>(text, at);
        for (age, &distance) in reps.0[..if STEADY { 1 } else { self.shape.repeats }].iter().enumerate() {
            if sources.from(at, distance).first_chunk() == pair {
                rate.offer(&mut best, distance, ROUGH.of_match(age, distance) as i32);
            }
        }
        if limit >= WORD_BYTES {
            self.table.prefetch(self.table.key(stretch.text, at + 2));
            self.enter_until(simd, stretch.text, position);
            let key = self.table.key(stretch.text, at);
            let (distances, mut usable) = self.table.distances(simd, key, position, reach);
            self.table.enter(simd, key, position);
            self.entered = position + 1;
            usable &= (2 << self.shape.tries) - 1;
            while usable != 0 {
                let distance = distances[usable.trailing_zeros() as usize % distances.len()];
                usable &= usable - 1;
                let cost = ROUGH.of_match(Reps::COUNT, distance) as i32 + if STEADY { LEAVING_COST } else { 0 };
                rate.offer(&mut best, distance, cost);
            }
        }
        if let Some(shared) = shared {
            for back in shared.candidates(text, at).into_iter().filter(|&back| back > 0) {
                let distance = at as u32 + back;
                let cost =
                    if self.shape.has_ranks { SHARED_COST } else { ROUGH.of_match(Reps::COUNT, distance) as i32 };
                rate.offer(&mut best, distance, cost);
            }
        }
        best
    }
}

/// If `STEADY`, it keeps to the latest distance.
struct Pass<'a, const STEADY: bool> {
    parser: &'a mut LazyParser,
    stretch: Stretch<'a>,
    shared: Option<&'a SharedHashes>,
    span: usize,
    noise: bool,
    phrases: &'a mut Vec<Phrase>,
}

impl<const STEADY: bool> Kernel for Pass<'_, STEADY> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { parser, stretch, shared, span, noise, phrases } = self;
        let (text, shape, mut reps) = (stretch.text, parser.shape, stretch.state.reps);
        let mut at = text.index(stretch.start);
        let (stop, mut literals_from) = (at + span, at);
        while at < stop {
            if noise && !parser.table.key(text, at).is_sampled() {
                at += 1;
                parser.entered = text.start + at as u64;
                continue;
            }
            let mut best = parser.choose::<S, STEADY>(simd, &stretch, shared, &reps, at);
            if best.length == 0 {
                at += 1;
                continue;
            }
            let mut ahead = 1;
            while best.length < shape.good_length && ahead <= shape.lookahead_bytes && at + ahead < stop {
                let later = parser.choose::<S, STEADY>(simd, &stretch, shared, &reps, at + ahead);
                if later.gain > best.gain + BIT {
                    (best, at, ahead) = (later, at + ahead, 1);
                } else {
                    ahead += 1;
                }
            }
            let (end, distance) = (at + best.length as usize, best.distance as usize);
            parser.table.prefetch(parser.table.key(text, end));
            parser.table.prefetch(parser.table.key(text, end + 1));
            if best.length as usize > 2 * shape.entered_bytes {
                parser.enter_until(simd, text, text.start + (at + shape.entered_bytes) as u64);
                parser.entered = parser.entered.max(text.start + (end - shape.entered_bytes) as u64);
            }
            // A match in a dictionary keeps its rank, if it has one.
            if distance > at && !shape.has_ranks {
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
