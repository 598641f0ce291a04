//! The `mlz` command. `docs/command.md` describes it.

mod attributes;
mod compress;
mod decompress;
mod descriptor;
mod dictionary;
mod failure;
mod flags;
mod follow;
mod input;
mod job;
mod listing;
mod log;
mod machine;
mod manual;
mod memory;
mod names;
mod needed;
mod output;
mod peers;
mod progress;
mod range;
mod request;
mod settings;
mod signals;
mod sink;
mod size;
mod staging;
mod stdio;
mod walk;

use std::env;
use std::process::ExitCode;

use failure::Failure;
use listing::Listing;
use request::Request;
use settings::{Mode, Settings};

const WRONG_USAGE: u8 = 2;

fn main() -> ExitCode {
    signals::listen();
    let mut status = ExitCode::SUCCESS;
    let mut record = |result: Result<(), Failure>| {
        if let Err(failure) = result {
            failure.report();
            status = ExitCode::FAILURE;
        }
        signals::obey_pending();
    };
    match Request::parse(env::args_os(), &env::var_os(request::VARIABLE).unwrap_or_default()) {
        Ok(Request::Run(settings)) => run(*settings, record),
        Ok(Request::Print(text)) => record(stdio::print(&text).map_err(Failure::stdout)),
        Err(mistake) => {
            stdio::say(format_args!("mlz: {mistake}; see mlz --help"));
            return ExitCode::from(WRONG_USAGE);
        }
    }
    status
}

/// Works through every source, whatever becomes of the ones before it.
fn run(mut settings: Settings, mut record: impl FnMut(Result<(), Failure>)) {
    match settings.dictionary.as_deref().map(dictionary::read) {
        Some(Ok((dictionary, file))) => {
            (settings.options, settings.needed) = (settings.options.with_dictionary(dictionary), Some(file));
        }
        Some(Err(failure)) => return record(Err(failure)),
        None => {}
    }
    let settings = &settings;
    for caveat in settings.caveats() {
        settings.warn(caveat);
    }
    if settings.mode == Mode::Train {
        return record(dictionary::train(settings));
    }
    let mut listing = Listing::new(settings);
    for source in walk::sources(settings) {
        record(source.and_then(|source| match settings.mode {
            Mode::List => listing.add(&source),
            Mode::Test => job::test(&source, settings),
            _ => job::convert(&source, settings),
        }));
    }
    record(listing.finish());
}
