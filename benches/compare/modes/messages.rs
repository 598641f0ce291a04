//! Connections, with each line flushed as one message.

use std::time::Duration;

use bytes::Bytes;
use mlz::codec::MlzCodec;

use crate::args::Args;
use crate::codec::{BROTLI_11, Codec, MLZ_1, MLZ_6, MLZ_9, Mlz, Preset, XZ_1, XZ_6, ZSTD_3, ZSTD_19};
use crate::connection::{self, heap_both_ways};
use crate::corpus::{self, Input};
use crate::results::{Grid, Metric, Outcome, Row};
use crate::table::{self, Table};
use crate::{Result, data, heap, plot};

const SETTINGS: [Mlz; 4] = [
    MLZ_1.with_preset(Preset::Messages),
    MLZ_6.with_preset(Preset::Compact),
    MLZ_6.with_preset(Preset::Messages),
    MLZ_9.with_preset(Preset::Messages),
];

pub fn codecs() -> impl Iterator<Item = Codec> {
    let peers = [ZSTD_19, ZSTD_3, XZ_1, XZ_6, Codec::Brotli(5), Codec::Brotli(9), BROTLI_11, Codec::Deflate(6)];
    SETTINGS.map(Codec::Mlz).into_iter().chain(peers)
}

pub fn run(args: &Args) -> Result {
    let inputs = corpus::messages(args)?;
    let grid = Grid::measure(&args.select(codecs()), &inputs, args.rounds, |codec, input, _| {
        connection::round_trip(codec, &input.lines()).map(Some)
    })?;

    let count = table::count(inputs.iter().map(|input| input.lines().len()).sum());
    let bytes = table::count(inputs.iter().map(|input| input.bytes.len()).sum());
    let subject = format!("{count} flushed messages, {bytes} bytes");
    print_totals(&subject, &grid);
    print_costs(&grid);
    print_without_setup(&grid);
    grid.print_by_input("Messages", Metric::Size);
    let pairs = [ZSTD_19, ZSTD_3].into_iter().flat_map(|peer| SETTINGS.map(|mlz| (Codec::Mlz(mlz), peer)));
    grid.print_ratios_by_input("Messages", Metric::Size, pairs);
    if let Some(folder) = &args.plots {
        plot::draw(&folder.join("messages.svg"), &subject, Metric::EncodeSpeed, grid.totals())?;
    }

    let settings = args.select(SETTINGS);
    print_heap(args, &settings)?;
    print_long_runs(args, &settings)?;
    print_large_messages(args, &settings)
}

fn print_totals(subject: &str, grid: &Grid<Codec>) {
    let ratios = [(Metric::Size, ZSTD_19), (Metric::Size, ZSTD_3), (Metric::EncodeSpeed, ZSTD_19)];
    let mut headings = vec!["codec".to_string()];
    headings.extend(Metric::ALL.map(|metric| metric.heading().into()));
    headings.extend(ratios.map(|(metric, peer)| format!("{} / {peer}", metric.name())));
    let mut table = Table::new(subject, headings);
    for (codec, total) in grid.totals() {
        let ratios = ratios.map(|(metric, peer)| metric.ratio_cell(total, grid.total(peer)));
        table.row(codec, Metric::ALL.map(|metric| metric.cell(total)).into_iter().chain(ratios));
    }
    table.print();
}

fn print_costs(grid: &Grid<Codec>) {
    let headings = ["codec", "encode median", "encode 99%", "decode median", "decode 99%", "heap, both directions"];
    let mut table = Table::new("Messages: µs per message, and heap after the largest connection", headings);
    for (codec, total) in grid.totals() {
        let times = [&total.encode, &total.decode].map(|cost| [50, 99].map(|percent| cost.percentile(percent)));
        table.row(codec, times.into_iter().flatten().map(table::micros).chain([table::memory(heap_both_ways(total))]));
    }
    table.print();
}

