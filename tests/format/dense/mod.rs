//! Checks the decoder against docs/format-dense.md.

mod agreement;
mod faults;
mod fixtures;
mod random;
