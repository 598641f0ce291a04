//! A `Stream` and `Sink` of messages that yields to other tasks as it works.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::{fmt, io};

use ::tokio::io::{AsyncRead, AsyncWrite};
use bytes::{Buf, Bytes};

use super::adapters::Io;
use super::yielding::TIME_SLICE;
use crate::io::adapter::{Input, Sink, Stage, poll_retrying};
use crate::io::message::{MessageCompressor, MessageDecompressor, Received};
use crate::io::time_slice::TimeSlice;
use crate::{Options, memory};

/// Compressed bytes are written at a flush, or once there are this many. `Framed` uses the same threshold.
const BATCH_BYTES: usize = 8 << 10;

pin_project_lite::pin_project! {
    /// A `Stream` and `Sink` of compressed messages over `T`, for a task that shares its thread.
    ///
    /// It does the job of `Framed` with [`MlzCodec`](crate::codec::MlzCodec), and either can be the other's peer. But it
    /// yields inside and between messages, writes the end marker when it is closed, and keeps no buffer that grows with
    /// the size of a message. Receiving needs only `AsyncRead`, and sending only `AsyncWrite`.
    ///
    /// Cancelling a receive loses nothing. A cancelled send is dropped whole, or goes on with the next send or flush.
    ///
    /// ```
    /// use futures::{SinkExt, StreamExt};
    /// use mlz::tokio::MessageStream;
    ///
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// let (near, far) = tokio::io::duplex(1024);
    /// let (mut client, mut server) = (MessageStream::new(near), MessageStream::new(far).require_end_marker());
    /// client.send("to be or not to be".into()).await?;
    /// assert_eq!(server.next().await.unwrap()?, "to be or not to be");
    /// client.close().await?;
    /// assert!(server.next().await.is_none());
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    ///
    /// # Errors
    /// Receiving fails as [`MessageDecoder`](crate::codec::MessageDecoder) does, or with an error from `T`, and the stream
    /// then ends, unless that was `WouldBlock`. A message over the limit is refused, and later ones can be sent. After lack
    /// of memory in sending, drop the connection. An error from `T` in sending is passed on and loses nothing.
    pub struct MessageStream<T> {
        #[pin]
        io: Io<T>,
        incoming: Incoming<T>,
        outgoing: Outgoing,
    }
}

/// The receiving direction.
struct Incoming<T> {
    decompressor: MessageDecompressor,
    input: Input<Io<T>>,
    slice: TimeSlice,
    next: Next,
}

/// What the receiving direction does next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Read,
    Decode,
    End,
}

/// The sending direction.
struct Outgoing {
    compressor: MessageCompressor,
    /// The part of the current message that the compressor has not taken yet.
    rest: Bytes,
    batch: Vec<u8>,
    /// How much of the batch has been written.
    written: usize,
    slice: TimeSlice,
    stage: Stage,
    /// Whether the end marker was asked for.
    finished: bool,
}

impl<T> MessageStream<T> {
    /// Wraps `inner`, with [`Options::messages`]. It does no I/O and allocates no window.
    pub fn new(inner: T) -> Self {
        Self::with_options(inner, &Options::messages())
    }

    /// Wraps `inner`, with the given options. The two peers need not use the same options.
    pub fn with_options(inner: T, options: &Options) -> Self {
        let decompressor = MessageDecompressor::in_slices(options, &TIME_SLICE);
        let outgoing = Outgoing {
            compressor: MessageCompressor::in_slices(options, &TIME_SLICE),
            rest: Bytes::new(),
            batch: Vec::new(),
            written: 0,
            slice: TIME_SLICE,
            stage: Stage::Open,
            finished: false,
        };
        let incoming = Incoming { decompressor, input: Input::owned(), slice: TIME_SLICE, next: Next::Read };
        Self { io: Io::new(inner), incoming, outgoing }
    }

    /// Makes it an error for the input to end without the end marker that the peer writes on closing.
    #[must_use]
    pub fn require_end_marker(mut self) -> Self {
        self.incoming.decompressor = self.incoming.decompressor.require_end_marker();
        self
    }

    /// Makes the next message sent start a new frame, so that its size does not depend on the messages before it.
    pub fn start_afresh(&mut self) {
        self.outgoing.compressor.start_afresh();
    }

    /// Frees all memory that can be rebuilt, as [`MlzCodec::shrink`](crate::codec::MlzCodec::shrink) does, and the
    /// buffers too. The next send rebuilds it, and yields as it does so.
    pub fn shrink(&mut self) {
        self.incoming.decompressor.shrink();
        self.incoming.input.shrink();
        self.outgoing.compressor.shrink();
        memory::trim(&mut self.outgoing.batch);
    }

    /// The sending side, with its byte counts.
    pub fn compressor(&self) -> &MessageCompressor {
        &self.outgoing.compressor
    }

    /// The receiving side, with its byte counts.
    pub fn decompressor(&self) -> &MessageDecompressor {
        &self.incoming.decompressor
    }

    /// The inner object.
    pub fn get_ref(&self) -> &T {
        self.io.get_ref()
    }

