//! The readers and writers.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll};

use ::tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};

use super::share::TURN;
use crate::io::adapter::{Engine, Pull, Push, Source, Transport, async_adapters, async_duplex};

pub(super) enum Tokio {}
pub(super) type Io<T> = Transport<T, Tokio>;

impl<R: AsyncRead> Source for Io<R> {
    fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        let mut buffer = ReadBuf::new(buffer);
        self.pinned().poll_read(cx, &mut buffer).map_ok(|()| buffer.filled().len())
    }
}

macro_rules! impl_read {
    ($name:ident, $pump:ident) => {
        impl<R: AsyncRead> AsyncRead for $name<R> {
            fn poll_read(self: Pin<&mut Self>, cx: &mut Context<'_>, buffer: &mut ReadBuf<'_>) -> Poll<io::Result<()>> {
                let this = self.project();
                this.$pump.poll_read(this.io, cx, buffer.remaining(), |bytes| buffer.put_slice(bytes)).map_ok(drop)
            }
        }
    };
}

async_adapters! {
    poll_shutdown;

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
    MlzWriter;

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
    MlzReader;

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
    CompressingReader;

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
    DecompressingWriter;
}

async_duplex! {
    poll_shutdown;

    /// hyper must be 1.13 or later: 1.8 closes a connection whose write has yielded, and so cuts responses short.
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
    MlzStream;
}
