//! Handles one input from start to finish: opens it, chooses the output, runs the job, and removes the source for
//! `--rm`.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Instant;

use crate::args::{Destination, Mode, Operand, Settings, Verbosity};
use crate::files::{Input, Output};
use crate::jobs::compress::{Compressor, ToOutput};
use crate::jobs::decompress::{Discard, Outcome, Skipped};
use crate::jobs::fit::Fitted;
use crate::jobs::log::Log;
use crate::jobs::progress::Progress;
use crate::jobs::{compress, decompress, fit, follow, range};
use crate::system::signals::Shutdown;
use crate::text::{Failure, Sizes, failure, names, size, stdio};

const KEPT_NOT_NEW: &str = "kept, as the output is not a new file";

/// Compresses, decompresses or repairs.
pub fn run(source: &Operand, settings: &Settings) -> Result<(), Failure> {
    let mut input = Input::open(source, settings)?;
    // A signal is the normal way to end a live stream, so the frame is then finished. A regular file is different:
    // output that lacks its end must not look complete.
    let is_live = settings.mode == Mode::Compress && settings.line_buffered && input.metadata.is_none();
    let shutdown = is_live.then(|| Shutdown::listen(&input.file)).transpose();
    let mut shutdown = shutdown.map_err(|error| Failure::io(&input.name, "read", &error))?;
    // A live stream cannot be read again. It is therefore written as a log, which is kept even after a failure.
    if let Destination::Named(path) = &settings.destination
        && (is_live || settings.append)
        && let Some(log) = Log::open(path, &mut input, settings)?
    {
        return add_to_log(input, log, shutdown.as_mut(), settings);
    }
    let mut output = match (&settings.destination, source) {
        (Destination::Named(path), _) => Output::create(path, &input, settings),
        (Destination::Derived, Operand::Path(path)) => {
            Output::create(&derive(path, &mut input, settings)?, &input, settings)
        }
        (Destination::Derived, Operand::Stdin) | (Destination::Stdout, _) => Output::stdout(&input, settings),
    }?;
    if settings.mode == Mode::Compress && input.metadata.is_none() {
        output.watch();
    }
    let (start, progress) = (Instant::now(), Progress::new(&input, Some(output.file()), settings));
    let is_kept = !output.is_new_file();
    let kept = |failure: Failure| if is_kept { failure.with_output_kept() } else { failure };
    let Outcome { sizes, skipped } = match (settings.mode, settings.range) {
        (Mode::Compress, _) => Outcome::whole(match fit::to_input(&mut input, is_live, settings)? {
            Fitted { frame: Some(frame), .. } => {
                drop(progress);
                output.write(&frame)?;
                Sizes { original: input.buffered().len() as u64, compressed: frame.len() as u64 }
            }
            Fitted { options, .. } => {
                let mut compressor = ToOutput::new(&input.name, &options, &mut output, settings);
                compress::run(&mut input, &mut compressor, shutdown.as_mut(), progress, settings)?
            }
        }),
        (Mode::Repair, _) => repair(&mut input, &mut output, progress, settings)?,
        (_, Some(range)) => Outcome::whole(range::run(&mut input, &mut output, range, settings)?),
        _ if settings.follow && input.metadata.is_some() => {
            return Err(kept(follow::run(&input, &mut output, settings)));
        }
        _ => decompress::run(&mut input, &mut output, progress, settings).map_err(kept)?,
    };
    // If nothing could be salvaged, do not replace an existing file with an empty one.
    if skipped != Skipped::Nothing && sizes.original == 0 {
        return Err(Failure::Reported);
    }
    // Standard input is never removed, and its mode and times are not copied, even if it is redirected from a file.
    let original = match source {
        Operand::Path(path) => input.metadata.as_ref().map(|metadata| (path, metadata)),
        Operand::Stdin => None,
    };
    let removes = settings.remove_source && !settings.may_skip_data();
    let needed = original.filter(|_| removes).and_then(|(path, _)| settings.protected_role(|file| file.is_at(path)));
    let removal = original.map(|(path, _)| path).filter(|_| removes && needed.is_none() && output.is_new_file());
    let outcome = format!("wrote {}", output.name);
    output.finish(original.map(|(_, metadata)| metadata), removal.is_some(), settings)?;
    summarize(&input, sizes, start, &outcome, settings);
    if let Some(path) = removal {
        return input.remove(path);
    }
    if removes && settings.destination != Destination::Stdout && original.is_some() {
        let why = needed.map_or(KEPT_NOT_NEW.into(), |needed| format!("kept, as it is {needed}"));
        settings.warn(format_args!("{}: {why}", input.name));
    }
    let accepted = if settings.mode == Mode::Repair { Skipped::Damage } else { Skipped::Nothing };
    if skipped > accepted { Err(Failure::Reported) } else { Ok(()) }
}

fn add_to_log(
    mut input: Input,
    mut log: Log<'_>,
    shutdown: Option<&mut Shutdown>,
    settings: &Settings,
) -> Result<(), Failure> {
    let (start, progress) = (Instant::now(), Progress::new(&input, Some(log.file()), settings));
    let sizes = compress::run(&mut input, &mut log, shutdown, progress, settings)?;
    let outcome = format!("wrote {}", log.name);
    log.close()?;
    summarize(&input, sizes, start, &outcome, settings);
    if settings.remove_source && input.path.is_some() && input.metadata.is_some() {
        settings.warn(format_args!("{}: {KEPT_NOT_NEW}", input.name));
    }
    Ok(())
}

/// Compresses everything that can be salvaged from `input`.
fn repair(input: &mut Input, output: &mut Output, progress: Progress, settings: &Settings) -> Result<Outcome, Failure> {
    let options = fit::to_input(input, false, settings)?.options;
    let mut compressor = ToOutput::new(&input.name, &options, output, settings);
    let outcome = decompress::run(input, &mut compressor, progress, settings)?;
    compressor.end_frame().map(|()| Outcome { sizes: compressor.sizes(), ..outcome })
}

pub fn test(source: &Operand, settings: &Settings) -> Result<(), Failure> {
    let mut input = Input::open(source, settings)?;
    let (start, progress) = (Instant::now(), Progress::new(&input, None, settings));
    let Outcome { sizes, skipped } = decompress::run(&mut input, &mut Discard, progress, settings)?;
    if skipped != Skipped::Nothing {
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

/// The error for a file without the suffix. It checks the file's format first, because advising `-o` would not help
/// with a gzip file.
fn missing_suffix(input: &mut Input, settings: &Settings) -> Failure {
    let error = mlz::list_frames(input.take(64)).find_map(Result::err);
    let suffix = &settings.suffix;
    match error.as_ref().and_then(mlz::Error::from_io).filter(|error| error.kind() == mlz::ErrorKind::UnknownFormat) {
        Some(foreign) => {
            Failure::new(&input.name, format_args!("has no {suffix} suffix, and {}", failure::without_advice(foreign)))
        }
        None => Failure::new(&input.name, format_args!("has no {suffix} suffix; use -o to name the output, -S or -c")),
    }
}

fn summarize(input: &Input, sizes: Sizes, start: Instant, outcome: &str, settings: &Settings) {
    if settings.verbosity == Verbosity::Verbose {
        let (original, compressed) = (size::show(sizes.original), size::show(sizes.compressed));
        let (from, to) = if settings.writes_compressed() { (original, compressed) } else { (compressed, original) };
        let speed = size::show((sizes.original as f64 / start.elapsed().as_secs_f64()) as u64);
        stdio::say(format_args!("{}: {from} -> {to}, ratio {}, {speed}/s, {outcome}", input.name, sizes.ratio()));
    }
}
