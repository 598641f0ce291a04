//! Both halves of the codec in one.

use std::io;

use bytes::{Bytes, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use super::decoder::MessageDecoder;
use super::encoder::MessageEncoder;
use crate::Options;

/// Both directions of a compressed connection, for `Framed`. One message sent is one item received.
///
/// It cannot yield. Where other tasks share the thread, see [`MessageStream`](crate::tokio::MessageStream).
///
/// ```
/// use bytes::Bytes;
/// use futures::{SinkExt, StreamExt};
/// use mlz::codec::MlzCodec;
/// use tokio_util::codec::Framed;
///
/// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
/// let (near, far) = tokio::io::duplex(1024);
/// let (mut client, mut server) = (Framed::new(near, MlzCodec::new()), Framed::new(far, MlzCodec::new()));
/// client.send(Bytes::from("to be or not to be")).await?;
/// assert_eq!(server.next().await.unwrap()?, "to be or not to be");
/// client.close().await?;
/// assert!(server.next().await.is_none());
/// # std::io::Result::Ok(()) })?;
/// # std::io::Result::Ok(())
/// ```
///
/// # Errors
/// Those of its halves, [`MessageEncoder`] and [`MessageDecoder`].
#[derive(Debug, Default)]
pub struct MlzCodec {
    pub(super) encoder: MessageEncoder,
    decoder: MessageDecoder,
}

impl MlzCodec {
    /// A codec with [`Options::messages`]. It allocates no window until it has a message.
    pub fn new() -> Self {
        Self::default()
    }

    /// A codec with the given options. The two peers need not use the same options.
    pub fn with_options(options: &Options) -> Self {
        Self { encoder: MessageEncoder::with_options(options), decoder: MessageDecoder::with_options(options) }
    }

    /// Makes it an error for the input to end without the marker that the peer's [`finish`](Self::finish) writes.
    #[must_use]
    pub fn require_end_marker(self) -> Self {
        Self { decoder: self.decoder.require_end_marker(), ..self }
    }

    /// Appends the end marker to `buffer`. `Framed::close` never calls the codec, so call this first.
    ///
    /// A second call adds no byte, and a later message starts a new frame.
    ///
    /// ```
    /// # use futures::SinkExt;
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// # let mut framed = tokio_util::codec::Framed::new(Vec::new(), mlz::codec::MlzCodec::new());
    /// let mut marker = bytes::BytesMut::new();
    /// framed.codec_mut().finish(&mut marker)?;
    /// framed.write_buffer_mut().extend_from_slice(&marker);
    /// framed.close().await?;
    /// # assert_eq!(mlz::decompress(framed.get_ref())?, b"");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// Only when memory runs out.
    pub fn finish(&mut self, buffer: &mut BytesMut) -> io::Result<()> {
        self.encoder.finish(buffer)
    }

    /// Makes the next message sent start a new frame, so that its size does not depend on the messages before it.
    ///
    /// The peer does not need to be told.
    pub fn start_afresh(&mut self) {
        self.encoder.start_afresh();
    }

    /// Frees all memory except the two windows and models, for a connection that is idle. The peer does not need to be told.
    ///
    /// The next message sent first indexes the window again, which takes about half as long as compressing it did.
    pub fn shrink(&mut self) {
        self.encoder.shrink();
        self.decoder.shrink();
    }

    /// Makes the codec ready for a new connection. Memory and settings are kept.
    pub fn reset(&mut self) {
        self.encoder.reset();
        self.decoder.reset();
    }

    /// The sending half, with its byte counts.
    pub fn encoder(&self) -> &MessageEncoder {
        &self.encoder
    }

    /// The receiving half, with its byte counts.
    pub fn decoder(&self) -> &MessageDecoder {
        &self.decoder
    }

    /// Splits the codec into its two halves, which go on with their streams.
    pub fn into_split(self) -> (MessageEncoder, MessageDecoder) {
        (self.encoder, self.decoder)
    }
}

// A second item type would make `Framed::flush` and `Framed::close` need type annotations.
impl Encoder<Bytes> for MlzCodec {
    type Error = io::Error;

    fn encode(&mut self, message: Bytes, buffer: &mut BytesMut) -> io::Result<()> {
        self.encoder.encode(message, buffer)
    }
}

impl Decoder for MlzCodec {
    type Item = Bytes;
    type Error = io::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        self.decoder.decode(buffer)
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> io::Result<Option<Bytes>> {
        self.decoder.decode_eof(buffer)
    }
}
