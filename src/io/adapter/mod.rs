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

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

pub(crate) use engine::{Compress, Decompress, Engine};
pub(crate) use methods::{common_methods, compressing_reader_methods, decompressing_reader_methods, reader_methods};
#[cfg(any(feature = "tokio", feature = "futures-io"))]
pub(crate) use nonblocking::{Transport, async_adapter, async_adapters, async_reader, async_writer};
pub(crate) use pace::Pace;
pub(crate) use pull::Pull;
pub(crate) use push::Push;

/// A writer of any I/O family.
pub(crate) trait Sink {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>>;
    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>>;
}

/// A reader of any I/O family.
pub(crate) trait Source {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>>;
}

/// A reader that lends out a buffer of its own.
pub(crate) trait BufSource {
    fn poll_fill<'a>(self: Pin<&'a mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&'a [u8]>>;
    fn consume(self: Pin<&mut Self>, count: usize);
}
