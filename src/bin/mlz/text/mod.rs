//! Parses and formats file names, sizes and error messages.

pub mod failure;
pub mod names;
pub mod size;
pub mod stdio;
