//! The sending half of the codec.

use std::io;

use bytes::{Bytes, BytesMut};

use crate::error::{Limit, Result};
use crate::{EncodeStatus, Encoder, Flush, Options};

/// The sending half of [`MlzCodec`](super::MlzCodec), for `FramedWrite`.
///
/// ```
/// use bytes::{Bytes, BytesMut};
/// use tokio_util::codec::Encoder;
///
/// let (mut encoder, mut wire) = (mlz::codec::MessageEncoder::new(), BytesMut::new());
/// encoder.encode(Bytes::from("to be"), &mut wire)?;
/// encoder.encode(Bytes::from(" or not to be"), &mut wire)?;
/// encoder.finish(&mut wire)?;
/// assert_eq!(mlz::decompress(&wire)?, b"to be or not to be");
/// # std::io::Result::Ok(())
/// ```
///
/// # Errors
/// A message over [`Options::with_message_limit`], or lack of memory. Either way the buffer is left as it was, and
/// later messages can still be sent.
#[derive(Debug)]
pub struct MessageEncoder {
    encoder: Encoder,
    message_limit: u64,
    /// Whether the open frame must end before the next message.
    afresh: bool,
}

impl MessageEncoder {
    /// An encoder with [`Options::messages`]. It allocates no window until it has a message.
    pub fn new() -> Self {
        Self::with_options(&Options::messages())
    }

    /// An encoder with the given options.
    pub fn with_options(options: &Options) -> Self {
        Self { encoder: Encoder::with_options(options), message_limit: options.message_limit(), afresh: false }
    }

    /// Appends the end marker to `buffer`, as [`MlzCodec::finish`](super::MlzCodec::finish) shows.
    ///
    /// # Errors
    /// Only when memory runs out.
    pub fn finish(&mut self, buffer: &mut BytesMut) -> io::Result<()> {
        self.all_or_nothing(buffer, |this, buffer| this.flush(Flush::Frame, buffer))
    }

    /// Makes the next message start a new frame, so that its size owes nothing to the messages before it.
    pub fn start_afresh(&mut self) {
        self.afresh = true;
    }

    /// Makes the encoder ready for a new connection. Memory and settings are kept.
    pub fn reset(&mut self) {
        self.encoder.reset();
    }

    /// The count of message bytes sent since the last reset.
    pub fn total_in(&self) -> u64 {
        self.encoder.total_in()
    }

    /// The count of compressed bytes written since the last reset.
    pub fn total_out(&self) -> u64 {
        self.encoder.total_out()
    }

    fn all_or_nothing(
        &mut self,
        buffer: &mut BytesMut,
        write: impl FnOnce(&mut Self, &mut BytesMut) -> Result<()>,
    ) -> io::Result<()> {
        let (mark, len) = (self.encoder.mark(), buffer.len());
        let result = write(self, buffer);
        if result.is_err() {
            buffer.truncate(len);
            self.encoder.rewind(mark);
        }
        // After a failure the model has learnt from bytes that the peer will never see.
        self.afresh = result.is_err();
        Ok(result?)
    }

    fn write_message(&mut self, mut message: &[u8], buffer: &mut BytesMut) -> Result<()> {
        if self.afresh && self.encoder.is_in_frame() {
            self.flush(Flush::Frame, buffer)?;
        }
        self.encoder.begin_message();
        while !message.is_empty() {
            message = &message[self.encoder.encode(message)?.0..];
            self.move_output(buffer);
        }
        self.flush(Flush::Message, buffer)
    }

    fn flush(&mut self, flush: Flush, buffer: &mut BytesMut) -> Result<()> {
        while self.encoder.flush(flush)? != EncodeStatus::Done {
            self.move_output(buffer);
        }
        Ok(())
    }

    fn move_output(&mut self, buffer: &mut BytesMut) {
        buffer.extend_from_slice(self.encoder.output());
        self.encoder.consume(usize::MAX);
    }
}

impl Default for MessageEncoder {
    fn default() -> Self {
        Self::new()
    }
}

impl tokio_util::codec::Encoder<Bytes> for MessageEncoder {
    type Error = io::Error;

    fn encode(&mut self, message: Bytes, buffer: &mut BytesMut) -> io::Result<()> {
        Limit::Message.check(message.len() as u64, self.message_limit)?;
        self.all_or_nothing(buffer, |this, buffer| this.write_message(&message, buffer))
    }
}
