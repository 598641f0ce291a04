//! Cutting a block into phrases.

mod edges;
mod effort;
mod hash_table;
mod lazy;
mod phrase;
mod shared;
mod shortest_path;
mod sources;
#[cfg(test)]
mod tests;

pub use effort::{Arrivals, Effort, Pruning};
pub use hash_table::HashShape;
pub use lazy::LazyParser;
pub use phrase::{Phrase, Stretch};
pub use shared::SharedLists;
pub use shortest_path::PathParser;
