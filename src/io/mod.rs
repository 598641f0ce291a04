//! Moving bytes between an I/O trait and a core.

pub(crate) mod adapter;
pub mod blocking;
#[cfg(feature = "tokio")]
pub mod codec;
pub mod copy;
#[cfg(feature = "futures-io")]
pub mod futures;
pub mod log;
pub mod message;
pub mod seek;
pub mod slice;
#[cfg(feature = "tokio")]
pub mod tokio;
