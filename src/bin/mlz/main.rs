//! The `mlz` command. `docs/command.md` describes it.

mod attributes;
mod failure;
mod flags;
mod input;
mod job;
mod listing;
mod manual;
mod names;
mod output;
mod progress;
mod settings;
mod signals;
mod size;
mod staging;
mod stdio;
mod transfer;
mod walk;

use std::process::ExitCode;

use failure::Failure;
use listing::Listing;
use settings::{Mode, Request, Settings};

const WRONG_USAGE: u8 = 2;

fn main() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    let mut record = |result: Result<(), Failure>| {
        if let Err(failure) = result {
            failure.report();
            status = ExitCode::FAILURE;
        }
    };
    match Request::parse(&std::env::args_os().collect::<Vec<_>>()) {
        Ok(Request::Run(settings)) => run(&settings, record),
        Ok(Request::Print(text)) => record(stdio::print(&text).map_err(Failure::stdout)),
        Err(mistake) => {
            stdio::say(format_args!("mlz: {mistake}; see mlz --help"));
            return ExitCode::from(WRONG_USAGE);
        }
    }
    signals::obey_pending();
    status
}

/// Works through every source, whatever becomes of the ones before it.
fn run(settings: &Settings, mut record: impl FnMut(Result<(), Failure>)) {
    for caveat in settings.caveats() {
        settings.warn(caveat);
    }
    let mut listing = Listing::new(settings);
    for source in walk::sources(settings) {
        record(source.and_then(|source| match settings.mode {
            Mode::List => listing.add(&source),
            Mode::Test => job::test(&source, settings),
            Mode::Compress | Mode::Decompress => job::convert(&source, settings),
        }));
    }
    record(listing.finish());
}
