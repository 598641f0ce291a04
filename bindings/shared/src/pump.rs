//! The loops that drive an encoder or a decoder.
//!
//! Each takes input from the front of a slice, and passes output to a *sink*: a function that returns how many of the
//! bytes it had room for.

use mlz::{DecodeStatus, Decoder, EncodeStatus, Encoder};

use crate::{Flush, Result};

/// Why a decoder stopped.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// All of the input was consumed, and all of its output was written. After any other event, call again.
    NeedsInput = 0,
    /// The output is full, and more is waiting.
    NeedsOutput = 1,
    /// The last byte of a message was written.
    MessageEnd = 2,
    /// The end of a frame was verified, and no input past it was consumed. Another frame may follow.
    FrameEnd = 3,
}

/// What is left to do after [`StreamEncoder::step`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Progress {
    /// All of the input was taken, the flush is complete, and the sink has all of the output.
    Done,
    /// The sink has no room for the waiting output.
    SinkFull,
    /// There is more work to do.
    Working,
}

/// An encoder that writes a frame for every [`Flush::Frame`], even when the frame is empty.
///
/// The library's encoder ignores a repeated request to end the frame, because its callers repeat a flush until it is
/// done. A binding reports when a flush is done, so the next request belongs to a new value, which may be empty.
pub struct StreamEncoder {
    encoder: Encoder,
    /// Whether a frame was completed and no input has arrived since.
    is_between_frames: bool,
}

impl StreamEncoder {
    pub fn new(encoder: Encoder) -> Self {
        Self { encoder, is_between_frames: false }
    }

    pub fn get_mut(&mut self) -> &mut Encoder {
        &mut self.encoder
    }

    pub fn reset(&mut self) {
        self.encoder.reset();
        self.is_between_frames = false;
    }

    /// Resets the encoder, and compresses all of `input` into one frame.
    pub fn compress_into(&mut self, input: &[u8], output: &mut [u8]) -> mlz::Result<usize> {
        let result = self.encoder.compress_into(input, output);
        self.is_between_frames = result.is_ok();
        result
    }

    /// Takes all of `input` and then flushes. Returns true when that is done, and false if the sink fills up first.
    pub fn encode(
        &mut self,
        input: &mut &[u8],
        flush: Flush,
        mut sink: impl FnMut(&[u8]) -> Result<usize>,
    ) -> Result<bool> {
        loop {
            match self.step(input, flush, &mut sink)? {
                Progress::Working => {}
                progress => return Ok(progress == Progress::Done),
            }
        }
    }

    /// Does one step of [`encode`](Self::encode), which compresses at most one block.
    pub fn step(
        &mut self,
        input: &mut &[u8],
        flush: Flush,
        sink: impl FnOnce(&[u8]) -> Result<usize>,
    ) -> Result<Progress> {
        // An encoder that has failed reports its error even when there is nothing to do.
        if input.is_empty() && matches!(flush, Flush::None) {
            self.encoder.encode(&[])?;
        }
        self.encoder.consume(sink(self.encoder.output())?);
        if !self.encoder.output().is_empty() {
            return Ok(Progress::SinkFull);
        }
        if !input.is_empty() {
            self.is_between_frames = false;
            *input = &input[self.encoder.encode(input)?.0..];
            return Ok(Progress::Working);
        }
        let flush = match flush {
            Flush::None => return Ok(Progress::Done),
            Flush::Block => mlz::Flush::Block,
            Flush::Message => mlz::Flush::Message,
            Flush::Frame => mlz::Flush::Frame,
        };
        if flush == mlz::Flush::Frame && self.is_between_frames {
            self.reset();
        }
        if self.encoder.flush(flush)? != EncodeStatus::Done {
            return Ok(Progress::Working);
        }
        self.is_between_frames |= flush == mlz::Flush::Frame;
        Ok(Progress::Done)
    }
}

/// Decodes up to the next event. The sink receives every verified byte before an error is returned.
pub fn decode(decoder: &mut Decoder, input: &mut &[u8], mut sink: impl FnMut(&[u8]) -> Result<usize>) -> Result<Event> {
    loop {
        // While output waits, this takes nothing and repeats its status.
        let (taken, status) = decoder.decode(input)?;
        *input = &input[taken..];
        decoder.consume(sink(decoder.output())?);
        match status {
            _ if !decoder.output().is_empty() => return Ok(Event::NeedsOutput),
            DecodeStatus::NeedsInput => return Ok(Event::NeedsInput),
            DecodeStatus::MessageEnd => return Ok(Event::MessageEnd),
            DecodeStatus::FrameEnd => return Ok(Event::FrameEnd),
            _ => {}
        }
    }
}

/// The size that the frames of `packed` claim to decode to.
#[cfg(not(mlz_no_std))]
pub fn claimed_size(packed: &[u8]) -> Result<u64> {
    use crate::{Failure, Status};

    let failure = |error| match mlz::Error::from_io(&error) {
        Some(error) => Failure::from(error.clone()),
        None => Failure::Binding(Status::Internal, "a slice could not be read"),
    };
    mlz::list_frames(packed).try_fold(0, |sum, frame| Ok(frame.map_err(failure)?.decoded_size().saturating_add(sum)))
}
