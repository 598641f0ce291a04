//! The multilayer suffix tree of Crochemore, Langiu and Mignosi, "The Rightmost Equal-Cost Position Problem" (DCC 2013).
//!
//! An LZ77 coder pays for a distance by its length in bits, so it does not need the *nearest* occurrence of a phrase,
//! only one that costs as little: a *rightmost equal-cost position*, or REP. A [`Ladder`] cuts the distances into classes
//! of equal cost, and a [`MultilayerSuffixTree`] keeps one sliding suffix tree for each. The smallest layer that holds a
//! phrase then gives a REP for it.
//!
//! The encoder runs the same layers, and [`Options::with_ladder`](crate::Options::with_ladder) chooses them. Nothing here
//! is needed just to compress. Distances and match lengths are `u32`; windows and positions are `u64`.
//!
//! `docs/design.md`, in the crate's source, walks through an example.

mod cells;
mod cursor;
mod labels;
mod ladder;
mod layer;
mod multilayer;
mod node;
mod scout;
mod sparse;
mod steps;
#[cfg(test)]
pub(crate) mod tests;
mod text;
mod tree;

pub use ladder::{Cost, Ladder};
pub use multilayer::{Answer, MultilayerSuffixTree};
pub use text::Match;

pub(crate) use layer::{AtEnd, Layer, Shape};
pub(crate) use sparse::{SparseLayer, Thinning};
pub(crate) use text::{Position, Text, TextBuffer};
