//! Holds the decoder to docs/format-dense.md.

mod agreement;
mod faults;
mod fixtures;
mod random;
