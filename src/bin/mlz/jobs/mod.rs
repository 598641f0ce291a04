//! The work on each input: compressing, decompressing, following, listing, training and benchmarking.

pub mod benchmark;
mod compress;
pub mod convert;
mod decompress;
mod fit;
mod follow;
mod hint;
pub mod list;
mod log;
mod progress;
mod range;
pub mod train;
