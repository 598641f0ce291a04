//! The inner objects of the blocking adapters, and how the pumps run on them without an executor.

use std::io::{self, BufRead, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use crate::Flush;
use crate::io::adapter::{BufSource, Sink, Source, WritePump};
use crate::io::engine::Engine;

/// Runs a call to a pump. Its transport blocks and its time slice is endless, so one poll always completes it.
pub(super) fn complete<T>(call: impl FnOnce(&mut Context<'_>) -> Poll<io::Result<T>>) -> io::Result<T> {
    match call(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => Err(io::ErrorKind::WouldBlock.into()),
    }
}

/// An adapter's inner object. For an adapter that writes, it also records what dropping the adapter should do.
pub(super) struct Inner<W> {
    /// `None` only while an adapter that has given up its inner object is being dropped.
    inner: Option<W>,
    /// Set during a call to the writer, so it stays set if that call panics. Another call from the destructor could panic
    /// again, which would abort the process. The cores guard themselves in the same way.
    in_call: bool,
    write_failed: bool,
    pub auto_finish: bool,
}

const PRESENT: &str = "only consuming the adapter takes its inner object";

// The inner object is never pinned itself, so it need not be `Unpin`.
impl<W> Unpin for Inner<W> {}

impl<W> Inner<W> {
    pub fn new(inner: W) -> Self {
        Self { inner: Some(inner), in_call: false, write_failed: false, auto_finish: false }
    }

    pub fn get_ref(&self) -> &W {
        self.inner.as_ref().expect(PRESENT)
    }

    pub fn get_mut(&mut self) -> &mut W {
        self.inner.as_mut().expect(PRESENT)
    }

    /// It takes `&mut self`, since a field cannot be moved out of an adapter that has a destructor.
    pub fn take(&mut self) -> W {
        self.inner.take().expect(PRESENT)
    }

    pub fn into_inner(mut self) -> W {
        self.take()
    }

    pub fn replace(&mut self, inner: W) -> W {
        (self.in_call, self.write_failed) = (false, false);
        std::mem::replace(self.get_mut(), inner)
    }

    fn call<T>(&mut self, call: impl FnOnce(&mut W) -> T) -> Poll<T> {
        self.in_call = true;
        let result = call(self.get_mut());
        self.in_call = false;
        Poll::Ready(result)
    }
}

impl<W: Write> Inner<W> {
    /// Gives `bytes` to the pump, which writes any output to the inner writer.
    pub fn write_through(&mut self, pump: &mut WritePump<impl Engine>, bytes: &[u8]) -> io::Result<usize> {
        let result = complete(|cx| pump.poll_write(Pin::new(&mut *self), cx, bytes));
        self.write_failed = result.is_err();
        result
    }

    pub fn flush_through(&mut self, pump: &mut WritePump<impl Engine>, flush: Flush) -> io::Result<()> {
        complete(|cx| pump.poll_flush(Pin::new(self), cx, flush))
    }

    /// Writes the pump's pending bytes. It ends the frame only under `auto_finish`, and only if nothing has gone wrong.
    pub fn flush_on_drop(&mut self, pump: &mut WritePump<impl Engine>) {
        if self.inner.is_some() && !self.in_call {
            let finishes = self.auto_finish && !self.write_failed && !std::thread::panicking();
            // There is no one left to report an error to.
            let _ = self.flush_through(pump, if finishes { Flush::Frame } else { Flush::Block });
        }
    }
}

impl<W: Write> Sink for Inner<W> {
    fn poll_write(mut self: Pin<&mut Self>, _: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.call(|writer| writer.write(bytes))
    }

    fn poll_flush(mut self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.call(W::flush)
    }
}

impl<W: Read> Source for Inner<W> {
    fn poll_read(mut self: Pin<&mut Self>, _: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        self.call(|inner| inner.read(buffer))
    }
}

impl<R: BufRead> BufSource for Inner<R> {
    fn poll_fill<'a>(self: Pin<&'a mut Self>, _: &mut Context<'_>) -> Poll<io::Result<&'a [u8]>> {
        Poll::Ready(Pin::into_inner(self).get_mut().fill_buf())
    }

    fn consume(self: Pin<&mut Self>, count: usize) {
        Pin::into_inner(self).get_mut().consume(count);
    }
}
