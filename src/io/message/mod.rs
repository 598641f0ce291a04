//! Whole messages, with no I/O and no runtime. The codec and the message stream are built on these.

#[cfg(not(any(target_os = "none", mlz_no_std)))]
mod compressor;
mod decompressor;

#[cfg(feature = "tokio")]
pub(crate) use compressor::Buffer;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub use compressor::MessageCompressor;
pub use decompressor::MessageDecompressor;
#[cfg(feature = "tokio")]
pub(crate) use decompressor::Received;
