//! The core of a broadcast: one feed of messages, compressed at most three times for any number of subscribers.
//!
//! It does no I/O and knows no runtime. `tokio/broadcast.rs` adds the locks, the wakers and the yielding.
//!
//! # The problem
//!
//! Subscribers can share compressed bytes only if they share a window. A new subscriber has none, and must not be able to
//! decode the messages that were sent before it came. So it has to start with a new frame. Starting a new frame for
//! everybody at each join costs too much: with a join every 10 messages, the feed grows threefold.
//!
//! # Shared streams of growing age
//!
//! The feed is therefore compressed as up to three *shared streams*, each with its own encoder and its own open frame.
//!
//! - A new subscriber gets a new stream. If there are three already, the youngest one restarts: it ends its frame and
//!   starts another, which the newcomer shares.
//! - Once an older stream has carried enough since its last restart, it restarts too, and takes over the subscribers of all
//!   younger streams. A restart costs little when it is spread over that many bytes.
//!
//! So a subscriber pays for frequent restarts only for a short while, and once joins stop, a single stream is left.
//! Each subscriber sees an ordinary series of frames, which needs nothing new from the format or from the decoder.
//!
//! Messages are numbered. A subscriber is identified by the number of its first message, and a frame by the number of the
//! message that it starts with. The two rules above then come down to one: **a subscriber reads the oldest open frame that
//! did not start before its own first message.** Nothing has to be moved from stream to stream, so the work of a send does
//! not depend on the number of subscribers.
//!
//! # Slow subscribers
//!
//! Compressed messages wait in one [`Backlog`], in which each subscriber has only a [`Cursor`]. When the backlog is over its
//! limit, the oldest message is dropped, and any subscriber that had not read it has lagged. That subscriber joins again
//! as a newcomer. Its old frame goes on without it, but an end marker depends only on the running checksum and size, so the
//! cursor can make one for the place where it stopped.
//!
//! A queue for each subscriber was rejected: it takes work for every subscriber on every send, and a thousand stalled
//! clients would hold a thousand queues.

mod backlog;
mod fanout;

pub(crate) use backlog::{Backlog, Cursor, Next};
pub(crate) use fanout::Fanout;
