//! The index against brute force, with the shape of its trees checked on the way.

pub mod invariants;
mod layer;
mod linear;
mod near;
mod queries;
mod sliding;
pub mod stream;

#[path = "../../../tests/support/data.rs"]
pub mod data;
