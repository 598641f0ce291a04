//! Connections, with each line or record flushed as one message.

use crate::args::Args;
use crate::codec::{Codec, ZSTD_3, ZSTD_19};
use crate::connection::{self, heap_both_ways};
use crate::corpus::{self, Connection};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::{Metric, percentile};
use crate::table::{self, Table};
use crate::{plot, roster};

pub fn run(args: &Args) -> Result {
    for (title, folder) in [("Messages", corpus::MESSAGES), ("Records", corpus::RECORDS)] {
        let connections = folder.connections(args)?;
        let grid = Grid::measure(&args.select(roster::messages()), &connections, &args.rounds, |codec, input, _| {
            connection::round_trip(codec, &input.messages).map(Some)
        })?;
        // Setting up large tables is much of the time of a short connection, and none of that of a long one.
        let running = grid.map(|column, outcome| outcome.after_first(connections[column].messages[0].len()));

        let subject = subject(folder.name, &connections);
        print_totals(&subject, &grid);
        print_without_setup(title, &grid, &running);
        print_means(title, &grid, &running);
        print_costs(title, &grid);
        grid.print_by_input(title, Metric::Size);
        let pairs =
            [ZSTD_19, ZSTD_3].map(|peer| roster::MESSAGE_SETTINGS.iter().map(move |&mlz| (Codec::Mlz(mlz), peer)));
        grid.print_ratios_by_input(title, Metric::Size, pairs.into_iter().flatten());
        if let Some(plots) = &args.plots {
            let (path, title) = (plots.join(folder.name).with_extension("svg"), format!("{title}, without set-up"));
            plot::draw(&path, &title, Metric::EncodeSpeed, running.totals())?;
        }
    }
    Ok(())
}

fn subject(kind: &str, connections: &[Connection]) -> String {
    let messages = || connections.iter().flat_map(|connection| &connection.messages);
    let [count, bytes] = [messages().count(), messages().map(|message| message.len()).sum()].map(table::count);
    format!("{count} flushed {kind}, {bytes} bytes")
}

fn print_totals(subject: &str, grid: &Grid<Codec>) {
    let ratios = [(Metric::Size, ZSTD_19), (Metric::Size, ZSTD_3), (Metric::EncodeSpeed, ZSTD_19)];
    let mut headings = vec!["codec".to_string()];
    headings.extend(Metric::ALL.map(|metric| metric.heading().into()));
    headings.extend(ratios.map(|(metric, peer)| format!("{} / {peer}", metric.name())));
    let mut table = Table::new(&format!("{subject}, with set-up"), headings);
    for (codec, total) in grid.totals() {
        let ratios = ratios.map(|(metric, peer)| metric.ratio_cell(total, grid.total(peer)));
        table.row(codec, Metric::ALL.map(|metric| metric.cell(total)).into_iter().chain(ratios));
    }
    table.print();
}

fn print_without_setup(title: &str, grid: &Grid<Codec>, running: &Grid<Codec>) {
    let ratios = [ZSTD_19, ZSTD_3].map(|peer| Metric::SPEEDS.map(|metric| (metric, peer))).concat();
    let mut headings = vec!["codec".to_string(), "set-up and first message, µs".into()];
    headings.extend(Metric::SPEEDS.map(|metric| metric.heading().into()));
    headings.extend(ratios.iter().map(|(metric, peer)| format!("{} / {peer}", metric.name())));
    let mut table = Table::new(&format!("{title}: speeds without set-up and the first message"), headings);
    for row in &grid.rows {
        let Some(total) = running.total(row.codec) else { continue };
        let firsts = row.outcomes.iter().flatten().map(|outcome| outcome.encode.median(|times| times[0]));
        let mut cells = vec![table::micros(firsts.sum::<f64>() / row.outcomes.len() as f64)];
        cells.extend(Metric::SPEEDS.map(|metric| metric.cell(total)));
        cells.extend(ratios.iter().map(|&(metric, peer)| metric.ratio_cell(total, running.total(peer))));
        table.row(row.codec, cells);
    }
    table.print();
}

/// Each file weighs the same, however large it is and however badly it compresses.
fn print_means(title: &str, grid: &Grid<Codec>, running: &Grid<Codec>) {
    let headings = ["codec", "size", "encode speed", "decode speed", "encode, no set-up", "decode, no set-up"];
    let mut table = Table::new(&format!("{title}: geometric means over the files, against {ZSTD_19}"), headings);
    for row in grid.rows.iter().filter(|_| grid.row(ZSTD_19).is_some()) {
        let cell = |grid: &Grid<Codec>, metric: Metric| metric.times_cell(grid.mean_ratio(metric, row.codec, ZSTD_19));
        let whole = Metric::ALL.map(|metric| cell(grid, metric));
        table.row(row.codec, whole.into_iter().chain(Metric::SPEEDS.map(|metric| cell(running, metric))));
    }
    table.print();
}

fn print_costs(title: &str, grid: &Grid<Codec>) {
    let headings = ["codec", "encode median", "encode 99%", "decode median", "decode 99%", "heap, both directions"];
    let mut table = Table::new(&format!("{title}: µs per message, and heap after the largest connection"), headings);
    for (codec, total) in grid.totals() {
        let times = [&total.encode, &total.decode]
            .map(|cost| [50, 99].map(|percent| cost.median(|times| percentile(times, percent))));
        table.row(codec, times.into_iter().flatten().map(table::micros).chain([table::memory(heap_both_ways(total))]));
    }
    table.print();
}
