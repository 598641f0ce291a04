//! Coding parts on other threads. Each thread runs a core of its own, and the caller's core only cuts and joins.
//!
//! A part is a frame in all but its header's number, so the cores code it unchanged. No part's size stands before it, because
//! a flush must be able to send half of one. So on both sides a part streams to its thread as a run of orders, and a bound
//! on the bytes in those bounds memory.

mod decode;
mod encode;
mod pool;

pub(super) use decode::{Ahead, Share};
pub(super) use encode::{Threads, threaded_memory};
