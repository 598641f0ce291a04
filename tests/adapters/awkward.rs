//! One transport for every I/O family, as badly behaved as the traits allow.

use std::cell::{RefCell, RefMut};
use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::rc::Rc;
use std::task::Waker;

use crate::data::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Manner {
    Plain,
    OneByte,
    /// Moves a random count of bytes, and at random is interrupted, would block or is pending.
    Fitful(u64),
}

pub const MANNERS: [Manner; 4] = [Manner::Plain, Manner::OneByte, Manner::Fitful(1), Manner::Fitful(2)];

/// A reader of fixed input and a writer into memory. Clones share their state. `P` decides whether it is `Unpin`.
#[derive(Clone)]
pub struct Wire<P = ()> {
    input: Rc<[u8]>,
    state: Rc<RefCell<State>>,
    _pin: P,
}

pub struct State {
    manner: Manner,
    rng: Rng,
    pub position: usize,
    /// If set, the input waits for ever here, and does not end.
    pub stalls_at: Option<usize>,
    pub written: Vec<u8>,
    /// How much of `written` has been flushed.
    pub flushed: usize,
    /// The writer takes zero bytes once it holds this many.
    pub capacity: usize,
    /// If set, every call fails with this error.
    pub fault: Option<ErrorKind>,
    pub panics: bool,
    pub calls: usize,
    pub closes: usize,
    pub waker: Option<Waker>,
}

impl Wire {
    pub fn source(input: &[u8], manner: Manner) -> Self {
        let state = State {
            manner,
            rng: Rng::new(if let Manner::Fitful(seed) = manner { seed } else { 0 }),
            position: 0,
            stalls_at: None,
            written: Vec::new(),
            flushed: 0,
            capacity: usize::MAX,
            fault: None,
            panics: false,
            calls: 0,
            closes: 0,
            waker: None,
        };
        Self { input: input.into(), state: Rc::new(RefCell::new(state)), _pin: () }
    }

    pub fn sink(manner: Manner) -> Self {
        Self::source(&[], manner)
    }

    pub fn stalling_at(self, position: usize) -> Self {
        self.state().stalls_at = Some(position);
        self
    }

    pub fn marked<P>(&self, pin: P) -> Wire<P> {
        Wire { input: self.input.clone(), state: self.state.clone(), _pin: pin }
    }
}

impl<P> Wire<P> {
    pub fn state(&self) -> RefMut<'_, State> {
        self.state.borrow_mut()
    }

    pub fn written(&self) -> Vec<u8> {
        self.state().written.clone()
    }

    /// Starts a call, and gives the most bytes that it may move.
    fn admit(&self) -> io::Result<usize> {
        let state = &mut *self.state();
        state.calls += 1;
        assert!(!state.panics, "the transport panics");
        match (state.fault, state.manner) {
            (Some(kind), _) => Err(kind.into()),
            (None, Manner::Plain) => Ok(usize::MAX),
            (None, Manner::OneByte) => Ok(1),
            (None, Manner::Fitful(_)) => match state.rng.below(6) {
                0 => Err(ErrorKind::Interrupted.into()),
                1 | 2 => Err(ErrorKind::WouldBlock.into()),
                3 => Ok(1),
                _ => Ok(1 + state.rng.below(700)),
            },
        }
    }

    fn peek(&self) -> io::Result<&[u8]> {
        let (most, state) = (self.admit()?, self.state());
        if state.stalls_at == Some(state.position) {
            return Err(ErrorKind::WouldBlock.into());
        }
        let rest = &self.input[state.position..state.stalls_at.unwrap_or(self.input.len())];
        Ok(&rest[..rest.len().min(most)])
    }

    fn give(&self, buffer: &mut [u8]) -> io::Result<usize> {
        assert!(!buffer.is_empty(), "an empty read would look like the end of the input");
        let count = self.peek()?.read(buffer)?;
        self.state().position += count;
        Ok(count)
    }

    fn accept(&self, bytes: &[u8]) -> io::Result<usize> {
        let (most, mut state) = (self.admit()?, self.state());
        assert_eq!(state.closes, 0, "a write after closing");
        let count = bytes.len().min(most).min(state.capacity - state.written.len());
        state.written.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    fn deliver(&self) -> io::Result<()> {
        let (_, mut state) = (self.admit()?, self.state());
        assert_eq!(state.closes, 0, "a flush after closing");
        state.flushed = state.written.len();
        Ok(())
    }
}

impl<P> Read for Wire<P> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.give(buffer)
    }
}

impl<P> BufRead for Wire<P> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek()
    }

    fn consume(&mut self, count: usize) {
        self.state().position += count;
    }
}

impl<P> Write for Wire<P> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.accept(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.deliver()
    }
}

#[cfg(any(feature = "tokio", feature = "futures-io"))]
mod polled {
    use std::pin::Pin;
    use std::task::{Context, Poll};

    use super::*;

    impl<P> Wire<P> {
        /// Turns `WouldBlock` into `Pending`. A permanent stall stores the waker, and a temporary one wakes it.
        fn pend<T>(&self, cx: &Context<'_>, result: io::Result<T>) -> Poll<io::Result<T>> {
            if !result.as_ref().is_err_and(|error| error.kind() == ErrorKind::WouldBlock) {
                return Poll::Ready(result);
            }
            let mut state = self.state();
            if state.fault.is_some() || state.stalls_at == Some(state.position) {
                state.waker = Some(cx.waker().clone());
            } else {
                cx.waker().wake_by_ref();
            }
            Poll::Pending
        }
    }

    macro_rules! impl_buffered_and_write {
        ($family:ident, $close:ident) => {
            impl<P> $family::io::AsyncBufRead for Wire<P> {
                fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
                    let this = self.into_ref().get_ref();
                    this.pend(cx, this.peek())
                }

                fn consume(self: Pin<&mut Self>, count: usize) {
                    self.state().position += count;
                }
            }

            impl<P> $family::io::AsyncWrite for Wire<P> {
                fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
                    self.pend(cx, self.accept(bytes))
                }

                fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
                    self.pend(cx, self.deliver())
                }

                fn $close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
                    self.pend(cx, self.admit().map(|_| self.state().closes += 1))
                }
            }
        };
    }

    impl_buffered_and_write!(tokio, poll_shutdown);
    impl_buffered_and_write!(futures, poll_close);

    impl<P> tokio::io::AsyncRead for Wire<P> {
        fn poll_read(
            self: Pin<&mut Self>,
            cx: &mut Context<'_>,
            buffer: &mut tokio::io::ReadBuf<'_>,
        ) -> Poll<io::Result<()>> {
            self.pend(cx, self.give(buffer.initialize_unfilled()).map(|count| buffer.advance(count)))
        }
    }

    impl<P> futures::io::AsyncRead for Wire<P> {
        fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
            self.pend(cx, self.give(buffer))
        }
    }
}
