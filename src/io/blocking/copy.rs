//! Compresses or decompresses all of a reader into a writer.

use std::io::{self, Read, Write};

use super::adapters::{DecompressingWriter, MlzWriter};
use crate::Options;

/// Compresses all of `reader` into one frame, flushes `writer`, and returns the count of bytes written to it.
///
/// ```
/// let (options, mut packed, mut text) = (mlz::Options::new(), Vec::new(), Vec::new());
/// mlz::compress_stream(&b"to be or not to be"[..], &mut packed, &options)?;
/// assert_eq!(mlz::decompress_stream(&packed[..], &mut text, &options)?, 18);
/// assert_eq!(text, b"to be or not to be");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// The reader's or the writer's, or lack of memory. The frame is then left unfinished.
pub fn compress_stream(mut reader: impl Read, writer: impl Write, options: &Options) -> io::Result<u64> {
    let mut writer = MlzWriter::with_options(writer, options);
    io::copy(&mut reader, &mut writer)?;
    writer.try_finish().map(|()| writer.total_out())
}

/// Decompresses all of `reader` within the limits of `options`, flushes `writer`, and returns the count of bytes
/// written to it.
///
/// # Errors
/// The reader's or the writer's, or one of [`MlzReader`](crate::MlzReader)'s. Every verified byte is written first.
pub fn decompress_stream(mut reader: impl Read, writer: impl Write, options: &Options) -> io::Result<u64> {
    let mut writer = DecompressingWriter::with_options(writer, options);
    io::copy(&mut reader, &mut writer)?;
    writer.try_finish().map(|()| writer.total_out())
}
