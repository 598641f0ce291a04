//! Everything that wraps the two cores: the public encoder and decoder, threads, salvage, and the I/O adapters.
//!
//! A call to `MlzWriter::write` or `flush` passes through these files on its way to the wire:
//!
//! | file | its part |
//! |---|---|
//! | `blocking/adapters.rs`, `tokio/adapters.rs` or `futures.rs` | implements the I/O trait |
//! | `adapter/write_pump.rs` | alternates between running the engine and writing its output to the inner writer |
//! | `engine.rs` | remembers an unfinished flush, and charges the work to the adapter's time slice |
//! | `encoder.rs` | chooses between the core and `threads/` |
//! | `../encode/flush.rs` and `frame.rs` | close the block, compress it and frame it |
//!
//! Reading goes through `adapter/read_pump.rs` and `decoder.rs` in the same way.

mod decoder;
mod encoder;
mod engine;
mod estimates;
pub mod message;
mod parallel;
pub mod salvage;
pub mod slice;
mod time_slice;

pub use decoder::Decoder;
pub use encoder::Encoder;

#[cfg(any(target_os = "none", mlz_no_std))]
mod no_threads;
#[cfg(any(target_os = "none", mlz_no_std))]
use no_threads as threads;

// The rest needs the standard library.
#[cfg(not(any(target_os = "none", mlz_no_std)))]
mod adapter;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
mod base;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub mod blocking;
#[cfg(feature = "tokio")]
mod broadcast;
#[cfg(feature = "tokio")]
pub mod codec;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
mod error;
#[cfg(feature = "futures-io")]
pub mod futures;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub mod list;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub mod log;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub mod seek;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
mod threads;
#[cfg(feature = "tokio")]
pub mod tokio;
