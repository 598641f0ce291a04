//! Moving bytes between an I/O trait and a core.
//!
//! Every adapter is one of two pumps, [`Push`] for writers and [`Pull`] for readers, around one of two engines,
//! [`Compress`] and [`Decompress`]. The pumps are written once, in polling form, against [`Sink`] and [`Source`].
//! Blocking I/O is the case that is never pending and never has to yield.

mod duplex;
mod engine;
mod input;
mod methods;
#[cfg(any(feature = "tokio", feature = "futures-io"))]
mod nonblocking;
mod pull;
mod push;
mod traits;
mod turn;

#[cfg(any(feature = "tokio", feature = "futures-io"))]
pub(crate) use duplex::async_duplex;
pub(crate) use duplex::duplex_methods;
pub(crate) use engine::{Compress, Decompress, Engine};
#[cfg(feature = "tokio")]
pub(crate) use input::Input;
pub(crate) use methods::{
    common_methods, compressing_reader_methods, compressing_writer_methods, decompressing_reader_methods,
    reader_methods,
};
#[cfg(any(feature = "tokio", feature = "futures-io"))]
pub(crate) use nonblocking::{
    Transport, async_adapter, async_adapters, async_reader, async_reading, async_writer, async_writing,
};
pub(crate) use pull::Pull;
pub(crate) use push::Push;
#[cfg(feature = "tokio")]
pub(crate) use push::{Stage, poll_retrying};
pub(crate) use traits::{BufSource, Sink, Source};
pub(crate) use turn::Turn;
