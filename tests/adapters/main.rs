//! The promises of the readers, the writers and the codec, each checked on every adapter that makes it.

// The parts of the harness that poll are idle without an async family.
#![cfg_attr(not(any(feature = "tokio", feature = "futures-io")), allow(dead_code))]

mod awkward;
#[cfg(feature = "tokio")]
mod codec;
mod compressing;
mod data;
mod decompressing;
mod dropping;
mod families;
#[cfg(feature = "tokio")]
mod loopback;
#[cfg(any(feature = "tokio", feature = "futures-io"))]
mod polling;
mod reuse;
mod shrinking;
