//! Counters, tables, samples and far repeats: whether each level is as small as the ones below it, and whether the default stays quick.

use crate::args::Args;
use crate::codec::{Codec, DENSE, MLZ_6, MLZ_9, XZ_6, XZ_9E};
use crate::corpus::{self, Input};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::Metric;
use crate::table::{self, Table};
use crate::{data, roster, stream};

const DEFAULT: Codec = Codec::Mlz(MLZ_6);
/// A size is flagged if it exceeds one that it should match by more than the sum of these two margins.
const MARGIN_PERCENT: usize = 5;
const MARGIN_BYTES: usize = 256;
/// This replaces `MARGIN_PERCENT` when the dense coding is compared with the plain one at the same level.
const DENSE_MARGIN_PERCENT: usize = 1;
/// The most time for each byte, against the yardstick's.
const MAX_SLOWDOWN: f64 = 1.5;
const ZEROS_BYTES: usize = 10_000_000;

pub fn run(args: &Args) -> Result {
    let mut inputs = corpus::AWKWARD.inputs(args)?;
    let awkward_count = inputs.len();
    if awkward_count == 0 {
        return Ok(());
    }
    let mut yardstick = corpus::yardstick(args)?;
    yardstick.bytes.truncate(args.scaled(yardstick.bytes.len()));
    let only_timed = [Input::new("zeros", data::zeros(args.scaled(ZEROS_BYTES))), yardstick];
    inputs.extend(only_timed.clone());

    let codecs = args.select(roster::awkward());
    let grid = Grid::measure(&codecs, &inputs, &args.rounds, |codec, input, round| {
        // One round gives a size.
        let is_sized = round == 0 && only_timed.iter().all(|other| other.name != input.name);
        (is_sized || [DEFAULT, XZ_6].contains(&codec)).then(|| stream::round_trip(codec, &input.bytes)).transpose()
    })?;
    print_sizes(&grid, awkward_count);
    print_times(&grid, inputs.len() - 1);
    Ok(())
}

/// By how many percent `codec` may be larger than `other`, if it should match it.
fn margin_percent(codec: Codec, other: Codec) -> Option<usize> {
    match (codec, other) {
        (Codec::Mlz(mlz), Codec::Mlz(plain)) if mlz != plain && mlz == plain.with(DENSE) => Some(DENSE_MARGIN_PERCENT),
        (Codec::Mlz(mlz), Codec::Mlz(lower)) => {
            (lower.variant == mlz.variant && lower.level < mlz.level).then_some(MARGIN_PERCENT)
        }
        pair => [(DEFAULT, XZ_6), (Codec::Mlz(MLZ_9), XZ_9E)].contains(&pair).then_some(MARGIN_PERCENT),
    }
}

fn print_sizes(grid: &Grid<Codec>, awkward_count: usize) {
    let codecs = grid.rows.iter().map(|row| row.codec.to_string());
    let mut table = Table::new("Awkward inputs: bytes", ["input".into()].into_iter().chain(codecs));
    let mut misses = Table::new("Awkward inputs: the worst miss of each", ["input", "codec", "against", "larger by"]);
    let mut missed_count = 0;
    for (column, name) in grid.inputs.iter().enumerate().take(awkward_count) {
        let sizes: Vec<_> = grid.column(column).map(|(codec, outcome)| (codec, outcome.packed_bytes)).collect();
        let mut found = Vec::new();
        let cells = sizes.iter().map(|&(codec, size)| {
            let is_missed = |&&(other, best): &&(Codec, usize)| {
                margin_percent(codec, other).is_some_and(|percent| size > best + best * percent / 100 + MARGIN_BYTES)
            };
            let miss = sizes.iter().filter(is_missed).min_by_key(|(_, size)| size);
            found.extend(miss.map(|&(against, best)| Miss { codec, against, ratio: size as f64 / best as f64 }));
            table::bold_if(miss.is_some(), table::count(size))
        });
        table.row(name, cells);
        if let Some(Miss { codec, against, ratio }) = found.into_iter().max_by(|a, b| a.ratio.total_cmp(&b.ratio)) {
            misses.row(name, [codec.to_string(), against.to_string(), format!("{:.1}%", 100.0 * (ratio - 1.0))]);
            missed_count += 1;
        }
    }
    table.print();
    println!(
        "A bold size is more than {MARGIN_PERCENT}% and {MARGIN_BYTES} bytes above that of a lower level, or of {XZ_6} for \
         {MLZ_6}, or of {XZ_9E} for {MLZ_9}; or it is dense, and {DENSE_MARGIN_PERCENT}% and as many bytes \
         above plain. Inputs with a miss: {missed_count} of {awkward_count}.\n"
    );
    misses.print();
}

struct Miss {
    codec: Codec,
    against: Codec,
    ratio: f64,
}

fn print_times(grid: &Grid<Codec>, yardstick_column: usize) {
    let Some(yardstick) = grid.outcome(DEFAULT, yardstick_column) else { return };
    let prose = &grid.inputs[yardstick_column];
    let headings = ["input".into(), "ns per byte".into(), format!("time / {prose}"), format!("time / {XZ_6}")];
    let mut table = Table::new(&format!("Awkward inputs: encode time of {DEFAULT}"), headings);
    for (column, name) in grid.inputs.iter().enumerate() {
        let Some(outcome) = grid.outcome(DEFAULT, column) else { continue };
        let slowdown = |reference, bound| {
            let ratio = Metric::EncodeSpeed.ratio(reference, outcome);
            table::bold_if(ratio > bound, format!("{ratio:.2}×"))
        };
        let against_xz = table::or_dash(grid.outcome(XZ_6, column).map(|xz| slowdown(xz, 1.0)));
        table
            .row(name, [table::number(outcome.encode_nanos_per_byte()), slowdown(yardstick, MAX_SLOWDOWN), against_xz]);
    }
    table.print();
    println!("A bold time for each byte is above {MAX_SLOWDOWN}× that on {prose}, or above that of {XZ_6}.\n");
}
