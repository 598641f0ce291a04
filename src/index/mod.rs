//! The multilayer suffix tree of Crochemore, Langiu and Mignosi, "The Rightmost Equal-Cost Position Problem" (DCC 2013).
//!
//! An LZ77 coder pays for a distance by its length in bits, so it does not need the *nearest* occurrence of a phrase,
//! only one that costs as little: a *rightmost equal-cost position*, or REP. A [`Ladder`] cuts the distances into classes
//! of equal cost, and a [`MultilayerSuffixTree`] keeps one layer for each: a sliding suffix tree or, for the
//! nearest classes, a plain comparison of all their distances. The smallest layer that holds a phrase then gives a REP.
//!
//! The encoder runs the same layers, and [`Options::with_ladder`](crate::Options::with_ladder) chooses them. Nothing here
//! is needed just to compress. Distances and match lengths are `u32`; windows and positions are `u64`.
//!
//! `docs/design.md`, in the crate's source, walks through an example.

mod answers;
mod cells;
mod credits;
mod cursor;
mod far;
mod frozen;
mod label;
mod latest;
mod layer;
mod lists;
mod member;
mod multilayer;
mod near;
mod node;
mod online;
mod pipeline;
mod queue;
mod root;
mod scout;
mod sparse;
mod steps;
#[cfg(test)]
pub(crate) mod tests;
mod tree;
mod valleys;

pub use crate::ladder::{Cost, Ladder};
pub use label::Match;
pub use online::{Answer, MultilayerSuffixTree};

pub(crate) use far::{FarLayer, Grain};
pub(crate) use frozen::{FROZEN_ROWS, FrozenLayer};
pub(crate) use latest::LatestShape;
pub(crate) use layer::{AtEnd, Shape};
pub(crate) use lists::RepLists;
pub(crate) use member::{LayerPlan, SPARSE_FROM_BYTES};
pub(crate) use multilayer::MultilayerTree;
pub(crate) use pipeline::LEAD_CHUNKS;
pub(crate) use root::Root;
pub(crate) use valleys::Thinning;
