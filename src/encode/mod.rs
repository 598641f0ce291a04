//! The encoding side: from bytes to frames.

mod block;
mod frame;
mod guided;
mod habits;
mod levels;
pub(crate) mod parse;
mod parts;
pub(crate) mod period;
mod race;
mod record;
mod rewind;
mod search;
mod train;

pub(crate) use block::BlockEncoder;
pub use frame::{EncodeStatus, Flush};
pub(crate) use frame::{FrameEncoder, FrameState};
pub(crate) use levels::Plan;
pub use record::RecordEncoder;
pub(crate) use search::{Block, SearchStatus, Searcher};
