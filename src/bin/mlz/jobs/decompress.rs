//! Feeds an input to the decoder, and passes the result to a [`Sink`].
//!
//! Verified bytes are always flushed before the command waits for input or reports an error. Three decoder errors are
//! not failures here: zero padding after the last frame, a truncated log under `--unfinished`, and data in an unknown
//! format under `-dcf`.

use std::io::{self, BufRead};
use std::time::{Duration, Instant};
use std::{mem, thread};

use mlz::{Base, DecodeStatus, Decoder, ErrorKind};

use crate::args::{Destination, Settings};
use crate::files::{Input, Output};
use crate::jobs::compress::{Compressor, ToOutput};
use crate::jobs::progress::Progress;
use crate::system::descriptor;
use crate::text::{Failure, Sizes, failure};

/// Enough bytes to identify any known format, and to hold a frame header.
const PREFIX_BYTES: usize = 64;
/// How long to search a pipe for a later frame. The result only improves an error message, so it is not worth a long
/// wait.
const SEARCH_TIME: Duration = Duration::from_secs(1);
/// How long to wait for an empty pipe while threads are decoding. After that, their output is collected and written
/// first.
const READ_AHEAD_TIME: Duration = Duration::from_millis(5);
/// `--unfinished` waits this many times, for this long each, for the rest of a block that is being written.
const WRITE_WAITS: u32 = 50;
const WRITE_TIME: Duration = Duration::from_millis(10);

/// Where decoded bytes go.
pub trait Sink {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure>;

    fn flush(&mut self) -> Result<(), Failure> {
        Ok(())
    }
}

pub struct Discard;

impl Sink for Discard {
    fn write(&mut self, _: &[u8]) -> Result<(), Failure> {
        Ok(())
    }
}

impl Sink for Output {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        Output::write(self, bytes)
    }

    fn flush(&mut self) -> Result<(), Failure> {
        Output::flush(self)
    }
}

impl Sink for ToOutput<'_> {
    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.encode(bytes)
    }
}

/// The most serious kind of data that salvage skipped. Each gap has already been reported.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Skipped {
    Nothing,
    Damage,
    /// A frame that may be sound, but has no checksums or needs a newer mlz.
    Unsupported,
}

pub struct Outcome {
    pub sizes: Sizes,
    pub skipped: Skipped,
}

impl Outcome {
    pub fn whole(sizes: Sizes) -> Self {
        Self { sizes, skipped: Skipped::Nothing }
    }
}

pub fn run(
    input: &mut Input,
    output: &mut dyn Sink,
    progress: Progress,
    settings: &Settings,
) -> Result<Outcome, Failure> {
    let decoder = Decoder::with_options(&settings.options);
    let decoder = if settings.salvage { decoder.salvage() } else { decoder };
    let mut run = Decompression {
        decoder,
        input,
        output,
        progress,
        first_bytes: Vec::new(),
        skipped: Skipped::Nothing,
        lost_bytes: Some(0),
        verified_to: 0,
        accepts_unfinished: settings.unfinished,
    };
    match run.decode()? {
        Ok(()) => {}
        Err(error) if settings.unfinished && run.ends_after_a_block(&error) => {}
        Err(error) if settings.passes_through(run.input.path.is_none()) && is_in_no_format(&error) => {
            return run.copy().map(Outcome::whole);
        }
        Err(error) if run.verified_to > 0 && run.ends_after_a_block(&error) => {
            return Err(Failure::unfinished(&run.input.name, &error));
        }
        Err(error) => accept_padding(run.input, &error, settings)?,
    }
    if let Destination::Named(path) = &settings.destination
        && settings.replaces_base(path)
        && !starts_a_patch(&run.first_bytes, settings)
    {
        return Err(Failure::new(
            &run.input.name,
            "is not a patch, so it does not replace the base; leave out --patch-from",
        ));
    }
    Ok(Outcome { sizes: run.sizes(), skipped: run.skipped })
}

