//! Codes parts on other threads. Each thread runs a core of its own, while the caller's core only splits and joins.
//!
//! A part is an ordinary frame except for the number in its header, so the cores code it unchanged. The format does not put
//! a part's size in front of it, because a flush must be able to send half of a part. So in both directions a part is
//! streamed to its thread as a series of jobs, and a limit on the bytes in unfinished jobs bounds the memory.

mod decode;
mod encode;
mod pool;

pub(super) use decode::{parallel_decoder, read_ahead_memory};
pub(super) use encode::{encoder_memory, parallel_encoder};
