//! Runs mlz beside xz, zstd, brotli, deflate and bzip3, verifies each round trip, and prints Markdown tables.
//!
//! `cargo bench --bench compare -- --help` lists the modes and flags.

mod args;
mod cache;
mod codec;
mod connection;
mod corpus;
#[path = "../../tests/support/data.rs"]
mod data;
mod error;
mod external;
mod grid;
#[path = "../../tests/support/heap.rs"]
mod heap;
mod median;
mod modes;
mod plot;
mod process;
mod results;
mod roster;
mod stream;
mod table;

use std::process::ExitCode;
use std::{env, fs, thread};

use args::{Args, Mode, USAGE};
use error::Result;

fn main() -> ExitCode {
    match run(&env::args().skip(1).collect::<Vec<_>>()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("compare: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(words: &[String]) -> Result {
    let has = |flag: &str| words.iter().any(|word| word == flag);
    if let Some((process::LAUNCH_FLAG, command)) = words.split_first().map(|(first, rest)| (first.as_str(), rest)) {
        return process::launch(command);
    }
    // `cargo test --all-targets` runs benchmarks too, without this flag.
    if !has("--bench") {
        return Ok(());
    }
    if has("--help") || has("-h") {
        print!("{USAGE}");
        return Ok(());
    }
    let args = Args::parse(words)?;
    corpus::check_names(&args)?;
    println!("Machine: {}. {} MB is 10^6 bytes.\n", machine(), args.rounds);
    args.modes.iter().try_for_each(|mode| match mode {
        Mode::Files => modes::files::run(&args),
        Mode::Slices => modes::slices::run(&args),
        Mode::Messages => modes::messages::run(&args),
        Mode::Records => modes::records::run(&args),
        Mode::Pages => modes::pages::run(&args),
        Mode::Long => modes::long::run(&args),
        Mode::Server => modes::server::run(&args),
        Mode::Broadcast => modes::broadcast::run(&args),
        Mode::Awkward => modes::awkward::run(&args),
        Mode::Reach => modes::reach::run(&args),
        Mode::Parts => modes::parts::run(&args),
        Mode::Patches => modes::patches::run(&args),
        Mode::Hard => modes::hard::run(&args),
        Mode::Command => modes::command::run(&args),
    })
}

fn machine() -> String {
    let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let model = info.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let cores = thread::available_parallelism().map_or(1, usize::from);
    format!("{}, {cores} cores, {}", model.map_or(env::consts::ARCH, |(_, name)| name), env::consts::OS)
}
