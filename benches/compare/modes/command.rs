//! The `mlz` command, beside the library and liblzma in this process.

use std::path::Path;
use std::{fmt, fs};

use crate::args::Args;
use crate::codec::{Codec, MLZ_1, MLZ_6, MLZ_9, Mlz};
use crate::results::{Grid, Metric, Outcome};
use crate::table::{self, Table};
use crate::{Result, corpus, process, stream};

const SETTINGS: [Mlz; 4] = [MLZ_1, MLZ_6, MLZ_6.on_threads(2), MLZ_9];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Runner {
    Command(Mlz),
    Library(Codec),
}

impl fmt::Display for Runner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Command(mlz) => write!(f, "`mlz -{} -T{}`", mlz.level, mlz.threads),
            Self::Library(codec) => codec.fmt(f),
        }
    }
}

pub fn run(args: &Args) -> Result {
    let program = option_env!("CARGO_BIN_EXE_mlz").filter(|_| cfg!(feature = "cli"));
    let program = program.ok_or("the command mode needs --features cli")?;
    let settings = args.select(SETTINGS);
    let mut runners = Vec::new();
    for group in settings.chunk_by(|one, next| one.rival() == next.rival()) {
        runners.extend(group.iter().flat_map(|&mlz| [Runner::Command(mlz), Runner::Library(Codec::Mlz(mlz))]));
        runners.extend(args.select([group[0].rival()]).into_iter().map(Runner::Library));
    }

    let inputs = corpus::files(args)?;
    let scratch = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("compare-{}", std::process::id()));
    fs::create_dir_all(&scratch)?;
    let grid = Grid::measure(&runners, &inputs, args.rounds, |runner, input, _| match runner {
        Runner::Command(mlz) => round_trip(program, mlz, &input.bytes, &scratch).map(Some),
        Runner::Library(codec) => stream::round_trip(codec, &input.bytes).map(Some),
    });
    fs::remove_dir_all(&scratch)?;
    let grid = grid?;

    print_totals(&grid);
    print_ratios(&grid, &settings);
    settings.iter().try_for_each(|&mlz| grid.check_same_output(Runner::Command(mlz), Runner::Library(Codec::Mlz(mlz))))
}

/// The compressed bytes go to a file, to be checked. The timed decodings write to the null device.
fn round_trip(program: &str, mlz: Mlz, input: &[u8], scratch: &Path) -> Result<Outcome> {
    let [raw, packed, restored] = ["raw", "packed.mlz", "restored"].map(|name| scratch.join(name));
    fs::write(&raw, input)?;
    let flags = [format!("-{}", mlz.level), format!("-T{}", mlz.threads), "-c".into()];
    let encode = process::run(program, &flags, &raw, Some(&packed))?;

    let decode_to = |output| process::run(program, &["-dc".into()], &packed, output);
    let mut decode = decode_to(None)?;
    for _ in 1..stream::DECODES_PER_ROUND {
        decode.keep_best(&decode_to(None)?);
    }
    decode_to(Some(&restored))?;
    stream::verify(input, &fs::read(&restored)?)?;
    Ok(Outcome::new(input, &fs::read(&packed)?, encode, decode))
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
