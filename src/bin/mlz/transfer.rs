//! Driving the library's cores from an input to an output.

use mlz::{DecodeStatus, Decoder, EncodeStatus, Encoder, Flush};

use crate::failure::Failure;
use crate::input::{CHUNK_BYTES, Input};
use crate::output::Output;
use crate::progress::Progress;
use crate::settings::Settings;
use crate::size::Sizes;

pub fn compress(input: &Input, output: &mut Output, settings: &Settings) -> Result<Sizes, Failure> {
    let progress = Progress::new(input, Some(output), settings);
    let mut run = Compression { encoder: Encoder::with_options(&settings.options), input, output, settings, progress };
    let mut buffer = vec![0; CHUNK_BYTES];
    while let Some(mut chunk) = input.read(&mut buffer)? {
        // One flush serves all the lines that came together.
        if settings.line_buffered
            && let Some(last) = chunk.iter().rposition(|&byte| byte == b'\n')
        {
            run.encode(&chunk[..=last])?;
            run.flush(Flush::Message)?;
            chunk = &chunk[last + 1..];
        }
        run.encode(chunk)?;
    }
    run.flush(Flush::Frame)?;
    Ok(run.sizes())
}

struct Compression<'a> {
    encoder: Encoder,
    input: &'a Input,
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
        Failure::data(&self.input.name, error, self.settings.memory_limit)
    }
}

/// Without an output, this only verifies.
pub fn decompress(input: &Input, mut output: Option<&mut Output>, settings: &Settings) -> Result<Sizes, Failure> {
    let refused = |error| Failure::data(&input.name, &error, settings.memory_limit);
    let sizes = |decoder: &Decoder| Sizes { original: decoder.total_out(), compressed: decoder.total_in() };
    let mut progress = Progress::new(input, output.as_deref(), settings);
    let mut decoder = Decoder::with_options(&settings.options);
    let mut buffer = vec![0; CHUNK_BYTES];
    while let Some(mut chunk) = input.read(&mut buffer)? {
        let outcome = loop {
            match decoder.decode(chunk) {
                Ok((_, DecodeStatus::NeedsInput)) => break Ok(()),
                Ok((taken, _)) => chunk = &chunk[taken..],
                Err(error) => break Err(error),
            }
            if let Some(output) = &mut output {
                output.write(decoder.output())?;
            }
            decoder.consume(decoder.output().len());
            progress.update(decoder.total_in(), sizes(&decoder));
        };
        // All that is verified goes out before the next read can wait, and before an error is reported.
        if let Some(output) = &mut output {
            output.flush()?;
        }
        outcome.map_err(refused)?;
    }
    decoder.finish().map_err(refused)?;
    Ok(sizes(&decoder))
}