/// Setting up large tables is much of the time of a short connection, and none of that of a long one.
fn print_without_setup(grid: &Grid<Codec>) {
    let encode_time = |row: &Row<Codec>, part: fn(&[Duration]) -> &[Duration]| -> Duration {
        row.outcomes.iter().flatten().flat_map(|outcome| part(&outcome.encode.times)).sum()
    };
    let later = |row| encode_time(row, |times| &times[1..]).as_secs_f64();
    let headings = ["codec", "set-up and first message, µs", "encode speed after that / zstd-19"];
    let mut table = Table::new("Messages: the start of a connection, and the rest", headings);
    for row in &grid.rows {
        let first = encode_time(row, |times| &times[..1]) / row.outcomes.len() as u32;
        let ratio = grid.row(ZSTD_19).map(|zstd| format!("{:.2}×", later(zstd) / later(row)));
        table.row(row.codec, [table::micros(first), table::or_dash(ratio)]);
    }
    table.print();
}

fn print_heap(args: &Args, settings: &[Mlz]) -> Result {
    const WINDOWS: usize = 4;
    const MESSAGE_BYTES: usize = 200;
    let headings = ["codec", "window", "new", "full of log lines", "full of two letters"];
    let mut table = Table::new("Messages: heap of a codec, both directions", headings);
    for &mlz in settings {
        let options = mlz.options();
        let window_bytes = options.window() as usize;
        let (_, new_bytes) = heap::peak_during(|| MlzCodec::with_options(&options));
        let mut cells = vec![table::memory(window_bytes), table::memory(new_bytes)];
        for generate in [data::log_lines, data::two_letters] {
            let text = generate(args.scaled(WINDOWS * window_bytes));
            let messages: Vec<_> = text.chunks(MESSAGE_BYTES).map(Bytes::copy_from_slice).collect();
            cells.push(table::memory(heap_both_ways(&connection::round_trip(Codec::Mlz(mlz), &messages)?)));
        }
        table.row(mlz, cells);
    }
    table.print();
    Ok(())
}

fn best_round_trip(args: &Args, mlz: Mlz, messages: &[Bytes]) -> Result<Outcome> {
    Outcome::best_of(args.rounds, || connection::round_trip(Codec::Mlz(mlz), messages))
}

fn print_long_runs(args: &Args, settings: &[Mlz]) -> Result {
    let line = Input::new("line", data::log_lines(1024)).lines().swap_remove(0);
    let text = Bytes::from(data::prose(args.scaled(1_000_000)));
    let runs = [
        (format!("identical, {} bytes", line.len()), vec![line; args.scaled(100_000)]),
        ("one byte of prose".into(), (0..text.len()).map(|index| text.slice(index..=index)).collect()),
    ];
    let headings = ["codec", "messages", "count", "encode early", "encode late", "decode early", "decode late"];
    let mut table = Table::new("Messages: mean µs per message in the first and last tenth of a long run", headings);
    let mean = |times: &[Duration]| table::micros(times.iter().sum::<Duration>() / times.len() as u32);
    for (kind, messages) in &runs {
        let tenth = messages.len().div_ceil(10);
        for &mlz in settings {
            let outcome = best_round_trip(args, mlz, messages)?;
            let mut cells = vec![kind.clone(), table::count(messages.len())];
            for times in [outcome.encode.times, outcome.decode.times] {
                cells.extend([mean(&times[..tenth]), mean(&times[times.len() - tenth..])]);
            }
            table.row(mlz, cells);
        }
    }
    table.print();
    Ok(())
}

fn print_large_messages(args: &Args, settings: &[Mlz]) -> Result {
    let messages = [1 << 20, 8 << 20].map(|len| [Bytes::from(data::json_records(args.scaled(len)))]);
    let mut headings = vec!["codec".to_string()];
    for [message] in &messages {
        headings.extend(["encode", "decode"].map(|call| format!("`{call}`, {}", table::memory(message.len()))));
    }
    let mut table = Table::new("Messages: ms that one large message of JSON holds the thread", headings);
    for &mlz in settings {
        let mut times = Vec::new();
        for message in &messages {
            let outcome = best_round_trip(args, mlz, message)?;
            times.extend([outcome.encode.total(), outcome.decode.total()]);
        }
        table.row(mlz, times.iter().map(|time| table::number(time.as_secs_f64() * 1e3)));
    }
    table.print();
    Ok(())
}
