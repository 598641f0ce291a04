//! The multilayer suffix tree of Crochemore, Langiu and Mignosi, "The Rightmost Equal-Cost Position Problem" (DCC 2013).
//!
//! An LZ77 coder pays for a distance by its length in bits, so it does not need the *nearest* occurrence of a phrase,
//! only one that costs as little: a *rightmost equal-cost position*, or REP. A [`Ladder`] splits the distances into classes
//! of equal cost, and a [`MultilayerSuffixTree`] keeps one layer for each: a sliding suffix tree or, for the
//! nearest classes, a plain comparison of all their distances. The smallest layer that holds a phrase then gives a REP.
//!
//! The encoder runs the same layers, and [`Options::with_ladder`](crate::Options::with_ladder) chooses them. Nothing here
//! is needed just to compress. Distances and match lengths are `u32`; windows and positions are `u64`.
//!
//! `docs/design.md`, in the crate's source, walks through an example.

pub(crate) mod cells;
mod credits;
mod cursor;
mod exact;
mod label;
mod ladder;
mod layer;
mod lists;
mod multilayer;
mod near;
pub(crate) mod node;
mod online;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
mod pipeline;
mod prefetch;
mod queue;
mod root;
mod steps;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod tree;

pub use label::Match;
pub use ladder::{Cost, Ladder};
pub use online::{Answer, MultilayerSuffixTree};

pub(crate) use label::Label;
pub(crate) use layer::{AtEnd, Layer, Shape};
pub(crate) use lists::RepLists;
pub(crate) use multilayer::{LEAD_CHUNKS, Member, MultilayerTree};
pub(crate) use near::NearLayer;
pub(crate) use root::Root;
