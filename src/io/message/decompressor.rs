//! Decompresses whole messages.

use alloc::vec::Vec;
use core::{fmt, mem};

use crate::error::{Error, Result};
use crate::io::decoder::Decoder;
use crate::io::time_slice::TimeSlice;
use crate::memory::{self, Growth};
use crate::{DecodeStatus, Options};

/// Restores the messages of a [`MessageCompressor`](crate::MessageCompressor), of the codec, or of a writer's flushes.
///
/// Where the transport keeps each compressed message apart, call [`decompress`](Self::decompress). Where it hands over
/// bytes in any pieces, call [`next_message`](Self::next_message):
///
/// ```
/// let mut sender = mlz::MessageCompressor::new();
/// let wire = [sender.compress(b"to be")?, sender.compress(b"or not to be")?, sender.finish()?].concat();
///
/// let (mut receiver, mut messages) = (mlz::MessageDecompressor::new().require_end_marker(), Vec::new());
/// for mut piece in wire.chunks(10) {
///     while let Some(message) = receiver.next_message(&mut piece)? {
///         messages.push(message);
///     }
/// }
/// receiver.finish()?;
/// assert_eq!(messages, [&b"to be"[..], b"or not to be"]);
/// # Ok::<(), mlz::Error>(())
/// ```
///
/// # Errors
/// Damage, another format, lack of memory, and a message, window or total size over its limit. After an error, every
/// call fails until [`reset`](Self::reset).
pub struct MessageDecompressor {
    decoder: Decoder,
    /// The verified blocks of an unfinished message.
    message: Vec<u8>,
    message_limit: usize,
    requires_end_marker: bool,
    failure: Option<Error>,
}

/// The result of one step.
pub(crate) enum Received {
    Message(Vec<u8>),
    /// Step again, even with no further input.
    Unfinished,
    NeedsInput,
}

impl MessageDecompressor {
    /// A decompressor that accepts messages and windows of up to 8 MiB. It allocates nothing until it has input.
    pub fn new() -> Self {
        Self::with_options(&Options::messages())
    }

    /// A decompressor with the limits of `options`.
    pub fn with_options(options: &Options) -> Self {
        Self::in_slices(options, &TimeSlice::ENDLESS)
    }

    /// Makes it an error for the input to end without an end marker. By default it may end between any two messages.
    #[must_use]
    pub fn require_end_marker(mut self) -> Self {
        self.requires_end_marker = true;
        self
    }

    /// Restores the one message that `packed` holds.
    ///
    /// # Errors
    /// Those of the type. It is also an error if `packed` holds less or more than one message. The end marker is not a
    /// message, so give that to [`next_message`](Self::next_message).
    pub fn decompress(&mut self, mut packed: &[u8]) -> Result<Vec<u8>> {
        let start = self.total_in();
        let error = match self.next_message(&mut packed)? {
            Some(message) if packed.is_empty() => return Ok(message),
            Some(_) => Error::corrupt(self.total_in(), "more bytes follow the message"),
            None if self.total_in() > start && self.decoder.is_between_messages() => {
                Error::corrupt(start, "an end marker came in place of a message; `next_message` accepts one")
            }
            None => Error::truncated(self.total_in()),
        };
        Err(self.fail(error))
    }

    /// Takes bytes from the front of `input` up to the end of a message, and returns that message. If `input` runs out first,
    /// its bytes are kept for the next call.
    ///
    /// # Errors
    /// Those of the type.
    pub fn next_message(&mut self, input: &mut &[u8]) -> Result<Option<Vec<u8>>> {
        let mut slice = TimeSlice::ENDLESS;
        loop {
            match self.step(input, &mut slice)? {
                Received::Message(message) => return Ok(Some(message)),
                Received::Unfinished => {}
                Received::NeedsInput => return Ok(None),
            }
        }
    }

    /// Checks that the input may end here.
    ///
    /// # Errors
    /// [`Truncated`](crate::ErrorKind::Truncated) inside a message, or where a required end marker has not come.
    pub fn finish(&mut self) -> Result<()> {
        self.check()?;
        let end = if self.requires_end_marker {
            // The last end marker must not have said that another frame follows.
            let continued = self.decoder.core.is_continued().then(|| Error::truncated(self.decoder.total_in()));
            self.decoder.finish().and(continued.map_or(Ok(()), Err))
        } else if self.decoder.is_between_messages() {
            Ok(())
        } else {
            self.decoder.finish()
        };
        end.map_err(|error| self.fail(error))
    }

    /// Frees all memory except the window, the model and any unfinished message.
    pub fn shrink(&mut self) {
        self.decoder.shrink();
    }

    /// Makes the decompressor ready for a new connection, and forgets any error. Memory and settings are kept.
    pub fn reset(&mut self) {
        self.decoder.reset();
        (self.message, self.failure) = (Vec::new(), None);
    }

    /// The count of compressed bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.decoder.total_in()
    }

    /// The count of message bytes decoded since the last reset.
    pub fn total_out(&self) -> u64 {
        self.decoder.total_out()
    }

    /// A decompressor whose steps each fit in `slice`.
    pub(crate) fn in_slices(options: &Options, slice: &TimeSlice) -> Self {
        let mut decoder = Decoder::with_serial_parts(&options.for_connection());
        decoder.core.set_message_limit(options.message_limit());
        decoder.set_work_limit(slice.work_limit(1));
        let message_limit = usize::try_from(options.message_limit()).unwrap_or(usize::MAX);
        Self { decoder, message: Vec::new(), message_limit, requires_end_marker: false, failure: None }
    }

    /// Makes one call to the decoder, and charges it to `slice`.
    pub(crate) fn step(&mut self, input: &mut &[u8], slice: &mut TimeSlice) -> Result<Received> {
        self.check()?;
        let received = self.decode(input).map_err(|error| self.fail(error))?;
        slice.spend(self.decoder.core.work_done());
        Ok(received)
    }

    fn decode(&mut self, input: &mut &[u8]) -> Result<Received> {
        let (taken, status) = self.decoder.decode(input)?;
        *input = &input[taken..];
        // The last block adds no spare capacity, because the message will not grow again.
        let ceiling = if status == DecodeStatus::MessageEnd { 0 } else { self.message_limit };
        memory::append(&mut self.message, self.decoder.output(), Growth::DoubleUpTo(ceiling))?;
        self.decoder.consume(usize::MAX);
        Ok(match status {
            DecodeStatus::NeedsInput => Received::NeedsInput,
            DecodeStatus::MessageEnd => Received::Message(mem::take(&mut self.message)),
            _ => Received::Unfinished,
        })
    }

    fn check(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    fn fail(&mut self, error: Error) -> Error {
        (self.message, self.failure) = (Vec::new(), Some(error.clone()));
        error
    }
}

impl Default for MessageDecompressor {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MessageDecompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Not derived, because the unfinished message may be large or secret.
        f.debug_struct("MessageDecompressor").field("decoder", &self.decoder).finish_non_exhaustive()
    }
}
