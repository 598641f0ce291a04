//! The encoding side: from bytes to frames.

mod bare;
mod bases;
mod block;
mod dense;
mod encoder;
mod guided;
mod habits;
mod levels;
mod model;
mod parse;
mod period;
mod price;
mod prices;
mod race;
mod record;
mod search;
mod stride;
mod survey;
mod write;

pub(crate) use bare::BareEncoder;
pub(crate) use block::BlockEncoder;
pub(crate) use encoder::threaded_memory;
pub use encoder::{EncodeStatus, Encoder, Flush};
pub(crate) use levels::Plan;
pub use record::RecordEncoder;
