//! One source, from opening it to its summary.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::decompress::Outcome;
use crate::failure::{self, Failure};
use crate::input::Input;
use crate::output::Output;
use crate::settings::{Destination, Mode, Settings, Source, Verbosity};
use crate::signals::Stop;
use crate::size::{self, Sizes};
use crate::{compress, decompress, names, range, stdio};

/// Compresses or decompresses.
pub fn convert(source: &Source, settings: &Settings) -> Result<(), Failure> {
    let mut input = Input::open(source, settings)?;
    // A signal is how a live stream ends. A file has an end of its own, and must not seem complete without it.
    let is_live = settings.mode == Mode::Compress && settings.line_buffered && input.metadata.is_none();
    let mut stop = is_live.then(Stop::listen).transpose().map_err(|error| Failure::io(&input.name, "read", &error))?;
    let mut output = match (&settings.destination, source) {
        (Destination::Named(path), _) => Output::create(path, &input, settings),
        (Destination::Derived, Source::Path(path)) => {
            Output::create(&derive(path, &mut input, settings)?, &input, settings)
        }
        (Destination::Derived, Source::Stdin) | (Destination::Stdout, _) => Output::stdout(&input, settings),
    }?;
    let start = Instant::now();
    let Outcome { sizes, has_gaps } = match (settings.mode, settings.range) {
        (Mode::Compress, _) => Outcome::whole(compress::run(&mut input, &mut output, stop.as_mut(), settings)?),
        (_, Some(range)) => Outcome::whole(range::run(&mut input, &mut output, range, settings)?),
        _ => decompress::run(&mut input, Some(&mut output), settings)?,
    };
    // An empty file is not worth an old destination.
    if has_gaps && sizes.original == 0 {
        return Err(Failure::Reported);
    }
    // Standard input lends no attributes and is never removed, even when it is redirected from a file.
    let original = match source {
        Source::Path(path) => input.metadata.as_ref().map(|metadata| (path, metadata)),
        Source::Stdin => None,
    };
    let removes = settings.remove_source && !settings.may_skip_data();
    let removal = original.map(|(path, _)| path).filter(|_| removes && output.is_new_file());
    let outcome = format!("wrote {}", output.name);
    output.finish(original.map(|(_, metadata)| metadata), removal.is_some(), settings)?;
    summarize(&input, sizes, start, &outcome, settings);
    if let Some(path) = removal {
        return input.remove(path);
    }
    if removes && settings.destination != Destination::Stdout && original.is_some() {
        settings.warn(format_args!("{}: kept, as the output is not a new file", input.name));
    }
    if has_gaps { Err(Failure::Reported) } else { Ok(()) }
}

pub fn test(source: &Source, settings: &Settings) -> Result<(), Failure> {
    let mut input = Input::open(source, settings)?;
    let start = Instant::now();
    let Outcome { sizes, has_gaps } = decompress::run(&mut input, None, settings)?;
    if has_gaps {
        return Err(Failure::Reported);
    }
    summarize(&input, sizes, start, "OK", settings);
    Ok(())
}

/// The output's name, when the user gave none.
fn derive(path: &Path, input: &mut Input, settings: &Settings) -> Result<PathBuf, Failure> {
    match (settings.mode, settings.suffix.of(path)) {
        (Mode::Compress, Some(ending)) if !settings.force => {
            let ending = names::escape(ending.as_bytes());
            let cause = format!("already ends in {ending}; use -d to decompress it, or -f to compress it again");
            Err(Failure::new(&input.name, cause))
        }
        (Mode::Compress, _) => Ok(settings.suffix.add_to(path)),
        _ => settings.suffix.strip(path).ok_or_else(|| missing_suffix(input, settings)),
    }
}

/// Looks inside, since naming an output is no help if the file is in another format.
fn missing_suffix(input: &mut Input, settings: &Settings) -> Failure {
    let error = mlz::list_frames(input.take(64)).find_map(Result::err);
    let suffix = &settings.suffix;
    match error.as_ref().and_then(mlz::Error::from_io).filter(|error| error.kind() == mlz::ErrorKind::UnknownFormat) {
        Some(foreign) => {
            Failure::new(&input.name, format_args!("has no {suffix} suffix, and {}", failure::fact(foreign)))
        }
        None => Failure::new(&input.name, format_args!("has no {suffix} suffix; use -o to name the output, -S or -c")),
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
