//! One source, from opening it to its summary.

use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::failure::Failure;
use crate::input::Input;
use crate::output::Output;
use crate::settings::{Destination, Mode, Settings, Source, Verbosity};
use crate::size::{self, Sizes};
use crate::{names, stdio, transfer};

/// Compresses or decompresses.
pub fn convert(source: &Source, settings: &Settings) -> Result<(), Failure> {
    let input = Input::open(source, settings)?;
    let mut output = match (&settings.destination, source) {
        (Destination::Named(path), _) => Output::create(path, &input, settings),
        (Destination::Derived, Source::Path(path)) => {
            Output::create(&derive(path, &input, settings)?, &input, settings)
        }
        (Destination::Derived, Source::Stdin) | (Destination::Stdout, _) => Output::stdout(&input, settings),
    }?;
    let start = Instant::now();
    let sizes = match settings.mode {
        Mode::Compress => transfer::compress(&input, &mut output, settings),
        _ => transfer::decompress(&input, Some(&mut output), settings),
    }?;
    // Standard input lends no attributes and is never removed, even when it is redirected from a file.
    let original = match source {
        Source::Path(path) => input.metadata.as_ref().map(|metadata| (path, metadata)),
        Source::Stdin => None,
    };
    let removal = original.map(|(path, _)| path).filter(|_| settings.remove_source && output.is_new_file());
    let outcome = format!("wrote {}", output.name);
    output.finish(original.map(|(_, metadata)| metadata), removal.is_some(), settings)?;
    summarize(&input, sizes, start, &outcome, settings);
    if let Some(path) = removal {
        return input.remove(path);
    }
    if settings.remove_source && settings.destination != Destination::Stdout && original.is_some() {
        settings.warn(format_args!("{}: kept, as the output is a device or a pipe", input.name));
    }
    Ok(())
}

pub fn test(source: &Source, settings: &Settings) -> Result<(), Failure> {
    let input = Input::open(source, settings)?;
    let start = Instant::now();
    let sizes = transfer::decompress(&input, None, settings)?;
    summarize(&input, sizes, start, "OK", settings);
    Ok(())
}

/// The output's name, when the user gave none.
fn derive(path: &Path, input: &Input, settings: &Settings) -> Result<PathBuf, Failure> {
    match settings.mode {
        Mode::Compress if names::has_suffix(path) && !settings.force => {
            Err(Failure::new(&input.name, "already ends in .mlz; use -d to decompress it, or -f to compress it again"))
        }
        Mode::Compress => Ok(names::add_suffix(path)),
        _ => names::strip_suffix(path).ok_or_else(|| missing_suffix(input)),
    }
}

/// Looks inside, since naming an output is no help if the file is in another format.
fn missing_suffix(input: &Input) -> Failure {
    let error = mlz::list_frames(BufReader::new((&input.file).take(64))).find_map(Result::err);
    match error.as_ref().and_then(mlz::Error::from_io).filter(|error| error.kind() == mlz::ErrorKind::UnknownFormat) {
        Some(foreign) => Failure::new(&input.name, format_args!("has no .mlz suffix, and {foreign}")),
        None => Failure::new(&input.name, "has no .mlz suffix; use -o to name the output, or -c"),
    }
}

fn summarize(input: &Input, sizes: Sizes, start: Instant, outcome: &str, settings: &Settings) {
    if settings.verbosity == Verbosity::Verbose {
        let (original, compressed) = (size::show(sizes.original), size::show(sizes.compressed));
        let (from, to) = if settings.mode == Mode::Compress { (original, compressed) } else { (compressed, original) };
        let speed = size::show((sizes.original as f64 / start.elapsed().as_secs_f64()) as u64);
        stdio::say(format_args!("{}: {from} -> {to}, ratio {}, {speed}/s, {outcome}", input.name, sizes.ratio()));
    }
}
