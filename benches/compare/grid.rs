//! Outcomes for codecs and inputs, measured in interleaved rounds.

use std::fmt::{self, Display};
use std::iter;
use std::num::NonZeroUsize;

use crate::error::Result;
use crate::results::{Metric, Outcome};
use crate::table::{self, Table};

pub struct Rounds {
    pub count: NonZeroUsize,
    /// The names of the codecs that run in the first round alone.
    pub once: Vec<String>,
}

impl Display for Rounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rounds: {}, interleaved. Each time, and each ratio of times, is their median.", self.count)?;
        if self.once.is_empty() { Ok(()) } else { write!(f, " Encoded in one round only: {}.", self.once.join(", ")) }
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
    /// Calls `round_trip` with a codec, an input and the round, counted from 0; it returns `None` to skip that round.
    ///
    /// The codecs are interleaved on each input, so that a slow period of the machine affects all of them alike.
    pub fn measure<I: Display>(
        codecs: &[C],
        inputs: &[I],
        rounds: &Rounds,
        mut round_trip: impl FnMut(C, &I, usize) -> Result<Option<Outcome>>,
    ) -> Result<Self> {
        let blank = |&codec| Row { codec, outcomes: vec![None; inputs.len()], total: None };
        let mut rows: Vec<_> = codecs.iter().map(blank).collect();
        for round in 0..rounds.count.get() {
            for (column, input) in inputs.iter().enumerate() {
                eprintln!("round {} of {}: {input}", round + 1, rounds.count);
                for row in rows.iter_mut().filter(|row| round == 0 || !rounds.once.contains(&row.codec.to_string())) {
                    let locate = |error| format!("{} on {input}: {error}", row.codec);
                    match (round_trip(row.codec, input, round).map_err(locate)?, &mut row.outcomes[column]) {
                        (Some(outcome), Some(earlier)) => earlier.add_round(outcome).map_err(locate)?,
                        (outcome, first @ None) => *first = outcome,
                        (None, Some(_)) => {}
                    }
                }
            }
        }
        Ok(Self::with_totals(inputs.iter().map(I::to_string).collect(), rows))
    }

    fn with_totals(inputs: Vec<String>, mut rows: Vec<Row<C>>) -> Self {
        rows.retain(|row| row.outcomes.iter().any(Option::is_some));
        for row in &mut rows {
            row.total = Outcome::total(row.outcomes.iter().map(Option::as_ref));
        }
        Self { inputs, rows }
    }

    /// The grid of what `change` makes of each outcome, given its column.
    pub fn map(&self, change: impl Fn(usize, &Outcome) -> Option<Outcome>) -> Self {
        let rows = self.rows.iter().map(|row| {
            let outcomes = row.outcomes.iter().enumerate().map(|(column, outcome)| change(column, outcome.as_ref()?));
            Row { codec: row.codec, outcomes: outcomes.collect(), total: None }
        });
        Self::with_totals(self.inputs.clone(), rows.collect())
    }

    pub fn outcome(&self, codec: C, column: usize) -> Option<&Outcome> {
        self.row(codec)?.outcomes[column].as_ref()
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = (C, &Outcome)> {
        self.rows.iter().filter_map(move |row| Some((row.codec, row.outcomes[column].as_ref()?)))
    }

    /// The geometric mean of the ratios on each input, if both codecs ran on all of them.
    pub fn mean_ratio(&self, metric: Metric, codec: C, reference: C) -> Option<f64> {
        let pairs = iter::zip(&self.row(codec)?.outcomes, &self.row(reference)?.outcomes);
        let logs = pairs.map(|(own, other)| Some(metric.ratio(own.as_ref()?, other.as_ref()?).ln()));
        Some((logs.sum::<Option<f64>>()? / self.inputs.len() as f64).exp())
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
