//! The encoder core, which turns bytes into frames and records. It does no I/O.
//!
//! `frame.rs` is the place to start. It buffers the input and writes the framing, `flush.rs` decides what a flush has to
//! do, and `block.rs` runs the parser and the coding on each block. `plan.rs` turns the options into their parameters.

mod block;
mod flush;
mod frame;
mod levels;
mod parts;
mod patch;
mod plan;
mod record;
mod train;

pub(crate) use block::BlockEncoder;
pub use flush::Flush;
pub(crate) use flush::FlushStep;
pub use frame::EncodeStatus;
pub(crate) use frame::{FrameEncoder, FrameProgress};
pub(crate) use plan::Plan;
pub use record::RecordEncoder;
