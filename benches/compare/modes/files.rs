//! Whole files.

use crate::args::Args;
use crate::cache::PackedCache;
use crate::codec::{Codec, MLZ_9, Mlz, XZ_9E, XZ_9E_X86, ZSTD_19};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::{Metric, Outcome};
use crate::table::{self, Table};
use crate::{corpus, external, plot, roster, stream};

pub fn run(args: &Args) -> Result {
    let inputs = corpus::FILES.inputs(args)?;
    let mut codecs = args.select(roster::files());
    codecs.retain(|&codec| codec != Codec::Bzip3 || announce_bzip3());
    let mut grid = PackedCache::measure(&codecs, &inputs, &args.rounds, |codec, input, cache| match codec {
        XZ_9E_X86 if !input.is_executable() => Ok(None),
        Codec::Bzip3 => stream::round_trip(codec, &input.bytes).map(Some),
        _ => stream::unpack(codec, &cache.take(codec, input, stream::pack)?, &input.bytes).map(Some),
    })?;
    total_with_x86_filter(&mut grid);

    let subject = format!("Files, {} bytes", table::count(inputs.iter().map(|input| input.bytes.len()).sum()));
    print_totals(&subject, &grid);
    for metric in Metric::ALL {
        grid.print_by_input("Files", metric);
        grid.print_ratios_by_input("Files", metric, headline_pairs(&grid));
    }
    print_heap(&grid);
    if let Some(folder) = &args.plots {
        plot::draw(&folder.join("files-encode.svg"), &subject, Metric::EncodeSpeed, grid.totals())?;
        // Threads change neither the bytes nor their decoding.
        let one_thread = grid.totals().filter(|(codec, _)| codec.mlz().is_none_or(|mlz| mlz.threads == 1));
        plot::draw(&folder.join("files-decode.svg"), &subject, Metric::DecodeSpeed, one_thread)?;
    }
    mlz_totals(&grid).try_for_each(|(mlz, _)| grid.check_same_output(Codec::Mlz(mlz), Codec::Mlz(mlz.on_threads(1))))
}

/// Says how bzip3 runs, and returns whether it can.
fn announce_bzip3() -> bool {
    let version = external::version(external::BZIP3);
    match &version {
        Some(version) => println!("bzip3 is the command ({version}), so its times include a process and its files.\n"),
        None => println!("bzip3 is left out: its command is not on the PATH.\n"),
    }
    version.is_some()
}

/// Totals what a user gets who turns xz's filter on for executables, and leaves it off for the rest.
fn total_with_x86_filter(grid: &mut Grid<Codec>) {
    let Some(plain) = grid.row(XZ_9E).map(|row| row.outcomes.clone()) else { return };
    if let Some(row) = grid.rows.iter_mut().find(|row| row.codec == XZ_9E_X86) {
        let chosen = row.outcomes.iter().zip(&plain).map(|(filtered, plain)| filtered.as_ref().or(plain.as_ref()));
        row.total = Outcome::total(chosen);
    }
}

fn mlz_totals(grid: &Grid<Codec>) -> impl Iterator<Item = (Mlz, &Outcome)> {
    grid.totals().filter_map(|(codec, total)| Some((codec.mlz()?, total)))
}

fn headline_pairs(grid: &Grid<Codec>) -> impl Iterator<Item = (Codec, Codec)> {
    let headline = mlz_totals(grid).filter(|(mlz, _)| matches!(mlz.level, 1 | 5 | 6 | 9));
    headline.map(|(mlz, _)| (Codec::Mlz(mlz), mlz.rival())).chain([(Codec::Mlz(MLZ_9), XZ_9E_X86)])
}

fn print_totals(subject: &str, grid: &Grid<Codec>) {
    let ratios = ["size / zstd-19", "size / bzip3", "rival", "size / rival", "encode / rival", "decode / rival"];
    let mut table = Table::new(subject, ["codec"].into_iter().chain(Metric::ALL.map(Metric::heading)).chain(ratios));
    for (codec, total) in grid.totals() {
        let rival = codec.mlz().map(Mlz::rival);
        let mut cells = Vec::from(Metric::ALL.map(|metric| metric.cell(total)));
        cells.extend([ZSTD_19, Codec::Bzip3].map(|peer| Metric::Size.ratio_cell(total, grid.total(peer))));
        cells.push(table::or_dash(rival));
        cells.extend(Metric::ALL.map(|metric| metric.ratio_cell(total, rival.and_then(|rival| grid.total(rival)))));
        table.row(codec, cells);
    }
    table.print();
}

fn print_heap(grid: &Grid<Codec>) {
    let headings = ["codec", "window", "encoder peak", "`encoder_memory`", "decoder peak", "`decoder_memory`"];
    let mut table = Table::new("Files: heap, on the file that takes the most", headings);
    for (mlz, total) in mlz_totals(grid) {
        let options = mlz.options();
        let stated = |bytes: u64| usize::try_from(bytes).ok();
        let sizes = [
            stated(options.window()),
            total.encode.memory_bytes,
            stated(options.encoder_memory()),
            total.decode.memory_bytes,
            stated(options.decoder_memory()),
        ];
        table.row(mlz, sizes.map(table::memory));
    }
    table.print();
}
