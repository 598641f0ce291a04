//! What the bindings have in common: options by name or number, errors in words that suit any language, and the loops
//! that drive the coders.
#![no_std]

mod failure;
mod pump;
mod settings;

pub use failure::{Failure, Result, Status};
#[cfg(not(mlz_no_std))]
pub use pump::claimed_size;
pub use pump::{Event, Progress, StreamEncoder, decode};
pub use settings::{Choice, Coding, Flush, Preset, Setting};
