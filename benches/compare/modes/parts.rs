//! The files joined into one input and split into parts: what a second thread gains, and what a seek reads.

use std::fmt;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use mlz::{Options, SeekReader};

use crate::args::Args;
use crate::corpus::{self, Input};
use crate::error::Result;
use crate::grid::Grid;
use crate::median::median;
use crate::results::{Cost, Metric, Outcome, timed, verify};
use crate::table::{self, Table};
use crate::{external, heap, process};

const SEEK: &str = "mlz-1-seek";
const SEEK_FILE_BYTES: usize = 100_000_000;
const SEEK_PART_BYTES: usize = 1 << 20;
const SEEK_READ_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Runner {
    /// Without parts, on one thread.
    Whole {
        level: u32,
    },
    Parts {
        level: u32,
        threads: usize,
    },
    /// A command, on two threads.
    Peer {
        program: &'static str,
        level: u32,
    },
}

const RUNNERS: [Runner; 9] = [
    Runner::Whole { level: 2 },
    Runner::Parts { level: 2, threads: 1 },
    Runner::Parts { level: 2, threads: 2 },
    Runner::Peer { program: "zstd", level: 3 },
    Runner::Peer { program: "zstd", level: 9 },
    Runner::Whole { level: 6 },
    Runner::Parts { level: 6, threads: 1 },
    Runner::Parts { level: 6, threads: 2 },
    Runner::Peer { program: "xz", level: 6 },
];

impl fmt::Display for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Whole { level } => write!(f, "mlz-{level}"),
            Self::Parts { level, threads: 1 } => write!(f, "mlz-{level}-parts"),
            Self::Parts { level, threads } => write!(f, "mlz-{level}-parts-T{threads}"),
            Self::Peer { program, level } => write!(f, "{program}-{level}-T2"),
        }
    }
}

pub fn names() -> impl Iterator<Item = String> {
    RUNNERS.iter().map(Runner::to_string).chain([SEEK.into()])
}

/// 16 MiB at level 2, and otherwise the default. Parts shrink with the input, so that there are as many.
fn with_parts(level: u32, args: &Args) -> Result<Options> {
    let options = Options::new().with_level(level)?.with_parts(if level == 2 { 16 << 20 } else { 0 })?;
    let bytes = args.scaled(options.part_size().unwrap_or(0) as usize).max(4 << 10);
    Ok(options.with_parts(bytes as u64)?)
}

pub fn run(args: &Args) -> Result {
    let joined: Vec<u8> = corpus::FILES.inputs(args)?.iter().flat_map(|file| &file.bytes[..]).copied().collect();
    let input = Input::new("joined", joined);
    let is_there =
        |runner: &Runner| !matches!(runner, Runner::Peer { program, .. } if external::version(program).is_none());
    let (runners, mut shares) = (args.select(RUNNERS.into_iter().filter(is_there)), Vec::new());
    let grid = Grid::measure(&runners, std::slice::from_ref(&input), &args.rounds, |runner, input, _| {
        let options = match runner {
            Runner::Whole { level } => Options::new().with_level(level)?,
            Runner::Parts { level, threads } => with_parts(level, args)?.with_threads(threads),
            Runner::Peer { program, level } => {
                let flags = [format!("-{level}"), "-T2".into()];
                // zstd decodes on one thread, whatever it is told.
                let decode_flags = if program == "xz" { &flags[1..] } else { &[] };
                return external::round_trip_with(program, &flags, decode_flags, &input.bytes).map(Some);
            }
        };
        let (outcome, share) = round_trip(&input.bytes, &options)?;
        shares.extend(share.map(|share| (runner, share)));
        Ok(Some(outcome))
    })?;
    print(&grid, &shares)?;
    if args.select([SEEK]).is_empty() { Ok(()) } else { seek(&input.bytes, args) }
}

