//! Moving bytes between an I/O trait and a core.
//!
//! Every adapter is one of two pumps, [`Push`] for writers and [`Pull`] for readers, around one of two engines,
//! [`Compress`] and [`Decompress`]. The pumps are written once, in polling form, against [`Sink`] and [`Source`].
//! Blocking I/O is the case that is never pending and never has to yield.

mod engine;
mod input;
mod methods;
#[cfg(any(feature = "tokio", feature = "futures-io"))]
mod nonblocking;
mod pace;
mod pull;
mod push;
mod traits;

pub(crate) use engine::{Compress, Decompress, Engine};
pub(crate) use methods::{common_methods, compressing_reader_methods, decompressing_reader_methods, reader_methods};
#[cfg(any(feature = "tokio", feature = "futures-io"))]
pub(crate) use nonblocking::{Transport, async_adapter, async_adapters, async_reader, async_writer};
pub(crate) use pace::Pace;
pub(crate) use pull::Pull;
pub(crate) use push::Push;
pub(crate) use traits::{BufSource, Sink, Source};
