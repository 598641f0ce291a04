//! Patches between two versions of a file, by the `mlz` command, by zstd's, and by HDiffPatch.

use std::process::{Command, Stdio};
use std::{fmt, fs};

use crate::args::Args;
use crate::corpus::{self, Input};
use crate::error::Result;
use crate::external::{self, Scratch};
use crate::grid::Grid;
use crate::results::Metric;
use crate::table::{self, Table};

/// It takes the base, and then gzip's `-c` or `-dc` and a file.
const HDIFFPATCH: &str = "\
import sys, hdiffpatch
old, given = (open(path, 'rb').read() for path in sys.argv[1::2])
best = hdiffpatch.LzmaConfig.best_compression()
made = hdiffpatch.diff(old, given, best, validate=False) if sys.argv[2] == '-c' else hdiffpatch.apply(old, given)
sys.stdout.buffer.write(made)";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Patcher {
    /// Its name, and its flags beside one thread.
    Mlz(&'static str, &'static [&'static str]),
    Zstd,
    HDiffPatch,
}

const PATCHERS: [Patcher; 6] = [
    Patcher::Mlz("patch", &[]),
    Patcher::Mlz("patch-1", &["-1"]),
    Patcher::Mlz("patch-plain", &["--plain"]),
    Patcher::Mlz("patch-9e", &["-9e"]),
    Patcher::Zstd,
    Patcher::HDiffPatch,
];

impl fmt::Display for Patcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Mlz(name, _) => name,
            Self::Zstd => "patch-zstd",
            Self::HDiffPatch => "hdiffpatch",
        })
    }
}

pub fn names() -> impl Iterator<Item = String> {
    PATCHERS.iter().map(Patcher::to_string)
}

struct Pair {
    old: Vec<u8>,
    new: Input,
}

impl fmt::Display for Pair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.new.fmt(f)
    }
}

/// Each `NAME.old` with its `NAME.new`. Without a corpus, each generated file is the old version.
fn pairs(args: &Args) -> Result<Vec<Pair>> {
    let inputs = corpus::PAIRS.inputs(args)?;
    let pair = |old: &Input| {
        let (name, new) = match old.name.strip_suffix(".old") {
            Some(name) => (name, inputs.iter().find(|new| new.name == format!("{name}.new"))?.bytes.to_vec()),
            None if args.corpus.is_none() => (&old.name[..], crate::data::next_version(&old.bytes, 1)),
            None => return None,
        };
        Some(Pair { old: old.bytes.to_vec(), new: Input::new(name, new) })
    };
    Ok(inputs.iter().filter_map(pair).collect())
}

pub fn run(args: &Args) -> Result {
    let mlz = &external::build_mlz()?;
    let import = Command::new("python3").args(["-c", "import hdiffpatch"]).stderr(Stdio::null()).status();
    let patchers = args.select(PATCHERS.into_iter().filter(|patcher| match patcher {
        Patcher::Mlz(..) => true,
        Patcher::Zstd => external::version("zstd").is_some(),
        Patcher::HDiffPatch => import.as_ref().is_ok_and(|status| status.success()),
    }));
    let scratch = Scratch::new("base")?;
    let base = scratch.0.join("old").to_string_lossy().into_owned();
    let grid = Grid::measure(&patchers, &pairs(args)?, &args.rounds, |patcher, pair, _| {
        fs::write(&base, &pair.old)?;
        let (program, making, both): (&str, &[&str], &[&str]) = match patcher {
            Patcher::Mlz(_, flags) => (mlz, flags, &["-T1", "--patch-from"]),
            Patcher::Zstd => ("zstd", &["-19"], &["-q", "--long=27", "--patch-from"]),
            Patcher::HDiffPatch => ("python3", &[], &["-c", HDIFFPATCH]),
        };
        let flags = |own: &[&str]| Vec::from_iter([own, both, &[&base]].concat().into_iter().map(String::from));
        external::round_trip_with(program, &flags(making), &flags(&[]), &pair.new.bytes).map(Some)
    })?;
    print(&grid);
    Ok(())
}

fn print(grid: &Grid<Patcher>) {
    for metric in Metric::ALL {
        let headings = ["patcher"].into_iter().chain(grid.inputs.iter().map(String::as_str)).chain(["geometric mean"]);
        let mut table = Table::new(&format!("Patches: {}, and against zstd -19", metric.heading()), headings);
        for row in &grid.rows {
            let cells = row.outcomes.iter().flatten().enumerate().map(|(column, outcome)| {
                format!("{}, {}", metric.cell(outcome), metric.ratio_cell(outcome, grid.outcome(Patcher::Zstd, column)))
            });
            table.row(row.codec, cells.chain([metric.times_cell(grid.mean_ratio(metric, row.codec, Patcher::Zstd))]));
        }
        table.print();
    }
    let mut table = Table::new("Patches: peak RSS", ["patcher", "making", "applying"]);
    for (patcher, total) in grid.totals() {
        table.row(patcher, [&total.encode, &total.decode].map(|cost| table::memory(cost.memory_bytes)));
    }
    table.print();
}
