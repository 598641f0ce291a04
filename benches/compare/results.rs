//! What a round trip measures, and a grid of those for codecs and inputs.

use std::fmt::Display;
use std::num::NonZeroUsize;
use std::time::{Duration, Instant};

use crate::Result;
use crate::corpus::Input;
use crate::table::{self, Table};

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    let result = work();
    (result, start.elapsed())
}

/// The cost of one direction.
#[derive(Clone)]
pub struct Cost {
    /// One for each file or message.
    pub times: Vec<Duration>,
    /// `None` where it cannot be seen.
    pub memory_bytes: Option<usize>,
}

impl Cost {
    pub fn total(&self) -> Duration {
        self.times.iter().sum()
    }

    pub fn percentile(&self, percent: usize) -> Duration {
        *self.times.clone().select_nth_unstable((self.times.len() - 1) * percent / 100).1
    }

    pub fn keep_best(&mut self, again: &Self) {
        self.times.iter_mut().zip(&again.times).for_each(|(best, &time)| *best = time.min(*best));
        self.memory_bytes = self.memory_bytes.max(again.memory_bytes);
    }

    fn append(&mut self, next: &Self) {
        self.times.extend(&next.times);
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

    pub fn best_of(rounds: NonZeroUsize, mut round_trip: impl FnMut() -> Result<Self>) -> Result<Self> {
        let mut best = round_trip()?;
        for _ in 1..rounds.get() {
            best.keep_best(&round_trip()?)?;
        }
        Ok(best)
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

    fn keep_best(&mut self, again: &Self) -> Result {
        if self.packed_crc != again.packed_crc {
            return Err("the compressed bytes differ between rounds".into());
        }
        self.encode.keep_best(&again.encode);
        self.decode.keep_best(&again.decode);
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

    /// In bytes, or in MB of uncompressed data a second.
    pub fn of(self, outcome: &Outcome) -> f64 {
        let speed = |cost: &Cost| outcome.raw_bytes as f64 / 1e6 / cost.total().as_secs_f64();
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

    pub fn ratio_cell(self, outcome: &Outcome, reference: Option<&Outcome>) -> String {
        let decimals = if self == Self::Size { 4 } else { 2 };
        table::or_dash(reference.map(|reference| format!("{:.decimals$}×", self.of(outcome) / self.of(reference))))
    }
}

/// An outcome for each codec `C` on each input that it applies to.
pub struct Grid<C> {
    pub inputs: Vec<String>,
    pub rows: Vec<Row<C>>,
}

pub struct Row<C> {
    pub codec: C,
    pub outcomes: Vec<Option<Outcome>>,
    pub total: Option<Outcome>,
}

impl<C> Row<C> {
    /// The outcomes under [`Grid::table`]'s headings.
    pub fn columns(&self) -> impl Iterator<Item = Option<&Outcome>> {
        self.outcomes.iter().chain([&self.total]).map(Option::as_ref)
    }
}

impl<C: Copy + PartialEq + Display> Grid<C> {
    /// Calls `round_trip` with a codec, an input and the round, counted from 0; it returns `None` to sit that one out.
    ///
    /// Codecs take turns on each input, so that a slow spell of the machine falls on all of them alike.
    pub fn measure(
        codecs: &[C],
        inputs: &[Input],
        rounds: NonZeroUsize,
        mut round_trip: impl FnMut(C, &Input, usize) -> Result<Option<Outcome>>,
    ) -> Result<Self> {
        let blank = |&codec| Row { codec, outcomes: vec![None; inputs.len()], total: None };
        let mut rows: Vec<_> = codecs.iter().map(blank).collect();
        for round in 0..rounds.get() {
            for (column, input) in inputs.iter().enumerate() {
                eprintln!("round {} of {rounds}: {}", round + 1, input.name);
                for row in &mut rows {
                    let locate = |error| format!("{} on {}: {error}", row.codec, input.name);
                    match (round_trip(row.codec, input, round).map_err(locate)?, &mut row.outcomes[column]) {
                        (Some(outcome), Some(best)) => best.keep_best(&outcome).map_err(locate)?,
                        (outcome, best @ None) => *best = outcome,
                        (None, Some(_)) => {}
                    }
                }
            }
        }
        rows.retain(|row| row.outcomes.iter().any(Option::is_some));
        for row in &mut rows {
            row.total = Outcome::total(row.outcomes.iter().map(Option::as_ref));
        }
        Ok(Self { inputs: inputs.iter().map(|input| input.name.clone()).collect(), rows })
    }

    pub fn row(&self, codec: C) -> Option<&Row<C>> {
        self.rows.iter().find(|row| row.codec == codec)
    }

    pub fn total(&self, codec: C) -> Option<&Outcome> {
        self.row(codec)?.total.as_ref()
    }

    pub fn totals(&self) -> impl Iterator<Item = (C, &Outcome)> {
        self.rows.iter().filter_map(|row| Some((row.codec, row.total.as_ref()?)))
    }

    /// Fails if both codecs ran and wrote different bytes.
    pub fn check_same_output(&self, one: C, other: C) -> Result {
        match self.total(one).zip(self.total(other)) {
            Some((a, b)) if a.packed_crc != b.packed_crc => {
                Err(format!("{one} and {other} wrote different bytes").into())
            }
            _ => Ok(()),
        }
    }

    /// An empty table with a column for each input and one for the total.
    pub fn table(&self, title: &str) -> Table {
        Table::new(title, ["codec"].into_iter().chain(self.inputs.iter().map(String::as_str)).chain(["total"]))
    }

    pub fn print_by_input(&self, subject: &str, metric: Metric) {
        let mut table = self.table(&format!("{subject}: {}", metric.heading()));
        for row in &self.rows {
            table.row(row.codec, row.columns().map(|outcome| table::or_dash(outcome.map(|it| metric.cell(it)))));
        }
        table.print();
    }

    /// Prints a row for each pair of a codec and its reference, if both ran.
    pub fn print_ratios_by_input(&self, subject: &str, metric: Metric, pairs: impl IntoIterator<Item = (C, C)>) {
        let mut table = self.table(&format!("{subject}: ratios of {}", metric.name()));
        for (row, reference) in pairs.into_iter().filter_map(|(one, other)| self.row(one).zip(self.row(other))) {
            let ratios =
                row.columns().zip(reference.columns()).map(|(it, other)| Some(metric.ratio_cell(it?, Some(other?))));
            table.row(format!("{} / {}", row.codec, reference.codec), ratios.map(table::or_dash));
        }
        table.print();
    }
}
