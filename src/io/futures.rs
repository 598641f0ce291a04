//! Adapters for the `AsyncRead`, `AsyncBufRead` and `AsyncWrite` of futures, which smol also uses.
//!
//! They work on the polling thread, and yield after about a millisecond's worth. Cancelling a read, a write or a flush
//! loses nothing.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use futures_io::{AsyncBufRead, AsyncRead, AsyncWrite};

use crate::io::adapter::{Engine, Pull, Push, Source, Transport, Turn, async_adapters, async_duplex};

enum Futures {}
type Io<T> = Transport<T, Futures>;

const TURN: Turn = Turn::bounded(|cx, _| cx.waker().wake_by_ref());

impl<R: AsyncRead> Source for Io<R> {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        self.pinned().poll_read(cx, buffer)
    }
}

macro_rules! impl_read {
    ($name:ident, $pump:ident) => {
        impl<R: AsyncRead> AsyncRead for $name<R> {
            fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
                let this = self.project();
                this.$pump.poll_read(this.io, cx, buffer.len(), |bytes| buffer[..bytes.len()].copy_from_slice(bytes))
            }
        }
    };
}

async_adapters! {
    poll_close;

    /// ```
    /// use futures::io::AsyncWriteExt;
    ///
    /// # futures::executor::block_on(async {
    /// let mut writer = mlz::futures::MlzWriter::new(Vec::new());
    /// writer.write_all(b"to be or not to be").await?;
    /// writer.close().await?;
    /// assert_eq!(mlz::decompress(writer.get_ref())?, b"to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    MlzWriter;

    /// ```
    /// use futures::io::AsyncReadExt;
    ///
    /// # futures::executor::block_on(async {
    /// let (packed, mut text) = (mlz::compress(b"to be or not to be")?, String::new());
    /// mlz::futures::MlzReader::new(&packed[..]).read_to_string(&mut text).await?;
    /// assert_eq!(text, "to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    MlzReader;

    /// ```
    /// use futures::io::AsyncReadExt;
    ///
    /// # futures::executor::block_on(async {
    /// let mut packed = Vec::new();
    /// mlz::futures::CompressingReader::new(&b"to be or not to be"[..]).read_to_end(&mut packed).await?;
    /// assert_eq!(mlz::decompress(&packed)?, b"to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    CompressingReader;

    /// ```
    /// use futures::io::AsyncWriteExt;
    ///
    /// # futures::executor::block_on(async {
    /// let mut writer = mlz::futures::DecompressingWriter::new(Vec::new());
    /// writer.write_all(&mlz::compress(b"to be or not to be")?).await?;
    /// assert_eq!(writer.finish().await?, b"to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    DecompressingWriter;
}

async_duplex! {
    poll_close;

    /// ```
    /// use futures::io::{AsyncReadExt, AsyncWriteExt, Cursor};
    ///
    /// # futures::executor::block_on(async {
    /// let (mut stream, mut text) = (mlz::futures::MlzStream::new(Cursor::new(Vec::new())), String::new());
    /// stream.write_all(b"to be or not to be").await?;
    /// stream.close().await?;
    /// stream.get_mut().set_position(0);
    /// stream.read_to_string(&mut text).await?;
    /// assert_eq!(text, "to be or not to be");
    /// # std::io::Result::Ok(()) })?;
    /// # std::io::Result::Ok(())
    /// ```
    MlzStream;
}
