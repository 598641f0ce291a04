//! The blocking writers.

use std::io::{self, Write};
use std::pin::Pin;

use super::outlet::Outlet;
use super::poll::complete;
use crate::io::adapter::{Compress, Decompress, Push, Turn, common_methods, compressing_writer_methods};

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
    io: Outlet<W>,
    pump: Push<Compress>,
}

/// A writer that decompresses what it is given into `W`.
///
/// Each block is passed on as soon as its checksum holds. Call [`finish`](Self::finish) when done: nothing else can
/// tell that the stream was cut.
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
/// As for [`MlzReader`](crate::MlzReader). A write that fails took none of its buffer.
pub struct DecompressingWriter<W: Write> {
    io: Outlet<W>,
    pump: Push<Decompress>,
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

    compressing_writer_methods!();
}

macro_rules! writer {
    ($name:ident, $finishes:literal) => {
        common_methods!($name<W: Write>, Outlet, Push, Turn::ENDLESS);

        impl<W: Write> $name<W> {
            #[doc = $finishes]
            /// Then flushes the inner writer, and returns it.
            ///
            /// # Errors
            /// As for [`try_finish`](Self::try_finish), which keeps the writer for another try.
            pub fn finish(mut self) -> io::Result<W> {
                self.try_finish()?;
                Ok(self.into_inner())
            }
        }

        writing!($name, pump, $finishes);
    };
}

/// Finishing, `Write` and `Drop`, for an adapter with a `Push` in the given field.
macro_rules! writing {
    ($name:ident, $pump:ident, $finishes:literal) => {
        impl<W: Write> $name<W> {
            #[doc = $finishes]
            /// Then flushes the inner writer. A second call adds no byte, and a later write starts a new frame.
            ///
            /// # Errors
            /// The stream's, or the inner writer's. After `WouldBlock`, call it again.
            pub fn try_finish(&mut self) -> io::Result<()> {
                complete(|cx| self.$pump.poll_finish(Pin::new(&mut self.io), cx))
            }

            /// Abandons the stream, with any bytes not yet passed on, and returns the inner writer.
            ///
            /// To complete the stream, finish it first.
            pub fn into_inner(mut self) -> W {
                self.io.take()
            }
        }

        impl<W: Write> Write for $name<W> {
            fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
                let result = complete(|cx| self.$pump.poll_write(Pin::new(&mut self.io), cx, bytes));
                self.io.write_failed = result.is_err();
                result
            }

            fn flush(&mut self) -> io::Result<()> {
                complete(|cx| self.$pump.poll_flush(Pin::new(&mut self.io), cx, $crate::Flush::Message))
            }
        }

        impl<W: Write> Drop for $name<W> {
            fn drop(&mut self) {
                if let Some(flush) = self.io.flush_on_drop() {
                    // There is no one left to report an error to.
                    let _ = complete(|cx| self.$pump.poll_flush(Pin::new(&mut self.io), cx, flush));
                }
            }
        }
    };
}

pub(super) use writing;

writer!(MlzWriter, "Writes the pending bytes and the end marker.");
writer!(DecompressingWriter, "Writes the pending bytes, and checks that the input ended with a whole frame.");
