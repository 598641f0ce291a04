//! Adapters for `std::io`.

mod poll;
mod read;
mod write;

pub use read::{CompressingReader, MlzReader};
pub use write::{DecompressingWriter, MlzWriter};
