//! The index against brute force, with the shape of its trees checked on the way.

mod far;
mod invariants;
mod latest;
mod layer;
mod linear;
mod near;
mod queries;
mod sliding;
mod sparse;
pub mod stream;

#[path = "../../../tests/support/data.rs"]
pub mod data;
