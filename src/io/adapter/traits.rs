//! What the pumps need from an inner writer or reader.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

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
