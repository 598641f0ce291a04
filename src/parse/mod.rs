//! Cutting a block into phrases.

mod edges;
mod hash_table;
mod lanes;
mod lazy;
mod shortest_path;
#[cfg(test)]
mod tests;

pub use hash_table::HashShape;
pub use lanes::Lanes;
pub use lazy::LazyParser;
pub use shortest_path::{Arrivals, Effort, PathParser, Pruning};

use crate::index::{Position, Text};
use crate::model::Trail;

/// A match, or a run of literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Phrase {
    /// A match of 1 byte is at the latest distance.
    pub length: u32,
    /// 0 for literals.
    pub distance: u32,
}

impl Phrase {
    pub fn literals(length: u32) -> Self {
        Self { length, distance: 0 }
    }
}

/// The text to parse next.
#[derive(Clone, Copy, Debug)]
pub struct Stretch<'a> {
    /// The window, and the block up to its end.
    pub text: Text<'a>,
    pub start: Position,
    pub window_bytes: u32,
    pub trail: Trail,
}