fn print(grid: &Grid<Runner>, serial_shares: &[(Runner, f64)]) -> Result {
    let speeds = ["encode MB/s", "to one thread", "serial", "decode MB/s", "to one thread"];
    let headings =
        ["codec", "bytes", "to no parts"].into_iter().chain(speeds).chain(["encode memory", "decode memory"]);
    let mut table = Table::new("Parts", headings);
    for (runner, outcome) in grid.totals() {
        let (mut growth, mut alone, mut serial) = (None, None, None);
        if let Runner::Parts { level, threads } = runner {
            let one_thread = Runner::Parts { level, threads: 1 };
            grid.check_same_output(runner, one_thread)?;
            growth = grid
                .total(Runner::Whole { level })
                .map(|whole| outcome.packed_bytes as f64 / whole.packed_bytes as f64);
            alone = grid.total(one_thread).filter(|_| threads > 1);
            let shares: Vec<_> =
                serial_shares.iter().filter(|(of, _)| *of == runner).map(|&(_, share)| share).collect();
            serial = (threads > 1 && !shares.is_empty()).then(|| median(shares.into_iter()));
        }
        let gain = |metric: Metric| table::or_dash(alone.map(|alone| format!("{:.2}×", metric.ratio(outcome, alone))));
        let cells = [
            table::count(outcome.packed_bytes),
            table::or_dash(growth.map(|growth| format!("{growth:.4}×"))),
            Metric::EncodeSpeed.cell(outcome),
            gain(Metric::EncodeSpeed),
            table::or_dash(serial.map(|share| format!("{:.2}%", 100.0 * share))),
            Metric::DecodeSpeed.cell(outcome),
            gain(Metric::DecodeSpeed),
            table::memory(outcome.encode.memory_bytes),
            table::memory(outcome.decode.memory_bytes),
        ];
        table.row(runner, cells);
    }
    table.print();
    println!(
        "Parts are 16 MiB at level 2, and four windows at level 6. Serial is the calling thread's share of the processor \
         time of encoding. Memory is mlz's heap, and the commands' resident set.\n"
    );
    Ok(())
}

/// Also returns the calling thread's share of the processor time of encoding, where the system tells it.
fn round_trip(input: &[u8], options: &Options) -> Result<(Outcome, Option<f64>)> {
    fn cost(work: impl FnOnce() -> io::Result<u64>) -> Result<Cost> {
        let ((result, seconds), peak_bytes) = heap::peak_during(|| timed(work));
        result?;
        Ok(Cost::of_round(vec![seconds], Some(peak_bytes)))
    }
    let (mut packed, before) = (Vec::with_capacity(input.len() + input.len() / 8 + 1024), process::processor_time());
    let encode = cost(|| mlz::compress_stream(input, &mut packed, options))?;
    let share = before.zip(process::processor_time()).map(|(before, after)| {
        (after.thread_seconds - before.thread_seconds) / (after.process_seconds - before.process_seconds)
    });
    let decode = Cost::of_brief(|| cost(|| mlz::decompress_stream(&packed[..], io::sink(), options)))?;
    verify(input, &mlz::decompress_with(&packed, options)?)?;
    Ok((Outcome::new(input, &packed, encode, decode), share))
}

/// Opens the file afresh for each of some reads, and shows the one that takes the most of it.
fn seek(joined: &[u8], args: &Args) -> Result {
    const READ_COUNT: usize = 50;
    let input: Vec<u8> = joined.iter().copied().cycle().take(args.scaled(SEEK_FILE_BYTES)).collect();
    let part_bytes = args.scaled(SEEK_PART_BYTES).max(4 << 10);
    let options = Options::new().with_level(1)?.with_parts(part_bytes as u64)?.with_threads(0);
    let (packed, mut bytes) = (mlz::compress_with(&input, &options)?, vec![0; args.scaled(SEEK_READ_BYTES)]);
    let (mut most_bytes, mut times) = (0, Vec::new());
    for start in (0..READ_COUNT).map(|number| (input.len() - bytes.len()) / READ_COUNT * number).collect::<Vec<_>>() {
        let mut reader = SeekReader::new(Counted { cursor: Cursor::new(&packed), read_bytes: 0 });
        let (result, seconds) =
            timed(|| reader.seek(SeekFrom::Start(start as u64)).and_then(|_| reader.read_exact(&mut bytes)));
        result?;
        verify(&input[start..][..bytes.len()], &bytes)?;
        most_bytes = most_bytes.max(reader.get_ref().read_bytes);
        times.push(seconds);
    }
    let mut table =
        Table::new("Opening a file and reading 64 KiB", ["codec", "file bytes", "most read", "share", "median µs"]);
    let share = format!("{:.2}%", 100.0 * most_bytes as f64 / packed.len() as f64);
    table.row(
        SEEK,
        [table::count(packed.len()), table::count(most_bytes), share, table::micros(median(times.into_iter()))],
    );
    table.print();
    println!("The file holds 100 MB in parts of 1 MiB, and is read at {READ_COUNT} places.\n");
    Ok(())
}

struct Counted<'a> {
    cursor: Cursor<&'a [u8]>,
    read_bytes: usize,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.cursor.read(buffer).inspect(|count| self.read_bytes += count)
    }
}

impl Seek for Counted<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.cursor.seek(target)
    }
}
