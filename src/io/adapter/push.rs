//! The pump of every writer: from the caller, through an engine, to a sink.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use super::engine::Engine;
use super::traits::Sink;
use super::turn::{TURN_COST, Turn};
use crate::{Error, Flush, Options};

pub(crate) struct Push<E> {
    pub engine: E,
    pub ignores_flushes: bool,
    turn: Turn,
    /// An error met by a write that had already taken bytes, and so could not fail. The next call reports it.
    deferred: Option<io::Error>,
    /// The engine's error, which waits until the sink has been flushed of what came before it.
    failure: Option<Error>,
    stage: Stage,
}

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
    /// Polls `close` until it succeeds, and never again.
    pub fn poll_close(
        &mut self,
        turn: &mut Turn,
        cx: &mut Context<'_>,
        close: impl FnMut(&mut Context<'_>) -> Poll<io::Result<()>>,
    ) -> Poll<io::Result<()>> {
        if *self != Self::Closed {
            *self = Self::Closing;
            ready!(poll_retrying(turn, cx, close))?;
            *self = Self::Closed;
        }
        Poll::Ready(Ok(()))
    }
}

impl<E: Engine> Push<E> {
    pub fn new(options: &Options, turn: Turn) -> Self {
        let engine = E::new(options, &turn);
        Self { engine, ignores_flushes: false, turn, deferred: None, failure: None, stage: Stage::Open }
    }

    pub fn reset(&mut self) {
        self.engine.reset();
        (self.deferred, self.failure, self.stage) = (None, None, Stage::Open);
    }

    pub fn shrink(&mut self) {
        self.engine.shrink();
    }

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
            ready!(self.turn.poll_call(cx));
            taken = self.step(bytes);
        }
        // These bytes may have completed a block, and the next write may be long in coming.
        self.turn.is_held = true;
        let drained = self.poll_drain(sink, cx);
        self.turn.is_held = false;
        match drained {
            Poll::Ready(result) => self.deferred = result.err().filter(|e| e.kind() != io::ErrorKind::WouldBlock),
            // This call cannot yield any more, so the next one must.
            Poll::Pending => self.turn.spend(TURN_COST),
        }
        Poll::Ready(Ok(taken))
    }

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
        poll_retrying(&mut self.turn, cx, |cx| sink.as_mut().poll_flush(cx))
    }

    pub fn poll_finish(&mut self, sink: Pin<&mut impl Sink>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.poll_flush(sink, cx, Flush::Frame))?;
        Poll::Ready(Ok(self.engine.check_end()?))
    }

    /// Finishes the stream, then polls `close` until it succeeds, and never again.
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
        self.stage.poll_close(&mut self.turn, cx, |cx| close(sink.as_mut(), cx))
    }

    /// Returns how much of `bytes` the engine took. The next drain reports any error.
    fn step(&mut self, bytes: &[u8]) -> usize {
        self.engine.step(bytes, &mut self.turn).unwrap_or_else(|error| {
            self.failure = Some(error);
            0
        })
    }

    /// Writes out all that the engine can give without more input.
    fn poll_drain(&mut self, mut sink: Pin<&mut impl Sink>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if let Some(error) = self.deferred.take() {
            return Poll::Ready(Err(error));
        }
        loop {
            let output = self.engine.output();
            if !output.is_empty() {
                match ready!(poll_retrying(&mut self.turn, cx, |cx| sink.as_mut().poll_write(cx, output)))? {
                    0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                    count => self.engine.consume(count),
                }
            } else if let Some(failure) = self.failure.clone() {
                match ready!(poll_retrying(&mut self.turn, cx, |cx| sink.as_mut().poll_flush(cx))) {
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Poll::Ready(Err(error)),
                    // The stream's error says more than the sink's would.
                    _ => self.failure = None,
                }
                return Poll::Ready(Err(failure.into()));
            } else if self.engine.is_busy() {
                ready!(self.turn.poll_call(cx));
                self.step(&[]);
            } else {
                return Poll::Ready(Ok(()));
            }
        }
    }
}

/// Polls `call` until it is not interrupted.
pub(crate) fn poll_retrying<T>(
    turn: &mut Turn,
    cx: &mut Context<'_>,
    mut call: impl FnMut(&mut Context<'_>) -> Poll<io::Result<T>>,
) -> Poll<io::Result<T>> {
    loop {
        ready!(turn.poll_call(cx));
        match ready!(call(cx)) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return Poll::Ready(result),
        }
    }
}
