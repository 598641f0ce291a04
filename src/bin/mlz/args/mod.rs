//! Parses the command line into settings, and produces the help and the man page.

pub mod benchmark;
mod flags;
mod foreign;
mod manual;
mod memory;
pub mod request;
pub mod settings;
pub mod tuning;
pub mod window;
