//! Runs mlz beside xz, zstd, brotli and deflate in one process, verifies each round trip, and prints Markdown tables.
//!
//! `cargo bench --bench compare -- --help` lists the modes and flags.

mod args;
mod codec;
mod connection;
mod corpus;
#[path = "../../tests/support/data.rs"]
mod data;
#[path = "../../tests/support/heap.rs"]
mod heap;
mod modes;
mod plot;
mod process;
mod results;
mod stream;
mod table;

use std::process::ExitCode;
use std::{env, fs, thread};

use args::{Args, Mode, USAGE};

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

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
    println!("Machine: {}. Rounds: {}; each time is the best seen. MB is 10^6 bytes.\n", machine(), args.rounds);
    args.modes.iter().try_for_each(|mode| match mode {
        Mode::Files => modes::files::run(&args),
        Mode::Messages => modes::messages::run(&args),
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
