//! The command line, and the settings that it comes to.

pub mod benchmark;
mod flags;
mod foreign;
mod manual;
mod memory;
pub mod reach;
pub mod request;
pub mod settings;
pub mod tuning;
