//! From lists of matches and prices to phrases. A coding is only a [`PhraseSink`] and its [`Prices`] here.

mod block;
mod discount;
mod edges;
mod effort;
mod greedy;
mod guided;
mod habits;
mod lazy;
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
pub use discount::LiteralDiscount;
pub use effort::{Arrivals, Effort, Pruning};
pub use period::Sample;
pub use phrase::{Phrase, Stretch};
pub use plan::{Method, ParsePlan, TreePlan};
pub use price::{Price, SCALE_BITS};
pub use prices::{LengthPrices, MAX_CONTEXT_BYTES, MAX_PRICED_LENGTH, OffsetCode, ParsePoint, Prices};
use shortest_path::PathParser;
pub use sink::{PathSearch, PhraseSink};
pub use token::{ByteContext, Kind, Kinds, MIN_MATCH, Reps, State, Token};
