//! Holds the decoder to docs/format.md, on good, bad and damaged streams.

mod builder;
mod compare;
#[path = "../support/data.rs"]
mod data;
mod faults;
mod page;
mod reference;
mod script;