/// Whether the input starts with a patch. This decodes it with a wrong base, to which only a patch objects.
fn starts_a_patch(first_bytes: &[u8], settings: &Settings) -> bool {
    let options = settings.options.clone().with_threads(1).with_base(Base::new(first_bytes.to_vec()));
    Decoder::with_options(&options).decode(first_bytes).is_err_and(|error| error.needed_base().is_some())
}

/// As [`accept_padding`], for the error of a reader over `input`.
pub fn explain(input: &mut Input, error: &io::Error, settings: &Settings) -> Result<(), Failure> {
    let fault = mlz::Error::from_io(error).ok_or_else(|| Failure::io(&input.name, "read", error))?;
    accept_padding(input, fault, settings)
}

/// Succeeds if `error` is only about zeros that run to the end of the input, as tar and tape drives write them.
/// Otherwise it turns `error` into a failure, with advice on `--salvage` if a later frame exists.
pub fn accept_padding(input: &mut Input, error: &mlz::Error, settings: &Settings) -> Result<(), Failure> {
    // A file with a damaged start looks like an unknown format, but may still hold later frames.
    let is_in_data =
        error.offset().is_some() || error.kind() == ErrorKind::UnknownFormat && error.other_format().is_none();
    match error.offset() {
        Some(offset) if error.is_padding() && input.is_padded_from(offset)? => Ok(()),
        _ if error.kind() == ErrorKind::NoChecksums => Err(Failure::data(&input.name, error, settings.memory_limit)),
        _ if error.later_frame().is_some() || is_in_data && holds_a_frame(input) => {
            Err(Failure::salvageable(&input.name, error, &settings.repair_command(input.path.as_deref())))
        }
        _ => Err(Failure::data(&input.name, error, settings.memory_limit)),
    }
}

/// Whether salvage would find a frame in the rest of `input`.
fn holds_a_frame(input: &mut Input) -> bool {
    let (mut decoder, deadline) = (Decoder::new().salvage(), Instant::now() + SEARCH_TIME);
    loop {
        match decoder.decode(input.buffered()) {
            Ok((taken, DecodeStatus::Paused)) => input.consume(taken),
            Ok((taken, DecodeStatus::NeedsInput)) => {
                input.consume(taken);
                let is_ready = |left| descriptor::wait_to_read(&input.file, Some(left)).unwrap_or(false);
                let may_read =
                    input.metadata.is_some() || deadline.checked_duration_since(Instant::now()).is_some_and(is_ready);
                if !may_read || !input.fill().is_ok_and(|bytes| !bytes.is_empty()) {
                    return false;
                }
            }
            // Output means a frame was found. So does an error, since salvage fails only on a limit in a valid header.
            _ => return true,
        }
    }
}

fn is_in_no_format(error: &mlz::Error) -> bool {
    match error.kind() {
        ErrorKind::UnknownFormat => error.other_format().is_none(),
        ErrorKind::Truncated => error.offset() == Some(0),
        _ => false,
    }
}

struct Decompression<'a> {
    decoder: Decoder,
    input: &'a mut Input,
    output: &'a mut dyn Sink,
    progress: Progress,
    /// The first bytes of the input. They are needed again to pass the input through, or to check that it is a patch.
    first_bytes: Vec<u8>,
    skipped: Skipped,
    /// The total decoded size of the gaps so far, or `None` once a gap has an unknown size.
    lost_bytes: Option<u64>,
    /// The input offset at which the last verified block ends.
    verified_to: u64,
    accepts_unfinished: bool,
}

