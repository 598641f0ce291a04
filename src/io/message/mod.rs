//! Whole messages, with no I/O and no runtime. The codec and the message stream are built on these.

mod compressor;
mod decompressor;

#[cfg(feature = "tokio")]
pub(crate) use compressor::Buffer;
pub use compressor::MessageCompressor;
pub use decompressor::MessageDecompressor;
#[cfg(feature = "tokio")]
pub(crate) use decompressor::Received;
