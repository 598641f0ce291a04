//! The readers and writers for `std::io`.

use std::io::{self, BufRead, Read, Write};
use std::pin::Pin;

use super::inner::{Inner, complete};
use crate::Flush;
use crate::io::adapter::{ReadPump, WritePump, family_methods};
use crate::io::engine::{Compress, Decompress, Engine};
use crate::io::time_slice::TimeSlice;

/// A writer that compresses what it is given into `W`.
///
/// Call [`finish`](Self::finish) when done. Dropping the writer sends the pending bytes if it can, but no end marker,
/// so that an aborted stream never looks complete.
///
/// [`flush`](Write::flush) makes all earlier bytes decodable at once and ends a message. It keeps the window and the
/// model, so it costs only a few bytes.
///
/// ```
/// use std::io::Write;
///
/// let mut writer = mlz::MlzWriter::new(Vec::new());
/// writer.write_all(b"to be or not to be")?;
/// let packed = writer.finish()?;
/// assert_eq!(mlz::decompress(&packed)?, b"to be or not to be");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// An error from `W` is passed on and loses nothing: a write that fails took none of its buffer, and can be retried.
pub struct MlzWriter<W: Write> {
    io: Inner<W>,
    pump: WritePump<Compress>,
}

impl<W: Write> MlzWriter<W> {
    /// Makes dropping the writer finish the frame, for code that takes a writer and never gives it back.
    ///
    /// Errors are then lost, and an early return looks like a complete stream. The frame is still left unfinished if
    /// the thread is panicking or the last write failed.
    #[must_use]
    pub fn auto_finish(mut self) -> Self {
        self.io.auto_finish = true;
        self
    }

    /// Writes the pending bytes and the end marker. Then flushes the inner writer, and returns it.
    ///
    /// # Errors
    /// As for [`try_finish`](Self::try_finish), which keeps the writer for another try.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish().map(|()| self.into_inner())
    }

    /// Writes the pending bytes and the end marker. Then flushes the inner writer.
    ///
    /// A second call adds no byte, and a later write starts a new frame.
    ///
    /// # Errors
    /// The stream's, or the inner writer's. After `WouldBlock`, call it again.
    pub fn try_finish(&mut self) -> io::Result<()> {
        complete(|cx| self.pump.poll_finish(Pin::new(&mut self.io), cx))
    }

    /// Abandons the stream, and returns the inner object. Any buffered bytes are lost.
    ///
    /// To complete the stream, finish it first.
    pub fn into_inner(mut self) -> W {
        self.io.take()
    }
}

impl<W: Write> Write for MlzWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.io.write_through(&mut self.pump, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.io.flush_through(&mut self.pump, Flush::Message)
    }
}

impl<W: Write> Drop for MlzWriter<W> {
    fn drop(&mut self) {
        self.io.flush_on_drop(&mut self.pump);
    }
}

/// A reader that decompresses what it reads from `R`.
///
/// Concatenated frames are read as one stream. No byte is released before its block's checksum matches, and every verified byte is
/// released before the reader waits for more input or reports an error.
///
/// ```
/// use std::io::{BufRead, Read};
///
/// let mut packed = mlz::compress(b"first line\nsecond line\n")?;
/// let lines: Vec<_> = mlz::MlzReader::new(&packed[..]).lines().collect::<Result<_, _>>()?;
/// assert_eq!(lines, ["first line", "second line"]);
///
/// // A frame inside another format.
/// packed.extend_from_slice(b"trailer");
/// let mut reader = mlz::MlzReader::from_buf_read(&packed[..], &mlz::Options::new()).single_frame();
/// reader.read_to_end(&mut Vec::new())?;
/// assert_eq!(reader.into_inner(), b"trailer");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// Input that ends before the end marker is [`UnexpectedEof`](io::ErrorKind::UnexpectedEof). Damage, another format
/// and an exceeded limit are [`InvalidData`](io::ErrorKind::InvalidData). After any of these, every read fails. An error from `R`
/// is passed on and loses nothing, so the read can be retried.
pub struct MlzReader<R> {
    io: Inner<R>,
    pump: ReadPump<Inner<R>, Decompress>,
}

impl<R: Read> Read for MlzReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        complete(|cx| self.pump.poll_read_slice(Pin::new(&mut self.io), cx, buffer))
    }
}

impl<R: Read> BufRead for MlzReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        complete(|cx| self.pump.poll_fill(Pin::new(&mut self.io), cx))
    }

    fn consume(&mut self, count: usize) {
        self.pump.engine.consume(count);
    }
}

/// A writer that decompresses what it is given into `W`.
///
/// Each block is passed on as soon as its checksum matches. Call [`finish`](Self::finish) when done: no other call can
/// tell that the stream was truncated.
///
/// ```
/// use std::io::Write;
///
/// let mut writer = mlz::DecompressingWriter::new(Vec::new());
/// writer.write_all(&mlz::compress(b"to be or not to be")?)?;
/// assert_eq!(writer.finish()?, b"to be or not to be");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// As for [`MlzReader`]. A write that fails took none of its buffer.
pub struct DecompressingWriter<W: Write> {
    io: Inner<W>,
    pump: WritePump<Decompress>,
}

