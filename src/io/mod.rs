//! What wraps the cores: the public coders, with salvage and threads, and all that moves bytes to and from an I/O trait.

mod decoder;
mod encoder;
mod estimates;
pub mod message;
mod parallel;
pub mod salvage;
pub mod slice;

pub use decoder::Decoder;
pub use encoder::Encoder;

#[cfg(any(target_os = "none", mlz_no_std))]
mod no_threads;
#[cfg(any(target_os = "none", mlz_no_std))]
use no_threads as threads;

// Messages are decompressed in turns, which is all of the adapters that they need.
#[cfg(any(target_os = "none", mlz_no_std))]
mod adapter {
    mod turn;
    pub(crate) use turn::Turn;
}

// The rest needs the standard library.
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub(crate) mod adapter;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
mod base;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub mod blocking;
#[cfg(feature = "tokio")]
pub mod codec;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub mod copy;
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
