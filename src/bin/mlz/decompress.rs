//! Driving the decoder from an input to an output, or to nowhere.

use std::io::BufRead;

use mlz::{DecodeStatus, Decoder, ErrorKind};

use crate::failure::Failure;
use crate::input::Input;
use crate::output::Output;
use crate::progress::Progress;
use crate::settings::Settings;
use crate::size::Sizes;

/// No format takes more bytes than this to be told from the others.
const MAGIC_BYTES: usize = 16;

/// Without an output, this only verifies.
pub fn run(input: &mut Input, output: Option<&mut Output>, settings: &Settings) -> Result<Sizes, Failure> {
    let progress = Progress::new(input, output.as_deref(), settings);
    let decoder = Decoder::with_options(&settings.options);
    let mut run = Decompression { decoder, input, output, progress, head: Vec::new() };
    match run.decode()? {
        Ok(()) => {}
        Err(error) if settings.passes_through() && is_in_no_format(&error) => return run.copy(),
        Err(error) => accept_padding(run.input, &error, settings)?,
    }
    Ok(run.sizes())
}

/// Succeeds if all that `error` met is zeros up to the end, as tar and tapes write them.
pub fn accept_padding(input: &mut Input, error: &mlz::Error, settings: &Settings) -> Result<(), Failure> {
    match error.offset() {
        Some(offset) if error.is_padding() && input.is_padded_from(offset)? => Ok(()),
        _ => Err(Failure::data(&input.name, error, settings.memory_limit)),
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
    output: Option<&'a mut Output>,
    progress: Progress,
    /// The first bytes that were consumed, in case they turn out to be in no format.
    head: Vec<u8>,
}

impl Decompression<'_> {
    /// Runs to the end of the input or to the decoder's error, which is the inner one.
    fn decode(&mut self) -> Result<Result<(), mlz::Error>, Failure> {
        while !self.input.fill()?.is_empty() {
            if let Err(error) = self.decode_buffered()? {
                return Ok(Err(error));
            }
        }
        Ok(self.decoder.finish())
    }

    fn decode_buffered(&mut self) -> Result<Result<(), mlz::Error>, Failure> {
        let outcome = loop {
            let (taken, status) = match self.decoder.decode(self.input.buffered()) {
                Ok(step) => step,
                Err(error) => break Err(error),
            };
            self.head.extend(self.input.buffered()[..taken].iter().take(MAGIC_BYTES - self.head.len()));
            self.input.consume(taken);
            if status == DecodeStatus::NeedsInput {
                break Ok(());
            }
            if let Some(output) = &mut self.output {
                output.write(self.decoder.output())?;
            }
            self.decoder.consume(usize::MAX);
            self.progress.update(self.decoder.total_in(), self.sizes());
        };
        // All that is verified goes out before the next read can wait, and before an error is reported.
        self.output.as_mut().map_or(Ok(()), |output| output.flush())?;
        Ok(outcome)
    }

    /// Passes the whole input through as it is.
    fn copy(self) -> Result<Sizes, Failure> {
        if let Some(output) = self.output {
            output.write(&self.head)?;
            while !self.input.fill()?.is_empty() {
                output.write(self.input.buffered())?;
                output.flush()?;
                self.input.consume(usize::MAX);
            }
        }
        Ok(Sizes { original: self.input.offset(), compressed: self.input.offset() })
    }

    fn sizes(&self) -> Sizes {
        Sizes { original: self.decoder.total_out(), compressed: self.decoder.total_in() }
    }
}
