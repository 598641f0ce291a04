//! The `mlz` command. `docs/command.md` describes it.
//!
//! `args` turns the command line into settings. `files` opens inputs and outputs, and `jobs` does the work on them.
//! `text` formats names, sizes and errors, and `system` hides the differences between operating systems. Imports go
//! only down this list: `jobs`, `files`, `args`, `text`, `system`.

mod args;
mod files;
mod jobs;
mod system;
mod text;

use std::env;
#[cfg(not(windows))]
use std::env::args_os;
use std::process::ExitCode;

// On Windows, the shell leaves it to the program to expand wildcards.
#[cfg(windows)]
use wild::args_os;

use crate::args::request::{self, Request};
use crate::args::{Mode, Settings};
use crate::files::{base, dictionary, walk};
use crate::jobs::list::Table;
use crate::jobs::{benchmark, convert, train};
use crate::system::signals;
use crate::text::{Failure, stdio};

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
    match Request::parse(args_os(), &env::var_os(request::VARIABLE).unwrap_or_default()) {
        Ok(Request::Run(settings)) => run(*settings, record),
        Ok(Request::Print(text)) => record(stdio::print(&text).map_err(Failure::stdout)),
        Err(mistake) => {
            stdio::say(format_args!("mlz: {mistake}; see mlz --help"));
            return ExitCode::from(WRONG_USAGE);
        }
    }
    status
}

/// Loads the dictionary and the base, which serve every input.
fn load_shared_files(settings: &mut Settings) -> Result<(), Failure> {
    settings.dictionary_path.clone().map_or(Ok(()), |path| dictionary::load(&path, settings))?;
    let Some((base, file)) = settings.patch_from.as_deref().map(base::open).transpose()? else { return Ok(()) };
    settings.set_base(base, file).map_err(Failure::Message)
}

/// Processes every input. A failure is passed to `record`, and does not stop the other inputs.
fn run(mut settings: Settings, mut record: impl FnMut(Result<(), Failure>)) {
    if let Err(failure) = load_shared_files(&mut settings) {
        return record(Err(failure));
    }
    let settings = &settings;
    for warning in &settings.warnings {
        settings.warn(warning);
    }
    if settings.mode == Mode::Train {
        return record(train::run(settings));
    }
    let mut table = Table::new(settings);
    for source in walk::operands(settings) {
        record(source.and_then(|source| match (&settings.benchmark, settings.mode) {
            (Some(flags), _) => benchmark::run(&source, flags, settings),
            (_, Mode::List) => table.add(&source),
            (_, Mode::Test) => convert::test(&source, settings),
            _ => convert::run(&source, settings),
        }));
    }
    record(table.finish());
}
