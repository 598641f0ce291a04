//! Holds the decoder to docs/format.md, on good, bad and damaged streams.

mod agreement;
mod builder;
mod compare;
#[path = "../support/data.rs"]
mod data;
mod faults;
mod fixtures;
mod page;
mod random;
mod reference;
mod script;
