//! The readers and writers for tokio.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use ::tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};
use pin_project_lite::pin_project;

use super::yielding::TIME_SLICE;
use crate::Flush;
use crate::io::adapter::nonblocking::{Transport, async_methods};
use crate::io::adapter::{BufSource, ReadPump, Sink, Source, WritePump, family_methods};
use crate::io::engine::{Compress, Decompress, Engine};

pub(super) enum Tokio {}
pub(super) type Io<T> = Transport<T, Tokio>;

pin_project! {
    /// A writer that compresses what it is given into `W`: the async [`MlzWriter`](crate::MlzWriter).
    ///
    /// A flush makes all earlier bytes decodable at once, and ends a message. Shutting the writer down finishes the frame
    /// first. Dropping it writes nothing, so that an aborted stream never looks complete.
    ///
    /// `tokio::io::copy` flushes whenever its reader is pending. For a file, use
    /// [`ignore_flushes`](Self::ignore_flushes) with it.
    ///
    /// ```
    /// use tokio::io::AsyncWriteExt;
    ///
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// let mut writer = mlz::tokio::MlzWriter::new(Vec::new());
    /// writer.write_all(b"to be or not to be").await?;
    /// writer.shutdown().await?;
    /// assert_eq!(mlz::decompress(writer.get_ref())?, b"to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    pub struct MlzWriter<W> {
        #[pin]
        io: Io<W>,
        pump: WritePump<Compress>,
    }
}

impl<W: AsyncWrite> AsyncWrite for MlzWriter<W> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let this = self.project();
        this.pump.poll_write(this.io, cx, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.pump.poll_flush(this.io, cx, Flush::Message)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.pump.poll_close(this.io, cx, |io, cx| io.pinned().poll_shutdown(cx))
    }
}

pin_project! {
    /// A writer that decompresses what it is given into `W`: the async [`DecompressingWriter`](crate::DecompressingWriter).
    ///
    /// Finish it or shut it down when done, because no other call can tell that the stream was truncated. If it was, `W` is
    /// flushed and left open.
    ///
    /// ```
    /// use tokio::io::AsyncWriteExt;
    ///
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// let mut writer = mlz::tokio::DecompressingWriter::new(Vec::new());
    /// writer.write_all(&mlz::compress(b"to be or not to be")?).await?;
    /// assert_eq!(writer.finish().await?, b"to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    pub struct DecompressingWriter<W> {
        #[pin]
        io: Io<W>,
        pump: WritePump<Decompress>,
    }
}

impl<W: AsyncWrite> AsyncWrite for DecompressingWriter<W> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let this = self.project();
        this.pump.poll_write(this.io, cx, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.pump.poll_flush(this.io, cx, Flush::Message)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.pump.poll_close(this.io, cx, |io, cx| io.pinned().poll_shutdown(cx))
    }
}

pin_project! {
    /// A connection that compresses what is written to `T` and decompresses what is read from it: the async
    /// [`MlzStream`](crate::MlzStream).
    ///
    /// It writes as [`MlzWriter`] does and reads as [`MlzReader`] does, and neither direction waits for the other. Flush
    /// before you wait for a reply. Shutting it down ends only the writing direction.
    ///
    /// hyper must be 1.13 or later: 1.8 closes a connection whose write has yielded, which truncates responses.
    ///
    /// ```
    /// use mlz::tokio::MlzStream;
    /// use tokio::io::{AsyncReadExt, AsyncWriteExt};
    ///
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// let (near, far) = tokio::io::duplex(1024);
    /// let (mut client, mut server) = (MlzStream::new(near), MlzStream::new(far));
    /// client.write_u32(7).await?;
    /// client.flush().await?;
    /// let number = server.read_u32().await?;
    /// server.write_u32(number + 1).await?;
    /// server.shutdown().await?;
    /// assert_eq!(client.read_u32().await?, 8);
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    pub struct MlzStream<T> {
        #[pin]
        io: Io<T>,
        reading: ReadPump<Io<T>, Decompress>,
        writing: WritePump<Compress>,
    }
}

impl<T: AsyncWrite> AsyncWrite for MlzStream<T> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        let this = self.project();
        this.writing.poll_write(this.io, cx, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.writing.poll_flush(this.io, cx, Flush::Message)
    }

    fn poll_shutdown(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        let this = self.project();
        this.writing.poll_close(this.io, cx, |io, cx| io.pinned().poll_shutdown(cx))
    }
}

pin_project! {
    /// A reader that decompresses what it reads from `R`: the async [`MlzReader`](crate::MlzReader), with the same errors.
    ///
    /// ```
    /// use tokio::io::AsyncReadExt;
    ///
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// let (packed, mut text) = (mlz::compress(b"to be or not to be")?, String::new());
    /// mlz::tokio::MlzReader::new(&packed[..]).read_to_string(&mut text).await?;
    /// assert_eq!(text, "to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    pub struct MlzReader<R> {
        #[pin]
        io: Io<R>,
        pump: ReadPump<Io<R>, Decompress>,
    }
}

pin_project! {
    /// A reader that compresses what it reads from `R` into one frame, for example an HTTP body.
    ///
    /// It returns nothing until a block is full. For live events, use [`flush_when_idle`](Self::flush_when_idle).
    ///
    /// ```
    /// use tokio::io::AsyncReadExt;
    ///
    /// # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
    /// let mut packed = Vec::new();
    /// mlz::tokio::CompressingReader::new(&b"to be or not to be"[..]).read_to_end(&mut packed).await?;
    /// assert_eq!(mlz::decompress(&packed)?, b"to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    pub struct CompressingReader<R> {
        #[pin]
        io: Io<R>,
        pump: ReadPump<Io<R>, Compress>,
    }
}

/// Implements the reading traits for each adapter, given the field that holds its `ReadPump`.
macro_rules! impl_reading {
    ($($name:ident.$pump:ident),+) => {$(
        impl<R: AsyncRead> AsyncRead for $name<R> {
            fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
                let this = self.project();
                this.$pump.poll_read(this.io, cx, buffer.remaining(), |bytes| buffer.put_slice(bytes)).map_ok(drop)
            }
        }

        impl<R: AsyncRead> AsyncBufRead for $name<R> {
            fn poll_fill_buf(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
                let this = self.project();
                this.$pump.poll_fill(this.io, cx)
            }

            fn consume(self: Pin<&mut Self>, count: usize) {
                self.project().$pump.engine.consume(count);
            }
        }
    )+};
}

impl_reading!(MlzReader.pump, CompressingReader.pump, MlzStream.reading);
family_methods!(Io, AsyncBufRead, TIME_SLICE);
async_methods!();

impl<R: AsyncRead> Source for Io<R> {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        let mut buffer = ReadBuf::new(buffer);
        self.pinned().poll_read(cx, &mut buffer).map_ok(|()| buffer.filled().len())
    }
}

impl<R: AsyncBufRead> BufSource for Io<R> {
    fn poll_fill<'a>(self: Pin<&'a mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<&'a [u8]>> {
        self.pinned().poll_fill_buf(cx)
    }

    fn consume(self: Pin<&mut Self>, count: usize) {
        self.pinned().consume(count);
    }
}

impl<W: AsyncWrite> Sink for Io<W> {
    fn poll_write(self: Pin<&mut Self>, cx: &mut Context<'_>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.pinned().poll_write(cx, bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        self.pinned().poll_flush(cx)
    }
}
