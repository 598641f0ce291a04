//! Drives a coder from the front of a slice into a sink, which returns how many of its bytes it had room for.

use mlz::{DecodeStatus, Decoder, EncodeStatus, Encoder};

use crate::{Flush, Result};

/// Why a decoder stopped.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// All of the input was taken, and all that it holds was given out. After any other event, call again.
    NeedsInput = 0,
    /// The output is full, and more is waiting.
    NeedsOutput = 1,
    /// The last byte of a message was given out.
    MessageEnd = 2,
    /// A frame's end was verified, and no byte past it was taken. Another frame may follow.
    FrameEnd = 3,
}

/// Returns true once all of `input` is taken and the flush is complete, and false if the sink is full before that.
pub fn encode(
    encoder: &mut Encoder,
    input: &mut &[u8],
    flush: Flush,
    mut sink: impl FnMut(&[u8]) -> Result<usize>,
) -> Result<bool> {
    let flush = match flush {
        Flush::None => None,
        Flush::Block => Some(mlz::Flush::Block),
        Flush::Message => Some(mlz::Flush::Message),
        Flush::Frame => Some(mlz::Flush::Frame),
    };
    // Even with nothing to do, an encoder that has failed says so.
    encoder.encode(&[])?;
    loop {
        encoder.consume(sink(encoder.output())?);
        if !encoder.output().is_empty() {
            return Ok(false);
        }
        if !input.is_empty() {
            *input = &input[encoder.encode(input)?.0..];
        } else if flush.map_or(Ok(EncodeStatus::Done), |flush| encoder.flush(flush))? == EncodeStatus::Done {
            return Ok(true);
        }
    }
}

/// After an error, the sink has had every byte that was verified.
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
