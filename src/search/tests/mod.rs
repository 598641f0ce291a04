//! The finders that are not the paper's: their answers are true matches, and they find what they promise.

mod far;
mod short;
mod sparse;
