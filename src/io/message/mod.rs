//! Whole messages, with no I/O and no runtime. The codec, the message stream and the broadcast are built on these.

mod compressor;
mod decompressor;

pub use compressor::MessageCompressor;
pub use decompressor::MessageDecompressor;
#[cfg(feature = "tokio")]
pub(crate) use {compressor::Buffer, decompressor::Received};
