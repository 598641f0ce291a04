//! Adapters for `std::io`.

mod duplex;
mod outlet;
mod poll;
mod read;
mod write;

pub use duplex::MlzStream;
pub use read::{CompressingReader, MlzReader};
pub use write::{DecompressingWriter, MlzWriter};
