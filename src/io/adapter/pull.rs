//! The pump of every reader: from a source, through an engine, to the caller.

use std::io;
use std::pin::Pin;
use std::sync::{Mutex, PoisonError};
use std::task::{Context, Poll, ready};

use super::engine::Engine;
use super::input::Input;
use super::traits::{BufSource, Source};
use super::turn::Turn;
use crate::{Flush, Options};

pub(crate) struct Pull<S, E> {
    pub engine: E,
    pub flush_when_idle: bool,
    turn: Turn,
    input: Input<S>,
    /// Whether input was taken since the last flush.
    unflushed: bool,
    source_ended: bool,
    /// The source's error, while the engine gives out what came before it. In a mutex only to be unwind safe.
    deferred: Mutex<Option<io::Error>>,
}

impl<S, E: Engine> Pull<S, E> {
    pub fn new(options: &Options, turn: Turn) -> Self {
        let (engine, input) = (E::new(options, &turn), Input::owned());
        Self {
            engine,
            flush_when_idle: false,
            turn,
            input,
            unflushed: false,
            source_ended: false,
            deferred: Mutex::default(),
        }
    }

    /// Reads from the source's own buffer from now on. Call it before the first read.
    pub fn use_source_buffer(&mut self)
    where
        S: BufSource,
    {
        self.input = Input::lent();
    }

    pub fn reset(&mut self) {
        self.engine.reset();
        self.input.clear();
        (self.unflushed, self.source_ended) = (false, false);
        *self.deferred() = None;
    }

    pub fn shrink(&mut self) {
        self.engine.shrink();
        self.input.shrink();
    }

    fn deferred(&mut self) -> &mut Option<io::Error> {
        self.deferred.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S: Source, E: Engine> Pull<S, E> {
    /// The engine's next output, or none at the end of the stream.
    pub fn poll_fill(&mut self, mut source: Pin<&mut S>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        while self.engine.output().is_empty() {
            let busy = self.engine.is_busy();
            if !busy && (self.source_ended || self.engine.has_stopped()) {
                break;
            }
            ready!(self.turn.poll_call(cx));
            if busy {
                self.engine.step(&[], &mut self.turn)?;
                continue;
            } else if let Some(error) = self.deferred().take() {
                return Poll::Ready(Err(error));
            }
            match self.poll_feed(source.as_mut(), cx) {
                Poll::Ready(Err(error)) if error.kind() == io::ErrorKind::Interrupted => {}
                Poll::Ready(Err(error)) if self.engine.has_backlog() => {
                    self.engine.request(Flush::Block);
                    // Once there has been output, the source is worth asking again.
                    *self.deferred() = Some(error).filter(|error| error.kind() != io::ErrorKind::WouldBlock);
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

    /// Consumes and hands to `deliver` up to `room` bytes of output, and returns how many.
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

    fn poll_feed(&mut self, mut source: Pin<&mut S>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let input = ready!(self.input.poll_fill(source.as_mut(), cx))?;
        if input.is_empty() {
            self.source_ended = true;
            self.engine.request(Flush::Frame);
            self.engine.check_end()?;
        } else {
            let taken = self.engine.step(input, &mut self.turn)?;
            self.input.consume(source, taken);
            self.unflushed = true;
        }
        Poll::Ready(Ok(()))
    }
}

fn is_idle(poll: &Poll<io::Result<()>>) -> bool {
    match poll {
        Poll::Pending => true,
        Poll::Ready(result) => result.as_ref().is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock),
    }
}
