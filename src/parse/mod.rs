//! From lists of matches and prices to phrases. A coding is only a [`PhraseSink`] and its [`Prices`] here.

mod block;
mod edges;
mod effort;
mod greedy;
mod guided;
mod habits;
mod lazy;
mod maturity;
mod noise;
mod period;
mod phrase;
mod plan;
mod price;
mod prices;
mod race;
mod shared;
mod shortest_path;
mod sink;
mod sources;
#[cfg(test)]
mod tests;
mod token;

pub use block::BlockParser;
pub use effort::{Arrivals, Effort, Pruning};
pub use maturity::Maturity;
pub use period::Sample;
pub use phrase::{Phrase, Stretch};
pub use plan::{Method, ParsePlan, TreePlan};
pub use price::{Price, SCALE_BITS};
pub use prices::{LengthPrices, MAX_CONTEXT_BYTES, MAX_PRICED_LENGTH, Offer, Prices, Spot};
use shortest_path::PathParser;
pub use sink::{PathSearch, PhraseSink};
pub use token::{History, Kind, Kinds, MIN_MATCH, Reps, State, Token};
