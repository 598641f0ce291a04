//! The loop inside every reader: from a source, through an engine, to the caller.
//!
//! The source is read only when the engine can produce nothing more without input. So every verified byte is returned
//! before the reader blocks or reports an error.

use std::io;
use std::panic::AssertUnwindSafe;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::input::Input;
use super::traits::Source;
use crate::Flush;
use crate::io::engine::Engine;
use crate::io::time_slice::TimeSlice;

pub(crate) struct ReadPump<S, E> {
    pub engine: E,
    pub flush_when_idle: bool,
    slice: TimeSlice,
    /// It may be replaced before the first read.
    pub input: Input<S>,
    /// Whether input was taken since the last flush.
    unflushed: bool,
    source_ended: bool,
    /// An error from the source, held back while the engine's threads finish the input that came before it. The wrapper
    /// keeps the readers unwind safe, which `io::Error` is not.
    deferred: AssertUnwindSafe<Option<io::Error>>,
}

impl<S, E: Engine> ReadPump<S, E> {
    pub fn new(engine: E, slice: TimeSlice) -> Self {
        Self {
            engine,
            flush_when_idle: false,
            slice,
            input: Input::owned(),
            unflushed: false,
            source_ended: false,
            deferred: AssertUnwindSafe(None),
        }
    }

    pub fn reset(&mut self) {
        self.engine.reset();
        self.input.clear();
        (self.unflushed, self.source_ended) = (false, false);
        *self.deferred = None;
    }

    pub fn shrink(&mut self) {
        self.engine.shrink();
        self.input.shrink();
    }
}

impl<S: Source, E: Engine> ReadPump<S, E> {
    /// Runs the engine until it has output, and returns that. An empty slice means the end of the stream.
    pub fn poll_fill(&mut self, mut source: Pin<&mut S>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        while self.engine.output().is_empty() {
            let busy = self.engine.is_busy();
            if !busy && (self.source_ended || self.engine.has_stopped()) {
                break;
            }
            ready!(self.slice.poll_call(cx));
            if busy {
                self.engine.step(&[], &mut self.slice)?;
                continue;
            } else if let Some(error) = self.deferred.take() {
                return Poll::Ready(Err(error));
            }
            match self.poll_feed(source.as_mut(), cx) {
                Poll::Ready(Err(error)) if error.kind() == io::ErrorKind::Interrupted => {}
                Poll::Ready(Err(error)) if self.engine.has_backlog() => {
                    self.engine.request(Flush::Block);
                    // `WouldBlock` is not kept. By the time the backlog has been read, the source may have more.
                    *self.deferred = Some(error).filter(|error| error.kind() != io::ErrorKind::WouldBlock);
                }
                idle if self.flush_when_idle && self.unflushed && is_idle(&idle) => {
                    self.engine.request(Flush::Block);
                    self.unflushed = false;
                }
                other => ready!(other)?,
            }
        }
        Poll::Ready(Ok(self.engine.output()))
    }

    /// Passes up to `room` bytes of output to `deliver`, consumes them, and returns how many there were.
    pub fn poll_read(
        &mut self,
        source: Pin<&mut S>,
        cx: &mut Context<'_>,
        room: usize,
        deliver: impl FnOnce(&[u8]),
    ) -> Poll<io::Result<usize>> {
        if room == 0 {
            return Poll::Ready(Ok(0));
        }
        let output = ready!(self.poll_fill(source, cx))?;
        let count = output.len().min(room);
        deliver(&output[..count]);
        self.engine.consume(count);
        Poll::Ready(Ok(count))
    }

    /// [`poll_read`](Self::poll_read) into a plain buffer.
    pub fn poll_read_slice(
        &mut self,
        source: Pin<&mut S>,
        cx: &mut Context<'_>,
        buffer: &mut [u8],
    ) -> Poll<io::Result<usize>> {
        self.poll_read(source, cx, buffer.len(), |bytes| buffer[..bytes.len()].copy_from_slice(bytes))
    }

    /// Gives the engine the source's next bytes, or tells it that the source has ended.
    fn poll_feed(&mut self, mut source: Pin<&mut S>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let input = ready!(self.input.poll_fill(source.as_mut(), cx))?;
        if input.is_empty() {
            self.source_ended = true;
            self.engine.request(Flush::Frame);
            self.engine.check_end()?;
        } else {
            let taken = self.engine.step(input, &mut self.slice)?;
            self.input.consume(source, taken);
            self.unflushed = true;
        }
        Poll::Ready(Ok(()))
    }
}

/// Whether the source has nothing to give for now.
fn is_idle(poll: &Poll<io::Result<()>>) -> bool {
    match poll {
        Poll::Pending => true,
        Poll::Ready(result) => result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock),
    }
}
