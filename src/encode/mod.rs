//! The encoding side: from bytes to frames.

mod block;
mod encoder;
mod levels;
mod parse;
mod price;
mod prices;
mod search;
mod survey;
mod write;

pub(crate) use block::BlockEncoder;
pub use encoder::{EncodeStatus, Encoder, Flush};
pub(crate) use levels::Plan;
