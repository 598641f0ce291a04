//! The receiving half of the codec.

use std::{fmt, io, mem};

use bytes::{Buf, Bytes, BytesMut};

use crate::error::{Error, Limit, Result};
use crate::{DecodeStatus, Decoder, Options, memory};

/// The receiving half of [`MlzCodec`](super::MlzCodec), for `FramedRead`.
///
/// ```
/// use std::io::Write;
/// use tokio_util::codec::Decoder;
///
/// let mut writer = mlz::MlzWriter::new(Vec::new());
/// writer.write_all(b"to be or not to be")?;
/// writer.flush()?;
///
/// let mut wire = bytes::BytesMut::from(&writer.get_ref()[..]);
/// assert_eq!(mlz::codec::MessageDecoder::new().decode(&mut wire)?.unwrap(), "to be or not to be");
/// # std::io::Result::Ok(())
/// ```
///
/// # Errors
/// Input that ends inside a message is [`UnexpectedEof`](io::ErrorKind::UnexpectedEof). Damage, another format, and a
/// message, window or total size over its limit are [`InvalidData`](io::ErrorKind::InvalidData). After an error, every
/// call fails.
pub struct MessageDecoder {
    decoder: Decoder,
    /// The verified blocks of a message that has more to come.
    message: Vec<u8>,
    message_limit: u64,
    requires_end_marker: bool,
    failure: Option<Error>,
}

impl MessageDecoder {
    /// A decoder that accepts messages and windows of up to 8 MiB. It allocates nothing until it has input.
    pub fn new() -> Self {
        Self::with_options(&Options::messages())
    }

    /// A decoder with the limits of `options`.
    pub fn with_options(options: &Options) -> Self {
        Self {
            decoder: Decoder::with_options(&options.for_codec()),
            message: Vec::new(),
            message_limit: options.message_limit(),
            requires_end_marker: false,
            failure: None,
        }
    }

    /// Makes it an error for the input to end without an end marker. By default it may end between any two messages.
    #[must_use]
    pub fn require_end_marker(mut self) -> Self {
        self.requires_end_marker = true;
        self
    }

    /// Makes the decoder ready for a new connection, and forgets any error. Memory and settings are kept.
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

    fn receive(&mut self, buffer: &mut BytesMut, is_last_input: bool) -> io::Result<Option<Bytes>> {
        self.next_message(buffer, is_last_input).map_err(|error| {
            // `Framed` goes on reading if it is polled further, and must not pile up what it reads.
            buffer.clear();
            (self.message, self.failure) = (Vec::new(), Some(error.clone()));
            error.into()
        })
    }

    fn next_message(&mut self, buffer: &mut BytesMut, is_last_input: bool) -> Result<Option<Bytes>> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        loop {
            let (taken, status) = self.decoder.decode(buffer)?;
            buffer.advance(taken);
            match status {
                DecodeStatus::NeedsInput => break,
                DecodeStatus::Output => self.keep_block(self.message_limit)?,
                DecodeStatus::MessageEnd => {
                    self.keep_block(0)?;
                    return Ok(Some(mem::take(&mut self.message).into()));
                }
                DecodeStatus::FrameEnd | DecodeStatus::Paused => {}
            }
        }
        if is_last_input && (self.requires_end_marker || !self.decoder.is_between_messages()) {
            self.decoder.finish()?;
        }
        Ok(None)
    }

    /// Adds the decoder's output to the message, which takes no spare capacity past `ceiling`.
    fn keep_block(&mut self, ceiling: u64) -> Result<()> {
        let block = self.decoder.output();
        Limit::Message.check(self.message.len() as u64 + block.len() as u64, self.message_limit)?;
        memory::append(&mut self.message, block, usize::try_from(ceiling).unwrap_or(usize::MAX))?;
        self.decoder.consume(usize::MAX);
        Ok(())
    }
}

impl Default for MessageDecoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MessageDecoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Not derived, because the unfinished message may be large or secret.
        f.debug_struct("MessageDecoder").field("decoder", &self.decoder).finish_non_exhaustive()
    }
}

impl tokio_util::codec::Decoder for MessageDecoder {
    type Item = Bytes;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        self.receive(buffer, false)
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        self.receive(buffer, true)
    }
}
