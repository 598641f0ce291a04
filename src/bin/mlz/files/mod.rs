//! Opens inputs and outputs, and checks that using them cannot lose data.

pub mod base;
pub mod dictionary;
mod input;
mod output;
mod sample;
pub mod walk;

pub use input::{CHUNK_BYTES, Input};
pub use output::Output;
pub use sample::Sample;
