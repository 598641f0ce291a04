//! Parses and formats file names, sizes and error messages.

pub mod failure;
pub mod names;
pub mod size;
pub mod stdio;

pub use failure::Failure;
pub use names::Suffix;
pub use size::{ByteRange, MemoryLimit, Sizes};
