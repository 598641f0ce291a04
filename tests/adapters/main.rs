//! The promises of the readers, the writers and the codec, each checked on every adapter that makes it.

// The parts of the harness that poll are idle without an async family.
#![cfg_attr(not(any(feature = "tokio", feature = "futures-io")), allow(dead_code))]

mod any_order;
#[cfg(not(target_family = "wasm"))]
mod appending;
mod awkward;
#[cfg(all(feature = "tokio", not(target_family = "wasm")))]
mod blocking;
#[cfg(feature = "tokio")]
mod broadcast;
#[cfg(feature = "tokio")]
mod codec;
mod codings;
mod compressing;
mod copying;
mod data;
mod decompressing;
mod dropping;
mod duplex;
mod families;
#[cfg(all(feature = "tokio", not(target_family = "wasm")))]
mod loopback;
#[cfg(feature = "tokio")]
mod message_stream;
mod messages;
mod parts;
mod patches;
#[cfg(any(feature = "tokio", feature = "futures-io"))]
mod polling;
mod recovery;
mod reuse;
#[cfg(unix)]
mod rotation;
#[cfg(all(feature = "tokio", not(target_family = "wasm")))]
mod runtime;
mod seeking;
mod shrinking;
