//! Streaming compression on a multilayer suffix tree.
#![cfg_attr(docsrs, feature(doc_cfg))]

mod adapter;
mod block;
mod blocking;
mod decoder;
mod encoder;
mod entropy;
mod error;
mod filter;
mod frame;
pub mod index;
mod levels;
mod list;
mod memory;
mod model;
mod options;
mod parse;
mod simd;
mod slice;

#[cfg(feature = "tokio")]
pub mod codec;
#[cfg(feature = "futures-io")]
pub mod futures;
#[cfg(feature = "tokio")]
pub mod tokio;

pub use blocking::{CompressingReader, DecompressingWriter, MlzReader, MlzWriter};
pub use decoder::{DecodeStatus, Decoder};
pub use encoder::{EncodeStatus, Encoder, Flush};
pub use error::{Error, ErrorKind};
pub use list::{FrameInfo, Frames, list_frames};
pub use options::Options;
pub use slice::{compress, compress_with, decompress, decompress_with};
