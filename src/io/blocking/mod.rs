//! Adapters for `std::io`.

mod adapters;
mod copy;
mod inner;

pub use adapters::{CompressingReader, DecompressingWriter, MlzReader, MlzStream, MlzWriter};
pub use copy::{compress_stream, decompress_stream};
