//! The sending half of the codec.

use std::io;

use bytes::{Bytes, BytesMut};

use crate::Options;
use crate::error::Result;
use crate::io::message::{Buffer, MessageCompressor};
use crate::memory::{self, Growth};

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
#[derive(Debug, Default)]
pub struct MessageEncoder(MessageCompressor);

impl MessageEncoder {
    /// An encoder with [`Options::messages`]. It allocates no window until it has a message.
    pub fn new() -> Self {
        Self::default()
    }

    /// An encoder with the given options.
    pub fn with_options(options: &Options) -> Self {
        Self(MessageCompressor::with_options(options))
    }

    /// Appends the end marker to `buffer`, as [`MlzCodec::finish`](super::MlzCodec::finish) shows.
    ///
    /// # Errors
    /// Only when memory runs out.
    pub fn finish(&mut self, buffer: &mut BytesMut) -> io::Result<()> {
        all_or_nothing(buffer, |buffer| self.0.finish_into(buffer))
    }

    /// Makes the next message start a new frame, so that its size does not depend on the messages before it.
    pub fn start_afresh(&mut self) {
        self.0.start_afresh();
    }

    /// Frees all memory except the window and the model, as [`Encoder::shrink`](crate::Encoder::shrink) does.
    pub fn shrink(&mut self) {
        self.0.shrink();
    }

    /// Makes the encoder ready for a new connection. Memory and settings are kept.
    pub fn reset(&mut self) {
        self.0.reset();
    }

    /// The count of message bytes sent since the last reset.
    pub fn total_in(&self) -> u64 {
        self.0.total_in()
    }

    /// The count of compressed bytes written since the last reset.
    pub fn total_out(&self) -> u64 {
        self.0.total_out()
    }

    pub(super) fn encode_slice(&mut self, message: &[u8], buffer: &mut BytesMut) -> io::Result<()> {
        all_or_nothing(buffer, |buffer| self.0.compress_into(message, buffer))
    }
}

impl tokio_util::codec::Encoder<Bytes> for MessageEncoder {
    type Error = io::Error;

    fn encode(&mut self, message: Bytes, buffer: &mut BytesMut) -> io::Result<()> {
        self.encode_slice(&message, buffer)
    }
}

/// Runs `append`, and removes what it appended if it fails.
fn all_or_nothing(buffer: &mut BytesMut, append: impl FnOnce(&mut BytesMut) -> Result<()>) -> io::Result<()> {
    let len = buffer.len();
    Ok(append(buffer).inspect_err(|_| buffer.truncate(len))?)
}

impl Buffer for BytesMut {
    /// `BytesMut` aborts if it cannot grow, so a larger buffer is allocated here, where failure can be reported.
    fn try_append(&mut self, bytes: &[u8]) -> Result<()> {
        if !self.try_reclaim(bytes.len()) {
            let mut larger = Vec::new();
            memory::grow(&mut larger, self.len() + bytes.len().max(self.len()), Growth::Exact)?;
            larger.extend_from_slice(self);
            *self = Bytes::from(larger).into();
        }
        self.extend_from_slice(bytes);
        Ok(())
    }
}
