//! From lists of matches and prices to phrases.

mod block;
pub mod noise;
mod price;
mod prices;
mod sink;
mod token;

pub use block::BlockParser;
pub use price::{Price, SCALE_BITS};
pub use prices::{LengthPrices, MAX_CONTEXT_BYTES, MAX_PRICED_LENGTH, Offer, Prices, Spot};
pub use sink::{PathSearch, PhraseSink};
pub use token::{History, Kind, Kinds, MIN_MATCH, Recent, State, Token};

pub(crate) use crate::encode::parse::{PathParser, Phrase, Stretch};
pub(crate) use crate::encode::period::Sample;
