//! Parses the command line into settings, and produces the help and the man page.

mod benchmark;
mod flags;
mod foreign;
mod manual;
mod memory;
pub mod request;
mod settings;
mod tuning;
pub mod window;

pub use benchmark::BenchmarkFlags;
pub use settings::{Destination, Mode, Operand, Settings, Verbosity};
pub use tuning::{Parts, Tuning};
