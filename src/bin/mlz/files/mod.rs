//! Opening inputs and outputs, with every check that comes before the work.

pub mod base;
pub mod dictionary;
pub mod input;
pub mod output;
pub mod sample;
pub mod walk;
