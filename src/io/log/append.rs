//! Opening a file so that a new frame can follow what an earlier writer left.

use std::fs::File;
use std::io::{self, Seek, SeekFrom};
use std::path::Path;

use super::repair::Repair;
use super::system::{LOCK_TIMEOUT, open_locked};
use crate::Options;

/// Opens or creates a compressed file for any writer to append to, and finishes its last frame if that is unfinished.
///
/// A writer that is killed or dropped leaves its frame without an end marker, and a frame written after that could only
/// be [salvaged](crate::Decoder::salvage). This keeps every block that verifies, so no flushed byte is lost, and ends the
/// open message and the frame. It removes only a last block that was not written whole, and zeros that pad the file.
///
/// The whole file is decoded, with the dictionary and window limit of `options`, since a frame added behind damage would be
/// out of a reader's reach. Unless they set a window limit, any frame that they write is accepted. The file stays locked
/// against other callers of this function until it is closed, and each write goes to its end.
///
/// A writer that is given this file cannot know if another program truncates it or adds to it in the middle of a frame,
/// after which the rest of that frame cannot be read. Where that may happen, as under logrotate, use a
/// [`LogWriter`](crate::LogWriter).
///
/// ```
/// use std::io::Write;
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("log.mlz");
/// for line in ["first run\n", "second run\n"] {
///     let mut log = mlz::MlzWriter::new(mlz::open_append(&path, &mlz::Options::new())?);
///     log.write_all(line.as_bytes())?;
///     log.flush()?;
///     // Never finished, as after a crash.
/// }
/// drop(mlz::open_append(&path, &mlz::Options::new())?);
/// assert_eq!(mlz::decompress(&std::fs::read(&path)?)?, b"first run\nsecond run\n");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// Any I/O error; [`WouldBlock`](io::ErrorKind::WouldBlock) if another writer holds the file for two seconds; and an
/// [`Error`](crate::Error) for a limit, a dictionary, another format, or damage that is more than an unfinished end.
/// Except after an I/O error, the file is unchanged.
pub fn open_append(path: impl AsRef<Path>, options: &Options) -> io::Result<File> {
    let mut file = open_locked(path.as_ref(), None, LOCK_TIMEOUT)?;
    Repair::after_full_check(&file, &options.for_own_frames())?.apply(&file)?;
    file.seek(SeekFrom::End(0))?;
    Ok(file)
}
