//! A codec's heap, and its time on long connections and on large messages.

use bytes::Bytes;
use mlz::codec::MlzCodec;

use crate::args::Args;
use crate::codec::{Codec, Mlz};
use crate::connection::{self, heap_both_ways};
use crate::corpus::{Connection, Input};
use crate::error::Result;
use crate::grid::Grid;
use crate::table::{self, Table};
use crate::{data, heap, roster};

pub fn run(args: &Args) -> Result {
    let settings = args.select(roster::MESSAGE_SETTINGS.iter().copied());
    print_heap(args, &settings)?;
    print_long_runs(args, &settings)?;
    print_large_messages(args, &settings)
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

fn measure(args: &Args, settings: &[Mlz], connections: &[Connection]) -> Result<Grid<Mlz>> {
    Grid::measure(settings, connections, &args.rounds, |mlz, input, _| {
        connection::round_trip(Codec::Mlz(mlz), &input.messages).map(Some)
    })
}

fn print_long_runs(args: &Args, settings: &[Mlz]) -> Result {
    let line = Input::new("line", data::log_lines(1024)).items()?.swap_remove(0);
    let text = Bytes::from(data::prose(args.scaled(1_000_000)));
    let runs = [
        Connection { name: format!("identical, {} bytes", line.len()), messages: vec![line; args.scaled(100_000)] },
        Connection {
            name: "one byte of prose".into(),
            messages: text.chunks(1).map(|it| text.slice_ref(it)).collect(),
        },
    ];
    let grid = measure(args, settings, &runs)?;
    let headings = ["codec", "messages", "count", "encode early", "encode late", "decode early", "decode late"];
    let mut table = Table::new("Messages: mean µs per message in the first and last tenth of a long run", headings);
    for (column, run) in runs.iter().enumerate() {
        let (count, tenth) = (run.messages.len(), run.messages.len().div_ceil(10));
        for (mlz, outcome) in grid.column(column) {
            let mut cells = vec![run.name.clone(), table::count(count)];
            for cost in [&outcome.encode, &outcome.decode] {
                let mean = |start| cost.median(|times| times[start..start + tenth].iter().sum()) / tenth as f64;
                cells.extend([0, count - tenth].map(mean).map(table::micros));
            }
            table.row(mlz, cells);
        }
    }
    table.print();
    Ok(())
}

fn print_large_messages(args: &Args, settings: &[Mlz]) -> Result {
    let connections = [1 << 20, 8 << 20]
        .map(|len| args.scaled(len))
        .map(|len| Connection { name: table::memory(len), messages: vec![data::json_records(len).into()] });
    let mut headings = vec!["codec".to_string()];
    for connection in &connections {
        headings.extend(["encode", "decode"].map(|call| format!("`{call}`, {connection}")));
    }
    let mut table = Table::new("Messages: ms that one large message of JSON holds the thread", headings);
    for row in measure(args, settings, &connections)?.rows {
        let costs = row.outcomes.iter().flatten().flat_map(|outcome| [&outcome.encode, &outcome.decode]);
        table.row(row.codec, costs.map(|cost| table::number(cost.seconds() * 1e3)));
    }
    table.print();
    Ok(())
}
