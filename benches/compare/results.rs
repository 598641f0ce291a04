//! What a round trip measures, and the medians of that over rounds.

use std::iter;
use std::time::Instant;

use crate::error::Result;
use crate::median::median;
use crate::table;

/// Also returns the seconds that `work` took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    let result = work();
    (result, start.elapsed().as_secs_f64())
}

pub fn verify(input: &[u8], restored: &[u8]) -> Result {
    if input == restored { Ok(()) } else { Err("the decoded bytes differ from the input".into()) }
}

pub fn percentile(values: &[f64], percent: usize) -> f64 {
    *values.to_vec().select_nth_unstable_by((values.len() - 1) * percent / 100, f64::total_cmp).1
}

/// The cost of one direction.
#[derive(Clone)]
pub struct Cost {
    /// For each round, the seconds of each file or message.
    rounds: Vec<Vec<f64>>,
    /// `None` where it cannot be seen.
    pub memory_bytes: Option<usize>,
}

impl Cost {
    pub fn of_round(times: Vec<f64>, memory_bytes: Option<usize>) -> Self {
        Self { rounds: vec![times], memory_bytes }
    }

    /// One round of work that may be so brief that a single disturbance would spoil it. It is then the median of three.
    pub fn of_brief(mut attempt: impl FnMut() -> Result<Self>) -> Result<Self> {
        const BRIEF_SECONDS: f64 = 0.25;
        let mut cost = attempt()?;
        if cost.seconds() < BRIEF_SECONDS {
            cost.add_round(attempt()?);
            cost.add_round(attempt()?);
        }
        Ok(Self::of_round(vec![cost.seconds()], cost.memory_bytes))
    }

    /// The median over the rounds of a statistic of their times.
    pub fn median(&self, statistic: impl Fn(&[f64]) -> f64) -> f64 {
        median(self.rounds.iter().map(|times| statistic(times)))
    }

    pub fn seconds(&self) -> f64 {
        median(self.totals())
    }

    fn totals(&self) -> impl Iterator<Item = f64> {
        self.rounds.iter().map(|times| times.iter().sum())
    }

    fn add_round(&mut self, again: Self) {
        self.rounds.extend(again.rounds);
        self.memory_bytes = self.memory_bytes.max(again.memory_bytes);
    }

    fn after_first(&self) -> Self {
        Self { rounds: self.rounds.iter().map(|times| times[1..].to_vec()).collect(), ..*self }
    }

    fn append(&mut self, next: &Self) {
        self.rounds.truncate(next.rounds.len());
        iter::zip(&mut self.rounds, &next.rounds).for_each(|(times, next)| times.extend(next));
        self.memory_bytes = self.memory_bytes.max(next.memory_bytes);
    }
}

/// A verified round trip, or the total of several.
#[derive(Clone)]
pub struct Outcome {
    pub raw_bytes: usize,
    pub packed_bytes: usize,
    pub packed_crc: u32,
    pub encode: Cost,
    pub decode: Cost,
}

impl Outcome {
    pub fn new(raw: &[u8], packed: &[u8], encode: Cost, decode: Cost) -> Self {
        Self { raw_bytes: raw.len(), packed_bytes: packed.len(), packed_crc: crc32fast::hash(packed), encode, decode }
    }

    pub fn encode_nanos_per_byte(&self) -> f64 {
        self.encode.seconds() * 1e9 / self.raw_bytes as f64
    }

    /// The speeds of a connection without its first message, of `first_bytes`, if any bytes follow. The size is the whole's.
    pub fn after_first(&self, first_bytes: usize) -> Option<Self> {
        let (encode, decode) = (self.encode.after_first(), self.decode.after_first());
        (self.raw_bytes > first_bytes).then(|| Self {
            raw_bytes: self.raw_bytes - first_bytes,
            encode,
            decode,
            ..*self
        })
    }

    /// Sizes and times add up; memory is the most that any part took.
    pub fn total<'a>(parts: impl IntoIterator<Item = Option<&'a Self>>) -> Option<Self> {
        let mut parts = parts.into_iter();
        let mut total = parts.next()??.clone();
        for part in parts {
            let part = part?;
            total.raw_bytes += part.raw_bytes;
            total.packed_bytes += part.packed_bytes;
            total.packed_crc ^= part.packed_crc;
            total.encode.append(&part.encode);
            total.decode.append(&part.decode);
        }
        Some(total)
    }

    pub fn add_round(&mut self, again: Self) -> Result {
        if self.packed_crc != again.packed_crc {
            return Err("the compressed bytes differ between rounds".into());
        }
        self.encode.add_round(again.encode);
        self.decode.add_round(again.decode);
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Metric {
    Size,
    EncodeSpeed,
    DecodeSpeed,
}

impl Metric {
    pub const ALL: [Self; 3] = [Self::Size, Self::EncodeSpeed, Self::DecodeSpeed];
    pub const SPEEDS: [Self; 2] = [Self::EncodeSpeed, Self::DecodeSpeed];

    /// In bytes, or in MB of uncompressed data a second.
    pub fn of(self, outcome: &Outcome) -> f64 {
        let speed = |cost: &Cost| outcome.raw_bytes as f64 / 1e6 / cost.seconds();
        match self {
            Self::Size => outcome.packed_bytes as f64,
            Self::EncodeSpeed => speed(&outcome.encode),
            Self::DecodeSpeed => speed(&outcome.decode),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Size => "size",
            Self::EncodeSpeed => "encode speed",
            Self::DecodeSpeed => "decode speed",
        }
    }

    pub fn heading(self) -> &'static str {
        match self {
            Self::Size => "bytes",
            Self::EncodeSpeed => "encode MB/s",
            Self::DecodeSpeed => "decode MB/s",
        }
    }

    pub fn cell(self, outcome: &Outcome) -> String {
        match self {
            Self::Size => table::count(outcome.packed_bytes),
            _ => table::number(self.of(outcome)),
        }
    }

    /// Speeds are compared within each round, so that a slow spell of the machine cancels out.
    pub fn ratio(self, outcome: &Outcome, reference: &Outcome) -> f64 {
        let (cost, reference_cost) = match self {
            Self::Size => return self.of(outcome) / self.of(reference),
            Self::EncodeSpeed => (&outcome.encode, &reference.encode),
            Self::DecodeSpeed => (&outcome.decode, &reference.decode),
        };
        let ratios = iter::zip(cost.totals(), reference_cost.totals()).map(|(own, other)| other / own);
        median(ratios) * outcome.raw_bytes as f64 / reference.raw_bytes as f64
    }

    pub fn ratio_cell(self, outcome: &Outcome, reference: Option<&Outcome>) -> String {
        self.times_cell(reference.map(|reference| self.ratio(outcome, reference)))
    }

    pub fn times_cell(self, ratio: Option<f64>) -> String {
        let decimals = if self == Self::Size { 4 } else { 2 };
        table::or_dash(ratio.map(|ratio| format!("{ratio:.decimals$}×")))
    }
}
