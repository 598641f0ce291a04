//! The receiving half of the codec.

use std::io;

use bytes::{Buf, Bytes, BytesMut};

use crate::Options;
use crate::io::message::MessageDecompressor;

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
#[derive(Debug, Default)]
pub struct MessageDecoder(MessageDecompressor);

impl MessageDecoder {
    /// A decoder that accepts messages and windows of up to 8 MiB. It allocates nothing until it has input.
    pub fn new() -> Self {
        Self::default()
    }

    /// A decoder with the limits of `options`.
    pub fn with_options(options: &Options) -> Self {
        Self(MessageDecompressor::with_options(options))
    }

    /// Makes it an error for the input to end without an end marker. By default it may end between any two messages.
    #[must_use]
    pub fn require_end_marker(self) -> Self {
        Self(self.0.require_end_marker())
    }

    /// Frees all memory except the window, the model and any unfinished message.
    pub fn shrink(&mut self) {
        self.0.shrink();
    }

    /// Makes the decoder ready for a new connection, and forgets any error. Memory and settings are kept.
    pub fn reset(&mut self) {
        self.0.reset();
    }

    /// The count of compressed bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.0.total_in()
    }

    /// The count of message bytes decoded since the last reset.
    pub fn total_out(&self) -> u64 {
        self.0.total_out()
    }
}

impl tokio_util::codec::Decoder for MessageDecoder {
    type Item = Bytes;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        let mut rest = &buffer[..];
        let result = self.0.next_message(&mut rest);
        // After an error `Framed` goes on reading if it is polled further, so discard the input instead of piling it up.
        let left = if result.is_ok() { rest.len() } else { 0 };
        buffer.advance(buffer.len() - left);
        Ok(result?.map(Bytes::from))
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        let message = self.decode(buffer)?;
        if message.is_none() {
            self.0.finish()?;
        }
        Ok(message)
    }
}
