//! Every finder of matches that is not the paper's.

mod dictionary;
mod hashes;

pub use dictionary::{DictionaryText, shared_source};
pub use hashes::SharedHashes;
