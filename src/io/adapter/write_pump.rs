//! The loop inside every writer: from the caller, through an engine, to a sink.
//!
//! All output is written to the sink before more input is taken, so the pump needs no buffer of its own. A write that
//! fails, or returns `Pending`, has taken none of its input and can be repeated.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::traits::Sink;
use crate::io::engine::Engine;
use crate::io::time_slice::{SLICE_COST, TimeSlice};
use crate::{Error, Flush};

pub(crate) struct WritePump<E> {
    pub engine: E,
    pub ignores_flushes: bool,
    slice: TimeSlice,
    /// An error from a write that had already taken bytes, and so had to report success. The next call returns it.
    deferred: Option<io::Error>,
    /// An error from the engine. It is returned after the output that came before it has been written and flushed.
    failure: Option<Error>,
    stage: Stage,
}

/// How far the shutdown of an async writer has come.
#[derive(Clone, Copy, PartialEq, Eq)]
#[cfg_attr(not(any(feature = "tokio", feature = "futures-io")), allow(dead_code))]
pub(crate) enum Stage {
    Open,
    /// The stream is finished and flushed, and the sink is being closed.
    Closing,
    Closed,
}

#[cfg(any(feature = "tokio", feature = "futures-io"))]
impl Stage {
    /// Polls `close` until it succeeds. Later calls do nothing.
    pub fn poll_close(
        &mut self,
        slice: &mut TimeSlice,
        cx: &mut Context<'_>,
        close: impl FnMut(&mut Context<'_>) -> Poll<io::Result<()>>,
    ) -> Poll<io::Result<()>> {
        if *self != Self::Closed {
            *self = Self::Closing;
            ready!(poll_retrying(slice, cx, close))?;
            *self = Self::Closed;
        }
        Poll::Ready(Ok(()))
    }
}

impl<E: Engine> WritePump<E> {
    pub fn new(engine: E, slice: TimeSlice) -> Self {
        Self { engine, ignores_flushes: false, slice, deferred: None, failure: None, stage: Stage::Open }
    }

    pub fn reset(&mut self) {
        self.engine.reset();
        (self.deferred, self.failure, self.stage) = (None, None, Stage::Open);
    }

    pub fn shrink(&mut self) {
        self.engine.shrink();
    }

    /// Takes at least one of `bytes`, and writes as much output as it can without waiting.
    pub fn poll_write(
        &mut self,
        mut sink: Pin<&mut impl Sink>,
        cx: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        if bytes.is_empty() {
            return Poll::Ready(Ok(0));
        }
        if self.stage != Stage::Open {
            return Poll::Ready(Err(io::Error::new(io::ErrorKind::BrokenPipe, "the mlz writer was shut down")));
        }
        let mut taken = 0;
        while taken == 0 {
            ready!(self.poll_drain(sink.as_mut(), cx))?;
            ready!(self.slice.poll_call(cx));
            taken = self.step(bytes);
        }
        // These bytes may have completed a block. Write it now, because the next call may not come for a long time.
        self.slice.is_held = true;
        let drained = self.poll_drain(sink, cx);
        self.slice.is_held = false;
        match drained {
            Poll::Ready(result) => self.deferred = result.err().filter(|e| e.kind() != io::ErrorKind::WouldBlock),
            // This call has taken bytes and cannot return `Pending`, so make the next call yield.
            Poll::Pending => self.slice.spend(SLICE_COST),
        }
        Poll::Ready(Ok(taken))
    }

    /// Has the engine carry out `flush`, writes all of its output, and then flushes the sink.
    pub fn poll_flush(
        &mut self,
        mut sink: Pin<&mut impl Sink>,
        cx: &mut Context<'_>,
        flush: Flush,
    ) -> Poll<io::Result<()>> {
        if self.stage != Stage::Open {
            return Poll::Ready(Ok(()));
        }
        if flush != Flush::Message || !self.ignores_flushes {
            self.engine.request(flush);
        }
        ready!(self.poll_drain(sink.as_mut(), cx))?;
        poll_retrying(&mut self.slice, cx, |cx| sink.as_mut().poll_flush(cx))
    }

    /// Ends the frame when compressing, and checks that the input ended with a whole frame when decompressing.
    pub fn poll_finish(&mut self, sink: Pin<&mut impl Sink>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_flush(sink, cx, Flush::Frame))?;
        Poll::Ready(Ok(self.engine.check_end()?))
    }

    /// Finishes the stream, then polls `close` until it succeeds. Later calls do nothing.
    #[cfg(any(feature = "tokio", feature = "futures-io"))]
    pub fn poll_close<S: Sink>(
        &mut self,
        mut sink: Pin<&mut S>,
        cx: &mut Context<'_>,
        close: impl Fn(Pin<&mut S>, &mut Context<'_>) -> Poll<io::Result<()>>,
    ) -> Poll<io::Result<()>> {
        if self.stage == Stage::Open {
            ready!(self.poll_finish(sink.as_mut(), cx))?;
        }
        self.stage.poll_close(&mut self.slice, cx, |cx| close(sink.as_mut(), cx))
    }

    /// Returns how much of `bytes` the engine took. Any error is kept for the next drain to report.
    fn step(&mut self, bytes: &[u8]) -> usize {
        self.engine.step(bytes, &mut self.slice).unwrap_or_else(|error| {
            self.failure = Some(error);
            0
        })
    }

    /// Runs the engine and writes its output, until it can do no more without input.
    fn poll_drain(&mut self, mut sink: Pin<&mut impl Sink>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if let Some(error) = self.deferred.take() {
            return Poll::Ready(Err(error));
        }
        loop {
            let output = self.engine.output();
            if !output.is_empty() {
                match ready!(poll_retrying(&mut self.slice, cx, |cx| sink.as_mut().poll_write(cx, output)))? {
                    0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                    count => self.engine.consume(count),
                }
            } else if let Some(failure) = self.failure.clone() {
                match ready!(poll_retrying(&mut self.slice, cx, |cx| sink.as_mut().poll_flush(cx))) {
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Poll::Ready(Err(error)),
                    // If the sink has failed as well, the engine's error is the more useful one.
                    _ => self.failure = None,
                }
                return Poll::Ready(Err(failure.into()));
            } else if self.engine.is_busy() {
                ready!(self.slice.poll_call(cx));
                self.step(&[]);
            } else {
                return Poll::Ready(Ok(()));
            }
        }
    }
}

/// Polls `call` until it is not interrupted.
pub(crate) fn poll_retrying<T>(
    slice: &mut TimeSlice,
    cx: &mut Context<'_>,
    mut call: impl FnMut(&mut Context<'_>) -> Poll<io::Result<T>>,
) -> Poll<io::Result<T>> {
    loop {
        ready!(slice.poll_call(cx));
        match ready!(call(cx)) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return Poll::Ready(result),
        }
    }
}