    /// The inner object. Reading from it or writing to it breaks the stream.
    pub fn get_mut(&mut self) -> &mut T {
        self.io.get_mut()
    }

    /// The inner object, pinned. The warning of [`get_mut`](Self::get_mut) applies.
    pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut T> {
        self.project().io.pinned()
    }

    /// Returns the inner object. Bytes that were read ahead or not yet passed on are lost.
    pub fn into_inner(self) -> T {
        self.io.into_inner()
    }
}

impl<T: AsyncRead> Incoming<T> {
    fn poll_message(&mut self, mut io: Pin<&mut Io<T>>, cx: &mut Context<'_>) -> Poll<io::Result<Option<Bytes>>> {
        while self.next != Next::End {
            ready!(self.slice.poll_call(cx));
            let mut input = &[][..];
            if self.next == Next::Read {
                input = match ready!(self.input.poll_fill(io.as_mut(), cx)) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => return Poll::Ready(Err(error)),
                    // A transport may repeat its error forever. rustls does, if the peer closes without `close_notify`.
                    result => result.inspect_err(|_| self.next = Next::End)?,
                };
            }
            // Assume that the stream ends here, so that it does if either call below fails.
            if std::mem::replace(&mut self.next, Next::End) == Next::Read && input.is_empty() {
                self.decompressor.finish()?;
                break;
            }
            let offered = input.len();
            let received = self.decompressor.step(&mut input, &mut self.slice)?;
            let taken = offered - input.len();
            self.input.consume(io.as_mut(), taken);
            self.next = if matches!(received, Received::Unfinished) { Next::Decode } else { Next::Read };
            if let Received::Message(message) = received {
                return Poll::Ready(Ok(Some(message.into())));
            }
        }
        Poll::Ready(Ok(None))
    }
}

impl Outgoing {
    /// Compresses the current message, and writes until fewer than `kept_bytes` are waiting.
    fn poll_drain(
        &mut self,
        mut io: Pin<&mut impl Sink>,
        cx: &mut Context<'_>,
        kept_bytes: usize,
    ) -> Poll<io::Result<()>> {
        loop {
            let is_busy = self.compressor.is_busy();
            if self.batch.len() >= if is_busy { BATCH_BYTES } else { kept_bytes } {
                let waiting = &self.batch[self.written..];
                match ready!(poll_retrying(&mut self.slice, cx, |cx| io.as_mut().poll_write(cx, waiting)))? {
                    0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                    count => self.written += count.min(waiting.len()),
                }
                if self.written == self.batch.len() {
                    self.batch.clear();
                    self.written = 0;
                }
            } else if is_busy {
                ready!(self.slice.poll_call(cx));
                let taken = self.compressor.step(&self.rest, &mut self.batch, &mut self.slice)?;
                self.rest.advance(taken);
                if self.rest.is_empty() {
                    // An empty `Bytes` may still own its memory.
                    self.rest = Bytes::new();
                }
            } else {
                return Poll::Ready(Ok(()));
            }
        }
    }

    fn poll_flush(&mut self, mut io: Pin<&mut impl Sink>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.stage != Stage::Open {
            return Poll::Ready(Ok(()));
        }
        ready!(self.poll_drain(io.as_mut(), cx, 1))?;
        poll_retrying(&mut self.slice, cx, |cx| io.as_mut().poll_flush(cx))
    }
}

impl<T: AsyncRead> futures_core::Stream for MessageStream<T> {
    type Item = io::Result<Bytes>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let this = self.project();
        this.incoming.poll_message(this.io, cx).map(Result::transpose)
    }
}

impl<T: AsyncWrite> futures_sink::Sink<Bytes> for MessageStream<T> {
    type Error = io::Error;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.outgoing.poll_drain(this.io, cx, BATCH_BYTES)
    }

    fn start_send(self: Pin<&mut Self>, message: Bytes) -> io::Result<()> {
        let outgoing = self.project().outgoing;
        if outgoing.finished {
            return Err(io::Error::new(io::ErrorKind::BrokenPipe, "the mlz message stream was closed"));
        } else if outgoing.compressor.is_busy() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "`start_send` must follow `poll_ready`"));
        }
        outgoing.compressor.begin_message(&message)?;
        outgoing.rest = message;
        Ok(())
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.outgoing.poll_flush(this.io, cx)
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        let (mut io, outgoing) = (this.io, this.outgoing);
        if !outgoing.finished {
            ready!(outgoing.poll_drain(io.as_mut(), cx, BATCH_BYTES))?;
            outgoing.compressor.begin_finish();
            outgoing.finished = true;
        }
        ready!(outgoing.poll_flush(io.as_mut(), cx))?;
        outgoing.stage.poll_close(&mut outgoing.slice, cx, |cx| io.as_mut().pinned().poll_shutdown(cx))
    }
}

impl<T: fmt::Debug> fmt::Debug for MessageStream<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MessageStream")
            .field("inner", self.get_ref())
            .field("compressor", self.compressor())
            .field("decompressor", self.decompressor())
            .finish()
    }
}
