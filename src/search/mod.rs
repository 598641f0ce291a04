//! The paper's layers as an encoder bounds them, and every finder of matches that is not in the paper.

mod answers;
mod bounded;
mod buckets;
mod dictionary;
mod far;
mod finder;
mod frozen;
mod hashes;
mod latest;
mod short;
mod sparse;
#[cfg(test)]
mod tests;
mod valleys;

pub use bounded::BoundedTree;
pub use buckets::{HashShape, HashTable};
pub use dictionary::{DictionaryText, shared_source};
pub use far::{AnchorSpacing, FarLayer};
pub use finder::{LayerPlan, SPARSE_FROM_BYTES};
pub use frozen::FROZEN_ROWS;
pub use hashes::SharedHashes;
pub use short::ShortShape;
pub use valleys::{Thinning, WORD_BYTES};
