//! The dense coding of format version 2: matches named by their rank, and more contexts, mixed geometrically.

mod keys;
mod mixer;
mod model;
mod name;
mod past;
mod profile;
mod rank;
mod shared;
mod tally;

pub use keys::{Keys, PhraseKeys};
pub use mixer::Odds;
pub use model::{DenseFields, DenseModel, LengthKeys, Opening, Origin, TrainedModel};
pub use name::{Bracket, Name};
pub use past::Past;
pub use profile::{DenseProfile, Predictor, Samples};
pub use rank::{CONTEXT_BYTES, EPOCHS, Rank, RankShape};
pub use shared::{SharedText, before, padded_source, shared_source};
