//! The parsers, which split a block into *phrases*: matches and runs of literals.
//!
//! There are three, and `encode/levels.rs` names the one that each level runs:
//!
//! | parser | matches from | chooses by |
//! |---|---|---|
//! | `greedy.rs` | two small hash tables | the best match at this position |
//! | `lazy.rs` | a hash table with buckets | the best match here, unless one just after it is better |
//! | `optimal.rs` | the REP(SPF) lists of the multilayer tree | the cheapest path under the coding's prices |
//!
//! The encoder calls [`BlockParser`], whichever parser is behind it. A parser sees a coding only as a [`PhraseSink`] that
//! takes phrases, and as the [`Prices`] that the sink would charge for them.

mod block;
mod dictionary_lists;
mod discount;
mod edges;
mod effort;
mod extents;
mod greedy;
mod hashed;
mod lazy;
mod noise;
mod optimal;
mod period;
mod phrase;
mod plan;
mod price;
mod prices;
mod progress;
mod shortest_path;
mod sink;
mod sources;
mod static_prices;
#[cfg(test)]
mod tests;
mod token;
mod trials;

pub use block::BlockParser;
pub use discount::LiteralDiscount;
pub use effort::{Arrivals, Effort, Pruning, Slack};
pub use noise::is_noise;
pub use period::Sample;
pub use phrase::Phrase;
pub use plan::{DictionaryCost, GreedySettings, LazySettings, OptimalPlan, ParsePlan, ParserPlan, Passes};
pub use price::{Price, SCALE_BITS};
pub use prices::{LengthPrices, MAX_CONTEXT_BYTES, MAX_PRICED_LENGTH, OffsetCode, ParsePoint, Prices};
pub use shortest_path::PathSearch;
pub use sink::PhraseSink;
pub use token::{ByteContext, Kind, Kinds, MIN_MATCH, Reps, State, Token};
