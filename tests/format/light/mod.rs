//! Checks the decoder against docs/format-light.md.

mod agreement;
pub mod builder;
mod faults;
mod fixtures;
mod random;
mod records;

/// A block's coding, among its flags.
pub const KEEPS: u8 = 1 << 2;
const CHANGES: u8 = 2 << 2;
