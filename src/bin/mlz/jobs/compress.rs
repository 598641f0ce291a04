//! Feeds an input to a compressor. With `--line-buffered`, it flushes whenever complete lines have arrived.

use std::io::BufRead;
use std::mem;
use std::time::Duration;

use mlz::{EncodeStatus, Encoder, Flush, Options};

use crate::args::Settings;
use crate::files::{CHUNK_BYTES, Input, Output};
use crate::jobs::progress::Progress;
use crate::system::signals::{Shutdown, Wake};
use crate::text::{Failure, Sizes};

/// How often an idle log is checked for rotation.
const IDLE_TIME: Duration = Duration::from_millis(500);

/// An encoder together with its destination, which is either an [`Output`] or a log.
pub trait Compressor {
    fn encode(&mut self, bytes: &[u8]) -> Result<(), Failure>;
    fn end_message(&mut self) -> Result<(), Failure>;
    fn end_frame(&mut self) -> Result<(), Failure>;
    fn sizes(&self) -> Sizes;
}

/// Compresses all of `input` into one frame. With `shutdown`, a signal counts as the end of the input.
pub fn run(
    input: &mut Input,
    compressor: &mut impl Compressor,
    mut shutdown: Option<&mut Shutdown>,
    mut progress: Progress,
    settings: &Settings,
) -> Result<Sizes, Failure> {
    let mut lines = settings.line_buffered.then(Lines::default);
    loop {
        let wake = shutdown.as_mut().map_or(Ok(Wake::Input), |shutdown| shutdown.wait_for(&input.file, IDLE_TIME));
        match wake.map_err(|error| Failure::io(&input.name, "read", &error))? {
            Wake::End => break,
            Wake::Idle if lines.as_ref().is_some_and(|lines| lines.is_mid_line) => {}
            Wake::Idle => compressor.end_message()?,
            Wake::Input => {
                match input.fill() {
                    Ok([]) => break,
                    Err(_) if shutdown.as_ref().is_some_and(|shutdown| shutdown.has_cancelled_reads()) => break,
                    read => read.map(drop)?,
                }
                match &mut lines {
                    Some(lines) => lines.pass(input.buffered(), compressor)?,
                    None => compressor.encode(input.buffered())?,
                }
                input.consume(usize::MAX);
                progress.update(compressor.sizes().original, compressor.sizes());
            }
        }
    }
    lines.map_or(Ok(()), |lines| compressor.encode(&lines.partial_line))?;
    compressor.end_frame().map(|()| compressor.sizes())
}

/// Finds line ends without knowing the text's encoding. A line ends in LF or CR, plus up to three zero bytes, which are
/// the rest of that character in little-endian UTF-16 or UTF-32.
#[derive(Default)]
struct Lines {
    /// How many zeros at the start of the next chunk would still belong to the last line.
    expected_zeros: usize,
    /// An incomplete line. It is kept from the compressor, so that a log rotation happens between two lines.
    partial_line: Vec<u8>,
    /// Whether the compressor has been given part of a line, because the line was too long to keep back.
    is_mid_line: bool,
}

impl Lines {
    const MAX_ZEROS: usize = 3;

    fn pass(&mut self, chunk: &[u8], compressor: &mut impl Compressor) -> Result<(), Failure> {
        // One flush serves all the lines that came together.
        let (whole, rest) = chunk.split_at(self.last_end(chunk));
        if !whole.is_empty() || self.partial_line.len() >= CHUNK_BYTES {
            compressor.encode(&self.partial_line)?;
            self.partial_line.clear();
            self.is_mid_line = whole.is_empty();
        }
        if !whole.is_empty() {
            compressor.encode(whole)?;
            compressor.end_message()?;
        }
        self.partial_line.extend_from_slice(rest);
        Ok(())
    }

