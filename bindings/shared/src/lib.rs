//! The code that all bindings share: options by name or number, error messages that mention no Rust method, and the
//! loops that drive an encoder or a decoder.
#![no_std]

mod failure;
mod pump;
mod settings;

pub use failure::{Failure, Result, Status};
#[cfg(not(mlz_no_std))]
pub use pump::claimed_size;
pub use pump::{Event, Progress, StreamEncoder, decode};
pub use settings::{Choice, Coding, Flush, Preset, Setting};
