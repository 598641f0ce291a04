//! The async adapters. The tokio and futures traits differ only in `poll_read` and in one method's name.

use std::marker::PhantomData;
use std::pin::Pin;

pin_project_lite::pin_project! {
    /// An inner object, marked with the family whose traits make it a `Source` or a `Sink`.
    pub(crate) struct Transport<T, Family> {
        #[pin]
        inner: T,
        family: PhantomData<Family>,
    }
}

impl<T, Family> Transport<T, Family> {
    pub fn new(inner: T) -> Self {
        Self { inner, family: PhantomData }
    }

    pub fn get_ref(&self) -> &T {
        &self.inner
    }

    pub fn get_mut(&mut self) -> &mut T {
        &mut self.inner
    }

    pub fn pinned(self: Pin<&mut Self>) -> Pin<&mut T> {
        self.project().inner
    }

    pub fn replace(&mut self, inner: T) -> T {
        std::mem::replace(&mut self.inner, inner)
    }

    pub fn into_inner(self) -> T {
        self.inner
    }
}

/// Declares an adapter. `Io`, the family's `Transport`, and its `TURN` must be in scope.
macro_rules! async_adapter {
    ($(#[$doc:meta])* $name:ident<$inner:ident>, $pump:ident<$($argument:ty),+>) => {
        pin_project_lite::pin_project! {
            $(#[$doc])*
            pub struct $name<$inner> {
                #[pin]
                io: Io<$inner>,
                pump: $pump<$($argument),+>,
            }
        }

        $crate::io::adapter::common_methods!($name<$inner>, Io, $pump, TURN);

        impl<$inner> $name<$inner> {
            /// The inner object, pinned. The warning of [`get_mut`](Self::get_mut) applies.
            pub fn get_pin_mut(self: Pin<&mut Self>) -> Pin<&mut $inner> {
                self.project().io.pinned()
            }
        }
    };
}

/// Declares a family's four adapters, given the name of its method for closing and an example for each.
///
/// The family's three traits must be in scope, with `impl_read!`, which implements its `AsyncRead` for an adapter.
macro_rules! async_adapters {
    ($close:ident; $(#[$a:meta])* MlzWriter; $(#[$b:meta])* MlzReader;
     $(#[$c:meta])* CompressingReader; $(#[$d:meta])* DecompressingWriter;) => {
        impl<R: AsyncBufRead> $crate::io::adapter::BufSource for Io<R> {
            fn poll_fill<'a>(self: Pin<&'a mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&'a [u8]>> {
                self.pinned().poll_fill_buf(cx)
            }

            fn consume(self: Pin<&mut Self>, count: usize) {
                self.pinned().consume(count);
            }
        }

        impl<W: AsyncWrite> $crate::io::adapter::Sink for Io<W> {
            fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
                self.pinned().poll_write(cx, bytes)
            }

            fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
                self.pinned().poll_flush(cx)
            }
        }

        $crate::io::adapter::async_writer! {
            /// A writer that compresses what it is given into `W`: the async [`MlzWriter`](crate::MlzWriter).
            ///
            /// A flush makes all earlier bytes decodable at once and ends a message. Shutting the writer down finishes
            /// the frame first. Dropping it writes nothing, so that an aborted stream never looks complete.
            ///
            $(#[$a])*
            MlzWriter, Compress, $close, "Writes the pending bytes and the end marker."
        }

        impl<W> MlzWriter<W> {
            $crate::io::adapter::compressing_writer_methods!();
        }

        $crate::io::adapter::async_reader! {
            /// A reader that decompresses what it reads from `R`: the async [`MlzReader`](crate::MlzReader), with the
            /// same errors.
            ///
            $(#[$b])*
            MlzReader, Decompress, decompressing_reader_methods
        }
        $crate::io::adapter::async_reader! {
            /// A reader that compresses what it reads from `R` into one frame, as for an HTTP body.
            ///
            /// It gives nothing until a block is full. For live events, use [`flush_when_idle`](Self::flush_when_idle).
            ///
            $(#[$c])*
            CompressingReader, Compress, compressing_reader_methods
        }
        $crate::io::adapter::async_writer! {
            /// A writer that decompresses what it is given into `W`: the async
            /// [`DecompressingWriter`](crate::DecompressingWriter).
            ///
            /// Finish it or shut it down when done: nothing else can tell that the stream was cut. If it was, `W` is
            /// flushed and left open.
            ///
            $(#[$d])*
            DecompressingWriter, Decompress, $close,
            "Writes the pending bytes, and checks that the input ended with a whole frame."
        }
    };
}

macro_rules! async_reader {
    ($(#[$doc:meta])* $name:ident, $engine:ident, $own_methods:ident) => {
        $crate::io::adapter::async_adapter!($(#[$doc])* $name<R>, Pull<Io<R>, $crate::io::adapter::$engine>);

        impl<R> $name<R> {
            $crate::io::adapter::reader_methods!(AsyncBufRead);
            $crate::io::adapter::$own_methods!();
        }

        $crate::io::adapter::async_reading!($name, pump);
    };
}

/// The reading traits, for an adapter with a `Pull` in the given field.
macro_rules! async_reading {
    ($name:ident, $pump:ident) => {
        impl_read!($name, $pump);

        impl<R: AsyncRead> AsyncBufRead for $name<R> {
            fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
                let this = self.project();
                this.$pump.poll_fill(this.io, cx)
            }

            fn consume(self: Pin<&mut Self>, count: usize) {
                $crate::io::adapter::Engine::consume(&mut self.project().$pump.engine, count);
            }
        }
    };
}

macro_rules! async_writer {
    ($(#[$doc:meta])* $name:ident, $engine:ident, $close:ident, $finishes:literal) => {
        $crate::io::adapter::async_adapter!($(#[$doc])* $name<W>, Push<$crate::io::adapter::$engine>);

        impl<W> $name<W> {
            /// Abandons the stream, with any bytes not yet passed on, and returns the inner writer.
            ///
            /// To complete the stream, call [`finish`](Self::finish) instead.
            pub fn into_inner(self) -> W {
                self.io.into_inner()
            }
        }

        impl<W: AsyncWrite> $name<W> {
            #[doc = $finishes]
            /// Then flushes the inner writer, and returns it still open.
            ///
            /// # Errors
            /// As for [`try_finish`](Self::try_finish), which keeps the writer for another try.
            pub async fn finish(mut self) -> io::Result<W>
            where
                W: Unpin,
            {
                self.try_finish().await?;
                Ok(self.into_inner())
            }
        }

        $crate::io::adapter::async_writing!($name, pump, $close, $finishes);
    };
}

/// Finishing and the writing trait, for an adapter with a `Push` in the given field.
macro_rules! async_writing {
    ($name:ident, $pump:ident, $close:ident, $finishes:literal) => {
        impl<W: AsyncWrite> $name<W> {
            #[doc = $finishes]
            /// Then flushes the inner writer, and leaves it open. A second call adds no byte, and a later write starts
            /// a new frame. Cancelling it loses nothing.
            ///
            /// # Errors
            /// The stream's, or the inner writer's.
            pub async fn try_finish(&mut self) -> io::Result<()>
            where
                W: Unpin,
            {
                std::future::poll_fn(|cx| Pin::new(&mut *self).poll_finish(cx)).await
            }

            /// The polling form of [`try_finish`](Self::try_finish), which also serves a writer that is not `Unpin`.
            pub fn poll_finish(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
                let this = self.project();
                this.$pump.poll_finish(this.io, cx)
            }
        }

        impl<W: AsyncWrite> AsyncWrite for $name<W> {
            fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
                let this = self.project();
                this.$pump.poll_write(this.io, cx, bytes)
            }

            fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
                let this = self.project();
                this.$pump.poll_flush(this.io, cx, $crate::Flush::Message)
            }

            fn $close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
                let this = self.project();
                this.$pump.poll_close(this.io, cx, |io, cx| io.pinned().$close(cx))
            }
        }
    };
}

pub(crate) use {async_adapter, async_adapters, async_reader, async_reading, async_writer, async_writing};