    /// How many bytes of `chunk` belong to whole lines.
    fn last_end(&mut self, chunk: &[u8]) -> usize {
        let last = chunk.iter().rposition(|byte| b"\n\r".contains(byte));
        let (start, expected) = last.map_or((0, self.expected_zeros), |last| (last + 1, Self::MAX_ZEROS));
        let zeros = chunk[start..].iter().take(expected).take_while(|&&byte| byte == 0).count();
        self.expected_zeros = if start + zeros == chunk.len() { expected - zeros } else { 0 };
        start + zeros
    }
}

/// Compresses into an [`Output`].
pub struct ToOutput<'a> {
    encoder: Encoder,
    /// The input's name, for error messages.
    name: String,
    output: &'a mut Output,
    settings: &'a Settings,
    is_between_messages: bool,
    taken_bytes: u64,
    /// The sizes at the last write. Input that the encoder is still working on would distort the ratio.
    sizes: Sizes,
}

impl<'a> ToOutput<'a> {
    pub fn new(name: &str, options: &Options, output: &'a mut Output, settings: &'a Settings) -> Self {
        let (encoder, name) = (Encoder::with_options(options), name.to_owned());
        Self { encoder, name, output, settings, is_between_messages: true, taken_bytes: 0, sizes: Sizes::default() }
    }

    /// Starts a new frame if another program has emptied the output file. This is possible only between two messages.
    fn follow_truncation(&mut self) -> Result<(), Failure> {
        if self.is_between_messages && self.output.start_over()? {
            self.encoder.reset();
        }
        Ok(())
    }

    fn flush(&mut self, flush: Flush) -> Result<(), Failure> {
        self.follow_truncation()?;
        // A short frame is written with a single call, so that another program's append cannot land in the middle of
        // it.
        let mut gathered = Vec::new();
        while self.encoder.flush(flush).map_err(|error| self.refused(&error))? != EncodeStatus::Done {
            if gathered.len() + self.encoder.output().len() > CHUNK_BYTES {
                self.write(&mem::take(&mut gathered))?;
                self.drain()?;
            }
            gathered.extend_from_slice(self.encoder.output());
            self.encoder.consume(usize::MAX);
        }
        self.write(&gathered)?;
        self.is_between_messages = true;
        Ok(())
    }

    fn drain(&mut self) -> Result<(), Failure> {
        Self::write_to(self.output, self.encoder.output())?;
        self.count(self.encoder.output().len());
        self.encoder.consume(usize::MAX);
        Ok(())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        Self::write_to(self.output, bytes).map(|()| self.count(bytes.len()))
    }

    fn write_to(output: &mut Output, bytes: &[u8]) -> Result<(), Failure> {
        if bytes.is_empty() { Ok(()) } else { output.write(bytes).and_then(|()| output.flush()) }
    }

    fn count(&mut self, written_bytes: usize) {
        if written_bytes > 0 {
            self.sizes = Sizes { original: self.taken_bytes, compressed: self.sizes.compressed + written_bytes as u64 };
        }
    }

    fn refused(&self, error: &mlz::Error) -> Failure {
        Failure::data(&self.name, error, self.settings.memory_limit)
    }
}

impl Compressor for ToOutput<'_> {
    fn encode(&mut self, mut bytes: &[u8]) -> Result<(), Failure> {
        self.follow_truncation()?;
        self.is_between_messages &= bytes.is_empty();
        while !bytes.is_empty() {
            let (taken, _) = self.encoder.encode(bytes).map_err(|error| self.refused(&error))?;
            (bytes, self.taken_bytes) = (&bytes[taken..], self.taken_bytes + taken as u64);
            self.drain()?;
        }
        Ok(())
    }

    fn end_message(&mut self) -> Result<(), Failure> {
        self.flush(Flush::Message)
    }

    fn end_frame(&mut self) -> Result<(), Failure> {
        self.flush(Flush::Frame)
    }

    fn sizes(&self) -> Sizes {
        self.sizes
    }
}
