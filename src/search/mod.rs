//! The encoder's match finders: the paper's layers with bounded memory, and the finders that are not in the paper.
//!
//! The optimal parser's finders share the [`Finder`](finder::Finder) interface, and a [`FinderStack`] runs them. The lazy
//! parser has its own table in `buckets.rs`. A dictionary has one index for each of those parsers, which all encoders
//! share. `docs/design.md` has a table of what each finder is for, and which levels use it.

mod buckets;
mod dictionary;
mod dictionary_hashes;
mod dictionary_tree;
mod far;
mod finder;
mod latest;
mod short;
mod sparse;
mod sparse_answers;
mod stack;
#[cfg(test)]
mod tests;
mod valleys;

pub use buckets::BucketTable;
pub use dictionary::{DictionaryText, dictionary_source};
pub use dictionary_hashes::DictionaryHashes;
pub use dictionary_tree::DICTIONARY_ROWS;
pub use far::{AnchorSpacing, FarLayer};
pub use finder::{LayerPlan, SPARSE_FROM_BYTES};
pub use short::ShortShape;
pub use stack::FinderStack;
pub use valleys::{Thinning, WORD_BYTES};
