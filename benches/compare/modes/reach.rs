//! A large input, and then the same followed by a damaged copy: what a long window gains, and what it costs.

use std::fmt;

use crate::args::Args;
use crate::codec::{Codec, Mlz};
use crate::corpus::{self, Input};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::Metric;
use crate::table::{self, Table};
use crate::{data, external, roster, stream};

const INPUT_BYTES: usize = 120_000_000;
/// The copy lacks the first few bytes of each piece.
const PIECE_BYTES: usize = 100_000;
const DROPPED_BYTES: usize = 10;
const ZSTD: &str = "zstd";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Runner {
    Mlz(Mlz),
    /// The command at this level, whose memory the system can report.
    ZstdLong(u32),
}

impl fmt::Display for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mlz(mlz) => mlz.fmt(f),
            Self::ZstdLong(level) => write!(f, "zstd-{level}-long"),
        }
    }
}

pub fn run(args: &Args) -> Result {
    let zstd = roster::ZSTD_LONG_LEVELS.into_iter().filter(|_| external::version(ZSTD).is_some());
    let runners =
        args.select(roster::REACH_SETTINGS.iter().copied().map(Runner::Mlz).chain(zstd.map(Runner::ZstdLong)));
    let grid = Grid::measure(&runners, &inputs(args)?, &args.rounds, |runner, input, _| match runner {
        Runner::Mlz(mlz) => stream::round_trip(Codec::Mlz(mlz), &input.bytes).map(Some),
        Runner::ZstdLong(level) => {
            external::round_trip(ZSTD, &[format!("-{level}"), "--long".into(), "--single-thread".into()], &input.bytes)
                .map(Some)
        }
    })?;

    let headings =
        ["codec", "alone: bytes", "alone: encode MB/s", "with the copy: bytes", "size", "time", "encode memory"];
    let mut table = Table::new("Long reach", headings);
    for row in &grid.rows {
        let [Some(alone), Some(twice)] = &row.outcomes[..] else { continue };
        let time_ratio = Metric::EncodeSpeed.ratio(alone, twice) * twice.raw_bytes as f64 / alone.raw_bytes as f64;
        let cells = [
            table::count(alone.packed_bytes),
            Metric::EncodeSpeed.cell(alone),
            table::count(twice.packed_bytes),
            format!("{:.4}×", twice.packed_bytes as f64 / alone.packed_bytes as f64),
            format!("{time_ratio:.2}×"),
            table::memory(twice.encode.memory_bytes),
        ];
        table.row(row.codec, cells);
    }
    table.print();
    println!(
        "The copy lacks {DROPPED_BYTES} bytes in every {PIECE_BYTES}. Memory is mlz's heap, and zstd's resident set.\n"
    );
    Ok(())
}

/// The corpus's files end to end, made up to size with generated data.
fn inputs(args: &Args) -> Result<[Input; 2]> {
    let (len, mut alone) = (args.scaled(INPUT_BYTES), Vec::new());
    if args.corpus.is_some() {
        corpus::FILES.inputs(args)?.iter().for_each(|file| alone.extend_from_slice(&file.bytes));
    }
    let share = len.saturating_sub(alone.len()).div_ceil(data::REALISTIC.len());
    alone.extend(data::REALISTIC.iter().flat_map(|(_, generate)| generate(share)));
    alone.truncate(len);
    let mut twice = alone.clone();
    alone.chunks(PIECE_BYTES).for_each(|piece| twice.extend(piece.iter().skip(DROPPED_BYTES)));
    Ok([Input::new("alone", alone), Input::new("with the copy", twice)])
}
