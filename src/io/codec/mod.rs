//! A tokio-util codec that keeps message boundaries, and compresses each message against all those before it.
//!
//! The wire format is the ordinary mlz stream. [`MlzReader`](crate::MlzReader) reads what the codec sends, and each
//! flush of an [`MlzWriter`](crate::MlzWriter) arrives as one message.
//!
//! A codec cannot yield, so under `Framed` a large message or a flood of small ones holds the thread. On a server, use
//! [`MessageStream`](crate::tokio::MessageStream) in its place, which has the same wire format.
//!
//! The size of a message shows how much it has in common with earlier ones. Where secrets and an attacker's text share
//! a connection, see [`MlzCodec::start_afresh`].

mod decoder;
mod duplex;
mod encoder;
mod items;

pub use decoder::MessageDecoder;
pub use duplex::MlzCodec;
pub use encoder::MessageEncoder;
pub use items::{BytesMutCodec, SliceCodec};
