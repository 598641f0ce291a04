//! The work on each input: compressing, decompressing, listing and training.

mod compress;
pub mod convert;
mod decompress;
mod fit;
mod follow;
pub mod list;
mod log;
mod progress;
mod range;
pub mod train;
