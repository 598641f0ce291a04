//! The inner object of a blocking adapter that writes.

use std::io::{self, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll};

use crate::Flush;
use crate::io::adapter::{Sink, Source};

/// The inner writer, and what dropping the adapter should do to it.
pub(super) struct Outlet<W> {
    /// `None` only while an adapter that has given up its writer is dropped.
    writer: Option<W>,
    /// Still set after a call to the writer has panicked. Another call could panic again, and abort the process.
    in_call: bool,
    pub write_failed: bool,
    pub auto_finish: bool,
}

const PRESENT: &str = "only consuming the adapter takes its writer";

// The writer is never pinned itself, so it need not be `Unpin`.
impl<W> Unpin for Outlet<W> {}

impl<W> Outlet<W> {
    pub fn new(writer: W) -> Self {
        Self { writer: Some(writer), in_call: false, write_failed: false, auto_finish: false }
    }

    pub fn get_ref(&self) -> &W {
        self.writer.as_ref().expect(PRESENT)
    }

    pub fn get_mut(&mut self) -> &mut W {
        self.writer.as_mut().expect(PRESENT)
    }

    pub fn take(&mut self) -> W {
        self.writer.take().expect(PRESENT)
    }

    pub fn replace(&mut self, writer: W) -> W {
        (self.in_call, self.write_failed) = (false, false);
        std::mem::replace(self.get_mut(), writer)
    }

    pub fn flush_on_drop(&self) -> Option<Flush> {
        let finishes = self.auto_finish && !self.write_failed && !std::thread::panicking();
        (self.writer.is_some() && !self.in_call).then_some(if finishes { Flush::Frame } else { Flush::Block })
    }

    fn call<T>(&mut self, call: impl FnOnce(&mut W) -> T) -> Poll<T> {
        self.in_call = true;
        let result = call(self.get_mut());
        self.in_call = false;
        Poll::Ready(result)
    }
}

impl<W: Write> Sink for Outlet<W> {
    fn poll_write(mut self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.call(|writer| writer.write(bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.call(W::flush)
    }
}

impl<W: Read> Source for Outlet<W> {
    fn poll_read(mut self: Pin<&mut Self>, _: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        self.call(|inner| inner.read(buffer))
    }
}
