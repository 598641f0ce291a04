//! The blocking readers.

use std::io::{self, BufRead, Read};
use std::pin::Pin;
use std::task::{Context, Poll};

use super::poll::complete;
use crate::io::adapter::{
    BufSource, Compress, Decompress, Engine, Pull, Source, Turn, common_methods, compressing_reader_methods,
    decompressing_reader_methods, reader_methods,
};

/// A reader that decompresses what it reads from `R`.
///
/// Joined frames read as one stream. No byte is released before its block's checksum holds, and every verified byte is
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
/// and a limit are [`InvalidData`](io::ErrorKind::InvalidData). After any of these, every read fails. An error from `R`
/// is passed on and loses nothing, so the read can be retried.
pub struct MlzReader<R> {
    io: Inlet<R>,
    pump: Pull<Inlet<R>, Decompress>,
}

/// A reader that compresses what it reads from `R` into one frame, as for the body of an upload.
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
    io: Inlet<R>,
    pump: Pull<Inlet<R>, Compress>,
}

macro_rules! reader {
    ($name:ident, $own_methods:ident) => {
        common_methods!($name<R>, Inlet, Pull, Turn::ENDLESS);

        impl<R> $name<R> {
            reader_methods!(BufRead);
            $own_methods!();
        }

        reading!($name<R>, pump);
    };
}

/// The reading traits, for an adapter with a `Pull` in the given field.
macro_rules! reading {
    ($name:ident<$inner:ident $(: $bound:path)?>, $pump:ident) => {
        impl<$inner: Read $(+ $bound)?> Read for $name<$inner> {
            fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
                let room = buffer.len();
                let deliver = |bytes: &[u8]| buffer[..bytes.len()].copy_from_slice(bytes);
                complete(|cx| self.$pump.poll_read(Pin::new(&mut self.io), cx, room, deliver))
            }
        }

        impl<$inner: Read $(+ $bound)?> BufRead for $name<$inner> {
            fn fill_buf(&mut self) -> io::Result<&[u8]> {
                complete(|cx| self.$pump.poll_fill(Pin::new(&mut self.io), cx))
            }

            fn consume(&mut self, count: usize) {
                self.$pump.engine.consume(count);
            }
        }
    };
}

pub(super) use reading;

reader!(MlzReader, decompressing_reader_methods);
reader!(CompressingReader, compressing_reader_methods);

struct Inlet<R>(R);

// The reader is never pinned itself, so it need not be `Unpin`.
impl<R> Unpin for Inlet<R> {}

impl<R> Inlet<R> {
    fn new(reader: R) -> Self {
        Self(reader)
    }

    fn get_ref(&self) -> &R {
        &self.0
    }

    fn get_mut(&mut self) -> &mut R {
        &mut self.0
    }

    fn replace(&mut self, reader: R) -> R {
        std::mem::replace(&mut self.0, reader)
    }

    fn into_inner(self) -> R {
        self.0
    }
}

impl<R: Read> Source for Inlet<R> {
    fn poll_read(mut self: Pin<&mut Self>, _: &mut Context<'_>, buffer: &mut [u8]) -> Poll<io::Result<usize>> {
        Poll::Ready(self.0.read(buffer))
    }
}

impl<R: BufRead> BufSource for Inlet<R> {
    fn poll_fill<'a>(self: Pin<&'a mut Self>, _: &mut Context<'_>) -> Poll<io::Result<&'a [u8]>> {
        Poll::Ready(Pin::into_inner(self).0.fill_buf())
    }

    fn consume(mut self: Pin<&mut Self>, count: usize) {
        self.0.consume(count);
    }
}