impl<W: Write> DecompressingWriter<W> {
    /// Writes the pending bytes, and checks that the input ended with a whole frame.
    /// Then flushes the inner writer, and returns it.
    ///
    /// # Errors
    /// As for [`try_finish`](Self::try_finish), which keeps the writer for another try.
    pub fn finish(mut self) -> io::Result<W> {
        self.try_finish().map(|()| self.into_inner())
    }

    /// Writes the pending bytes, and checks that the input ended with a whole frame.
    /// Then flushes the inner writer.
    ///
    /// A second call adds no byte, and a later write starts a new frame.
    ///
    /// # Errors
    /// The stream's, or the inner writer's. After `WouldBlock`, call it again.
    pub fn try_finish(&mut self) -> io::Result<()> {
        complete(|cx| self.pump.poll_finish(Pin::new(&mut self.io), cx))
    }

    /// Abandons the stream, and returns the inner object. Any buffered bytes are lost.
    ///
    /// To complete the stream, finish it first.
    pub fn into_inner(mut self) -> W {
        self.io.take()
    }
}

impl<W: Write> Write for DecompressingWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.io.write_through(&mut self.pump, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.io.flush_through(&mut self.pump, Flush::Message)
    }
}

impl<W: Write> Drop for DecompressingWriter<W> {
    fn drop(&mut self) {
        self.io.flush_on_drop(&mut self.pump);
    }
}

/// A reader that compresses what it reads from `R` into one frame, for example the body of an upload.
///
/// ```
/// use std::io::Read;
///
/// let mut packed = Vec::new();
/// mlz::CompressingReader::new(&b"to be or not to be"[..]).read_to_end(&mut packed)?;
/// assert_eq!(mlz::decompress(&packed)?, b"to be or not to be");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct CompressingReader<R> {
    io: Inner<R>,
    pump: ReadPump<Inner<R>, Compress>,
}

impl<R: Read> Read for CompressingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        complete(|cx| self.pump.poll_read_slice(Pin::new(&mut self.io), cx, buffer))
    }
}

impl<R: Read> BufRead for CompressingReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        complete(|cx| self.pump.poll_fill(Pin::new(&mut self.io), cx))
    }

    fn consume(&mut self, count: usize) {
        self.pump.engine.consume(count);
    }
}

/// A connection that compresses what is written to `T`, and decompresses what is read from it.
///
/// It writes as [`MlzWriter`] does and reads as [`MlzReader`] does, with the same
/// errors. Flush before you wait for a reply. Call [`try_finish`](Self::try_finish) when done, or the peer will
/// report a truncated stream.
///
/// ```
/// use std::io::{Read, Write};
/// use std::net::{TcpListener, TcpStream};
///
/// let listener = TcpListener::bind("127.0.0.1:0")?;
/// let mut client = mlz::MlzStream::new(TcpStream::connect(listener.local_addr()?)?);
/// let mut server = mlz::MlzStream::new(listener.accept()?.0);
///
/// client.write_all(b"ping")?;
/// client.flush()?;
/// let mut word = [0; 4];
/// server.read_exact(&mut word)?;
/// server.write_all(&word)?;
/// server.try_finish()?;
/// drop(server);
/// assert_eq!(std::io::read_to_string(client)?, "ping");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct MlzStream<T: Write> {
    io: Inner<T>,
    reading: ReadPump<Inner<T>, Decompress>,
    writing: WritePump<Compress>,
}

impl<T: Write> MlzStream<T> {
    /// Writes the pending bytes and the end marker. Then flushes the inner writer.
    ///
    /// A second call adds no byte, and a later write starts a new frame.
    ///
    /// # Errors
    /// The stream's, or the inner writer's. After `WouldBlock`, call it again.
    pub fn try_finish(&mut self) -> io::Result<()> {
        complete(|cx| self.writing.poll_finish(Pin::new(&mut self.io), cx))
    }

    /// Abandons the stream, and returns the inner object. Any buffered bytes are lost.
    ///
    /// To complete the stream, finish it first.
    pub fn into_inner(mut self) -> T {
        self.io.take()
    }
}

impl<T: Write> Write for MlzStream<T> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.io.write_through(&mut self.writing, bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.io.flush_through(&mut self.writing, Flush::Message)
    }
}

impl<T: Write> Drop for MlzStream<T> {
    fn drop(&mut self) {
        self.io.flush_on_drop(&mut self.writing);
    }
}

impl<T: Read + Write> Read for MlzStream<T> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        complete(|cx| self.reading.poll_read_slice(Pin::new(&mut self.io), cx, buffer))
    }
}

impl<T: Read + Write> BufRead for MlzStream<T> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        complete(|cx| self.reading.poll_fill(Pin::new(&mut self.io), cx))
    }

    fn consume(&mut self, count: usize) {
        self.reading.engine.consume(count);
    }
}

family_methods!( Inner: Write, BufRead, TimeSlice::ENDLESS);