impl Decompression<'_> {
    /// Decodes until the input ends or the decoder fails. The outer error is for I/O, and the inner one is the
    /// decoder's.
    fn decode(&mut self) -> Result<Result<(), mlz::Error>, Failure> {
        let mut waits_left = if self.accepts_unfinished && self.input.metadata.is_some() { WRITE_WAITS } else { 0 };
        loop {
            match self.input.fill().map(<[u8]>::is_empty) {
                Ok(true) if waits_left > 0 && self.verified_to < self.input.offset() => {
                    waits_left -= 1;
                    thread::sleep(WRITE_TIME);
                    self.input.resume();
                }
                Ok(true) => break,
                Ok(false) => {}
                Err(failure) => {
                    return self.decode_buffered(false)?.map_or_else(|error| Ok(Err(error)), |()| Err(failure));
                }
            }
            if let Err(error) = self.decode_buffered(true)? {
                return Ok(Err(error));
            }
        }
        // Empty input must be an error, even with --salvage, which would otherwise report it as a gap.
        if self.input.offset() > 0 {
            self.decoder.end_input();
        }
        Ok(self.decode_buffered(false)?.and_then(|()| self.decoder.finish()))
    }

    /// Decodes the buffered input. With `reads_ahead`, it returns without waiting for the decoder's threads if more
    /// input is ready, so that they stay busy.
    fn decode_buffered(&mut self, reads_ahead: bool) -> Result<Result<(), mlz::Error>, Failure> {
        let mut timeout = READ_AHEAD_TIME;
        let outcome = loop {
            let step = self.decoder.decode(self.input.buffered());
            self.report_gaps()?;
            let (taken, status) = match step {
                Ok(step) => step,
                Err(error) => break Err(error),
            };
            self.first_bytes.extend(self.input.buffered()[..taken].iter().take(PREFIX_BYTES - self.first_bytes.len()));
            self.input.consume(taken);
            if status == DecodeStatus::NeedsInput {
                break Ok(());
            }
            if status != DecodeStatus::Paused {
                self.verified_to = self.input.offset();
            }
            self.output.write(self.decoder.output())?;
            self.decoder.consume(usize::MAX);
            self.progress.update(self.decoder.total_in(), self.sizes());
            // After the end of a message, the writer may send nothing for a long time, so do not wait for it.
            if reads_ahead && self.input.buffered().is_empty() {
                let may_wait = matches!(status, DecodeStatus::Paused | DecodeStatus::Output);
                if self.input.can_refill_within(if may_wait { mem::take(&mut timeout) } else { Duration::ZERO }) {
                    break Ok(());
                }
            }
        };
        // Flush the verified bytes before the next read can block, and before an error is reported.
        self.output.flush().map(|()| outcome)
    }

    /// Whether `error` says only that the input ends after a block, as a log does while it is written.
    fn ends_after_a_block(&self, error: &mlz::Error) -> bool {
        error.kind() == ErrorKind::Truncated
            && error.later_frame().is_none()
            && error.offset() == Some(self.verified_to)
    }

    fn report_gaps(&mut self) -> Result<(), Failure> {
        for gap in self.decoder.take_gaps() {
            let is_open_end =
                gap.start() == gap.end() && self.accepts_unfinished && self.ends_after_a_block(gap.cause());
            // If a frame follows the zeros, it has been read by now, so this check does not block.
            if is_open_end || gap.cause().is_padding() && self.input.is_padded_from(gap.start())? {
                continue;
            }
            self.lost_bytes = self.lost_bytes.zip(gap.lost_size()).map(|(before, lost)| before.saturating_add(lost));
            let resumed = self.lost_bytes.map(|lost| gap.decoded_offset().saturating_add(lost));
            let place = resumed.map_or(String::new(), |offset| format!("; it ends at offset {offset} of the original"));
            self.output.flush()?;
            let later = gap.unsupported().filter(|&refusal| refusal != gap.cause());
            let later =
                later.map_or(String::new(), |refusal| format!("; within it, {}", failure::without_advice(refusal)));
            self.progress.say(format_args!(
                "mlz: {}: {}{later}{place}",
                self.input.name,
                failure::without_advice(&gap)
            ));
            self.skipped = self.skipped.max(gap.unsupported().map_or(Skipped::Damage, |_| Skipped::Unsupported));
        }
        Ok(())
    }

    /// Passes the whole input through as it is.
    fn copy(self) -> Result<Sizes, Failure> {
        self.output.write(&self.first_bytes)?;
        while !self.input.fill()?.is_empty() {
            self.output.write(self.input.buffered())?;
            self.output.flush()?;
            self.input.consume(usize::MAX);
        }
        Ok(Sizes { original: self.input.offset(), compressed: self.input.offset() })
    }

    fn sizes(&self) -> Sizes {
        Sizes { original: self.decoder.total_out(), compressed: self.decoder.total_in() }
    }
}
