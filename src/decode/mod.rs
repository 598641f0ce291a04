//! The decoder core, which turns frames and records into bytes. It needs no index and no parser, and does no I/O.
//!
//! `frame.rs` is the place to start. It gathers and verifies each block, and `block.rs` runs the coding's reader on it.

mod block;
mod frame;
mod patch;
mod quota;
mod record;

pub(crate) use block::BlockDecoder;
pub use frame::DecodeStatus;
pub(crate) use frame::{FrameDecoder, Gathered, OpenFrame, WholeBlock};
pub use record::{RecordDecoder, dictionary_id};
