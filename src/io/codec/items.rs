//! Wrappers that give the codec other types of item. They are separate types because a second item type on one codec would make
//! `Framed::flush` and `Framed::close` need type annotations.

use std::io;

use bytes::{Bytes, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

use super::duplex::MlzCodec;
use super::encoder::MessageEncoder;

macro_rules! wrapper_methods {
    () => {
        /// Wraps `codec`.
        pub fn new(codec: C) -> Self {
            Self(codec)
        }

        /// The inner codec.
        pub fn get_ref(&self) -> &C {
            &self.0
        }

        /// The inner codec, to finish or shrink it.
        pub fn get_mut(&mut self) -> &mut C {
            &mut self.0
        }

        /// Returns the inner codec.
        pub fn into_inner(self) -> C {
            self.0
        }
    };
}

/// Wraps [`MlzCodec`] or [`MessageDecoder`](super::MessageDecoder) so that it receives `BytesMut`, as tokio-serde
/// wants. No message is copied.
///
/// ```
/// use mlz::codec::{BytesMutCodec, MlzCodec};
/// use tokio_util::codec::{Decoder, Encoder};
///
/// let (mut codec, mut wire) = (BytesMutCodec::new(MlzCodec::new()), bytes::BytesMut::new());
/// codec.encode("to be".into(), &mut wire)?;
/// let message: bytes::BytesMut = codec.decode(&mut wire)?.unwrap();
/// assert_eq!(message, "to be");
/// # std::io::Result::Ok(())
/// ```
#[derive(Debug, Default)]
pub struct BytesMutCodec<C = MlzCodec>(C);

impl<C> BytesMutCodec<C> {
    wrapper_methods!();
}

impl<C: Decoder<Item = Bytes>> Decoder for BytesMutCodec<C> {
    type Item = BytesMut;
    type Error = C::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> Result<Option<BytesMut>, C::Error> {
        Ok(self.0.decode(buffer)?.map(BytesMut::from))
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> Result<Option<BytesMut>, C::Error> {
        Ok(self.0.decode_eof(buffer)?.map(BytesMut::from))
    }
}

impl<Item, C: Encoder<Item>> Encoder<Item> for BytesMutCodec<C> {
    type Error = C::Error;

    fn encode(&mut self, message: Item, buffer: &mut BytesMut) -> Result<(), C::Error> {
        self.0.encode(message, buffer)
    }
}

/// Wraps [`MlzCodec`] or [`MessageEncoder`] so that it sends `&[u8]`.
///
/// ```
/// use futures::SinkExt;
/// use mlz::codec::{MlzCodec, SliceCodec};
///
/// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
/// let mut framed = tokio_util::codec::Framed::new(Vec::new(), SliceCodec::new(MlzCodec::new()));
/// let line = String::from("to be or not to be");
/// framed.send(line.as_bytes()).await?;
/// framed.close().await?;
/// # std::io::Result::Ok(()) })?;
/// # std::io::Result::Ok(())
/// ```
#[derive(Debug, Default)]
pub struct SliceCodec<C = MlzCodec>(C);

impl<C> SliceCodec<C> {
    wrapper_methods!();
}

impl Encoder<&[u8]> for SliceCodec<MlzCodec> {
    type Error = io::Error;

    fn encode(&mut self, message: &[u8], buffer: &mut BytesMut) -> io::Result<()> {
        self.0.encoder.encode_slice(message, buffer)
    }
}

impl Encoder<&[u8]> for SliceCodec<MessageEncoder> {
    type Error = io::Error;

    fn encode(&mut self, message: &[u8], buffer: &mut BytesMut) -> io::Result<()> {
        self.0.encode_slice(message, buffer)
    }
}

impl<C: Decoder> Decoder for SliceCodec<C> {
    type Item = C::Item;
    type Error = C::Error;

    fn decode(&mut self, buffer: &mut BytesMut) -> Result<Option<C::Item>, C::Error> {
        self.0.decode(buffer)
    }

    fn decode_eof(&mut self, buffer: &mut BytesMut) -> Result<Option<C::Item>, C::Error> {
        self.0.decode_eof(buffer)
    }
}
