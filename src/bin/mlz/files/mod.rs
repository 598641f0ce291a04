//! Opens inputs and outputs, and checks that using them cannot lose data.

pub mod base;
pub mod dictionary;
pub mod input;
pub mod output;
pub mod sample;
pub mod walk;
