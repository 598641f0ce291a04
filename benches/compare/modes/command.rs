//! The `mlz` command, beside the library and liblzma in this process.

use std::fmt;

use crate::args::Args;
use crate::codec::{Codec, Mlz};
use crate::error::Result;
use crate::grid::Grid;
use crate::results::Metric;
use crate::table::{self, Table};
use crate::{corpus, external, roster, stream};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Runner {
    Command(Mlz),
    Library(Codec),
}

impl fmt::Display for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Command(mlz) => write!(f, "`mlz {}`", mlz.flags().join(" ")),
            Self::Library(codec) => codec.fmt(f),
        }
    }
}

pub fn run(args: &Args) -> Result {
    let program = &external::build_mlz()?;
    let settings = args.select(roster::COMMAND_SETTINGS.iter().copied());
    let mut runners = Vec::new();
    for rival in roster::RIVALS.into_iter().filter(|&rival| settings.iter().any(|mlz| mlz.rival() == rival)) {
        let group = settings.iter().filter(|mlz| mlz.rival() == rival);
        runners.extend(group.flat_map(|&mlz| [Runner::Command(mlz), Runner::Library(Codec::Mlz(mlz))]));
        runners.extend(args.select([rival]).into_iter().map(Runner::Library));
    }
    let grid = Grid::measure(&runners, &corpus::FILES.inputs(args)?, &args.rounds, |runner, input, _| match runner {
        Runner::Command(mlz) => external::round_trip(program, &mlz.flags(), &input.bytes).map(Some),
        Runner::Library(codec) => stream::round_trip(codec, &input.bytes).map(Some),
    })?;

    print_totals(&grid);
    print_ratios(&grid, &settings);
    settings.iter().try_for_each(|&mlz| grid.check_same_output(Runner::Command(mlz), Runner::Library(Codec::Mlz(mlz))))
}

fn print_totals(grid: &Grid<Runner>) {
    let headings = ["run"].into_iter().chain(Metric::ALL.map(Metric::heading));
    let mut table = Table::new("The command", headings.chain(["encode peak RSS", "decode peak RSS"]));
    for (runner, total) in grid.totals() {
        let is_child = matches!(runner, Runner::Command(_));
        let peaks = [&total.encode, &total.decode].map(|cost| table::memory(cost.memory_bytes.filter(|_| is_child)));
        table.row(runner, Metric::ALL.map(|metric| metric.cell(total)).into_iter().chain(peaks));
    }
    table.print();
}

fn print_ratios(grid: &Grid<Runner>, settings: &[Mlz]) {
    let mut table = Table::new("The command: ratios", ["runs"].into_iter().chain(Metric::ALL.map(Metric::name)));
    for &mlz in settings {
        let command = Runner::Command(mlz);
        for codec in [mlz.rival(), Codec::Mlz(mlz)] {
            if let (Some(total), reference @ Some(_)) = (grid.total(command), grid.total(Runner::Library(codec))) {
                table
                    .row(format!("{command} / {codec}"), Metric::ALL.map(|metric| metric.ratio_cell(total, reference)));
            }
        }
    }
    table.print();
}
