//! Driving the encoder from an input to an output.

use std::io::BufRead;

use mlz::{EncodeStatus, Encoder, Flush};

use crate::failure::Failure;
use crate::input::Input;
use crate::output::Output;
use crate::progress::Progress;
use crate::settings::Settings;
use crate::signals::Stop;
use crate::size::Sizes;

/// With `stop`, a signal ends the input.
pub fn run(
    input: &mut Input,
    output: &mut Output,
    mut stop: Option<&mut Stop>,
    settings: &Settings,
) -> Result<Sizes, Failure> {
    let progress = Progress::new(input, Some(output), settings);
    let (encoder, name) = (Encoder::with_options(&settings.options), input.name.clone());
    let mut run = Compression { encoder, name, output, settings, progress };
    let mut lines = settings.line_buffered.then(Lines::default);
    loop {
        let goes_on = stop.as_mut().map_or(Ok(true), |stop| stop.wait_for(&input.file));
        if !goes_on.map_err(|error| Failure::io(&input.name, "read", &error))? || input.fill()?.is_empty() {
            break;
        }
        let chunk = input.buffered();
        // One flush serves all the lines that came together.
        let (whole, rest) = chunk.split_at(lines.as_mut().map_or(0, |lines| lines.last_end(chunk)));
        if !whole.is_empty() {
            run.encode(whole)?;
            run.flush(Flush::Message)?;
        }
        run.encode(rest)?;
        input.consume(usize::MAX);
    }
    run.flush(Flush::Frame)?;
    Ok(run.sizes())
}

/// Finds the ends of lines without knowing their encoding: LF or CR, and the zeros that widen it in UTF-16 or UTF-32.
#[derive(Default)]
struct Lines {
    /// How many zeros at the start of the next chunk would still belong to the last line.
    zeros_due: usize,
}

impl Lines {
    const MAX_ZEROS: usize = 3;

    /// How many bytes of `chunk` belong to whole lines.
    fn last_end(&mut self, chunk: &[u8]) -> usize {
        let last = chunk.iter().rposition(|byte| b"\n\r".contains(byte));
        let (start, due) = last.map_or((0, self.zeros_due), |last| (last + 1, Self::MAX_ZEROS));
        let zeros = chunk[start..].iter().take(due).take_while(|&&byte| byte == 0).count();
        self.zeros_due = if start + zeros == chunk.len() { due - zeros } else { 0 };
        start + zeros
    }
}

struct Compression<'a> {
    encoder: Encoder,
    name: String,
    output: &'a mut Output,
    settings: &'a Settings,
    progress: Progress,
}

impl Compression<'_> {
    fn encode(&mut self, mut bytes: &[u8]) -> Result<(), Failure> {
        while !bytes.is_empty() {
            let (taken, _) = self.encoder.encode(bytes).map_err(|error| self.refused(&error))?;
            bytes = &bytes[taken..];
            self.drain()?;
        }
        Ok(())
    }

    fn flush(&mut self, flush: Flush) -> Result<(), Failure> {
        while self.encoder.flush(flush).map_err(|error| self.refused(&error))? != EncodeStatus::Done {
            self.drain()?;
        }
        Ok(())
    }

    fn drain(&mut self) -> Result<(), Failure> {
        let bytes = self.encoder.output();
        if !bytes.is_empty() {
            self.output.write(bytes)?;
            self.output.flush()?;
            self.encoder.consume(bytes.len());
            self.progress.update(self.encoder.total_in(), self.sizes());
        }
        Ok(())
    }

    fn sizes(&self) -> Sizes {
        Sizes { original: self.encoder.total_in(), compressed: self.encoder.total_out() }
    }

    fn refused(&self, error: &mlz::Error) -> Failure {
        Failure::data(&self.name, error, self.settings.memory_limit)
    }
}
