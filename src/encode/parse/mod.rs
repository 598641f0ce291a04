//! Cutting a block into phrases.

mod edges;
mod hash_table;
mod lazy;
mod phrase;
mod shortest_path;
#[cfg(test)]
mod tests;

pub use hash_table::HashShape;
pub use lazy::LazyParser;
pub use phrase::{Phrase, Stretch};
pub use shortest_path::{Arrivals, Effort, PathParser, Pruning};
