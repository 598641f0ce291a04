//! Coding parts on other threads. Each thread runs a core of its own, and the caller's core only cuts and joins.

mod decode;
mod encode;
mod pool;

pub(super) use decode::{Ahead, Share};
pub(super) use encode::{Threads, threaded_memory};
