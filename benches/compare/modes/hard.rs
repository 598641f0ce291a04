//! Inputs that could make mlz slow or large, and memory at both ends of the scale.

use std::iter;

use crate::args::Args;
use crate::codec::{Codec, MLZ_6, Mlz, XZ_6};
use crate::corpus::{self, Input};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::{Metric, verify};
use crate::table::{self, Table};
use crate::{data, heap, roster, stream};

const INPUT_BYTES: usize = 10_000_000;
const REPEATED_NOISE_BYTES: usize = 3_000_000;

pub fn run(args: &Args) -> Result {
    let settings = if args.names_codecs() { args.select(roster::files().filter_map(Codec::mlz)) } else { vec![MLZ_6] };
    for &mlz in &settings {
        print_worst_cases(args, mlz)?;
        print_heap_by_windows(args, mlz)?;
    }
    print_noise(args, &settings)?;
    print_heap_of_small_input()
}

/// The yardstick, which is prose, and then the hard inputs.
fn inputs(args: &Args, len: usize) -> Result<Vec<Input>> {
    let prose = lengthened(&corpus::yardstick(args)?, len);
    let generated = data::HARD.iter().filter(|(name, _)| args.wants_input(name));
    let generated = generated.map(|(name, generate)| Input::new(name, generate(len)));
    let samples = corpus::file(args, "mr")?.filter(|file| args.wants_input(&file.name));
    Ok(iter::once(prose).chain(generated).chain(samples.map(|file| lengthened(&file, len))).collect())
}

/// Repeats a file up to `len` bytes. Each copy has its bytes relabelled, so that it does not match the one before.
fn lengthened(file: &Input, len: usize) -> Input {
    let copies = (0..=u8::MAX).cycle().flat_map(|copy| file.bytes.iter().map(move |byte| byte ^ copy));
    Input::new(&file.name, copies.take(len).collect())
}

fn print_worst_cases(args: &Args, mlz: Mlz) -> Result {
    let len = args.scaled(INPUT_BYTES);
    for len in [len, 10 * len] {
        let grid = Grid::measure(&[Codec::Mlz(mlz)], &inputs(args, len)?, &args.rounds, |codec, input, _| {
            stream::round_trip(codec, &input.bytes).map(Some)
        })?;
        let outcomes: Vec<_> = grid.rows[0].outcomes.iter().flatten().collect();
        let relative = format!("time / {}", grid.inputs[0]);
        let headings = ["input", "bytes", "encode ns per byte", &relative, "decode MB/s", "encoder heap"];
        let mut table = Table::new(&format!("Hard inputs of {} bytes: {mlz}", table::count(len)), headings);
        for (name, outcome) in grid.inputs.iter().zip(&outcomes) {
            let cells = [
                Metric::Size.cell(outcome),
                table::number(outcome.encode_nanos_per_byte()),
                Metric::EncodeSpeed.ratio_cell(outcomes[0], Some(outcome)),
                Metric::DecodeSpeed.cell(outcome),
                table::memory(outcome.encode.memory_bytes),
            ];
            table.row(name, cells);
        }
        table.print();
    }
    Ok(())
}

fn print_noise(args: &Args, settings: &[Mlz]) -> Result {
    let inputs = [
        Input::new("noise", data::noise(args.scaled(INPUT_BYTES))),
        Input::new("noise and its copy", data::noise(args.scaled(REPEATED_NOISE_BYTES)).repeat(2)),
    ];
    let codecs: Vec<_> = settings.iter().copied().map(Codec::Mlz).chain([XZ_6]).collect();
    let grid = Grid::measure(&codecs, &inputs, &args.rounds, |codec, input, _| {
        stream::round_trip(codec, &input.bytes).map(Some)
    })?;
    let headings = ["input", "codec", "input bytes", "bytes", "of the input", "encode MB/s", "encode / xz-6"];
    let mut table = Table::new("Noise", headings);
    for (column, input) in inputs.iter().enumerate() {
        for (codec, outcome) in grid.column(column) {
            let cells = [
                codec.to_string(),
                table::count(outcome.raw_bytes),
                Metric::Size.cell(outcome),
                format!("{:.4}%", 100.0 * outcome.packed_bytes as f64 / outcome.raw_bytes as f64),
                Metric::EncodeSpeed.cell(outcome),
                Metric::EncodeSpeed.ratio_cell(outcome, grid.outcome(XZ_6, column)),
            ];
            table.row(&input.name, cells);
        }
    }
    table.print();
    Ok(())
}

fn print_heap_by_windows(args: &Args, mlz: Mlz) -> Result {
    let window_bytes = args.scaled(mlz.options().window() as usize);
    let text = data::prose(10 * window_bytes);
    let mut table =
        Table::new(&format!("Peak heap on a stream of prose: {mlz}"), ["windows", "input", "encoder", "decoder"]);
    for windows in [1, 2, 5, 10] {
        let outcome = stream::round_trip(Codec::Mlz(mlz), &text[..windows * window_bytes])?;
        let sizes = [Some(outcome.raw_bytes), outcome.encode.memory_bytes, outcome.decode.memory_bytes];
        table.row(windows, sizes.map(table::memory));
    }
    table.print();
    Ok(())
}

fn print_heap_of_small_input() -> Result {
    let text = data::prose(1024);
    let mut table = Table::new("Peak heap on 1 KiB of prose", ["level", "`compress_with`", "`decompress`"]);
    for level in 1..=9 {
        let (packed, encoder_bytes) = heap::peak_during(|| mlz::compress_with(&text, &Mlz::level(level).options()));
        let packed = packed?;
        let (restored, decoder_bytes) = heap::peak_during(|| mlz::decompress(&packed));
        verify(&text, &restored?)?;
        table.row(level, [encoder_bytes, decoder_bytes].map(table::memory));
    }
    table.print();
    Ok(())
}
