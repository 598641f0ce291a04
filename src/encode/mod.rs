//! The encoding side: from bytes to frames.

mod block;
mod encoder;
mod guided;
mod habits;
mod levels;
pub(crate) mod parse;
pub(crate) mod period;
mod race;
mod record;
mod search;
mod train;

pub(crate) use block::BlockEncoder;
pub(crate) use encoder::threaded_memory;
pub use encoder::{EncodeStatus, Encoder, Flush};
pub(crate) use levels::Plan;
pub use record::RecordEncoder;
pub(crate) use search::{Block, SearchStatus, Searcher};
