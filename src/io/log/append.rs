//! Opening a file so that a new frame can follow what an earlier writer left.

use std::fs::{File, OpenOptions, TryLockError};
use std::io::{self, Seek, SeekFrom};
use std::path::Path;
use std::thread;
use std::time::Duration;

use super::mend::mend;
use crate::Options;

/// How long another writer is waited for. A lock outlives its file in any process that was forked meanwhile, until that
/// one runs its program.
pub(super) const PATIENCE: Duration = Duration::from_secs(2);

/// Opens or creates a file of frames, for any writer to add to. If its last frame is unfinished, this finishes it.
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
/// The system's; [`WouldBlock`](io::ErrorKind::WouldBlock) if another writer holds the file for two seconds; and an
/// [`Error`](crate::Error) for a limit, a dictionary, another format, or damage that is more than an unfinished end.
/// After any but the system's, the file is as it was.
pub fn open_append(path: impl AsRef<Path>, options: &Options) -> io::Result<File> {
    let mut file = open_locked(|| access().open(&path), PATIENCE)?;
    mend(&file, options)?;
    file.seek(SeekFrom::End(0))?;
    Ok(file)
}

pub(super) fn access() -> OpenOptions {
    let mut access = File::options();
    // On Windows a file in append mode cannot be shortened, and a lock would keep readers out too. So there it is shared
    // for reading alone, and nobody else can move its end.
    access.read(true).write(true).append(!cfg!(windows)).create(true);
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut access, 1);
    access
}

/// Opens a file and keeps other appenders out of it, once any that has it is done.
pub(super) fn open_locked(open: impl Fn() -> io::Result<File>, patience: Duration) -> io::Result<File> {
    /// On Windows, opening is what locks.
    const SHARING_VIOLATION: i32 = 32;
    let mut opened = open();
    wait_until(patience, || {
        let is_held = |opened: &io::Result<File>| {
            cfg!(windows) && opened.as_ref().is_err_and(|error| error.raw_os_error() == Some(SHARING_VIOLATION))
        };
        if is_held(&opened) {
            opened = open();
        }
        Ok(!is_held(&opened))
    })?;
    let file = opened?;
    if !file.metadata()?.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "only a regular file can be appended to"));
    }
    // Any other error is from a file system that has no locks.
    wait_until(patience, || Ok(!cfg!(unix) || !matches!(file.try_lock(), Err(TryLockError::WouldBlock))))?;
    Ok(file)
}

/// Asks at growing intervals whether another writer is done, and fails if it never is.
pub(super) fn wait_until(mut patience: Duration, mut is_done: impl FnMut() -> io::Result<bool>) -> io::Result<()> {
    let mut pause = Duration::from_micros(100);
    while !is_done()? {
        if patience.is_zero() {
            return Err(another_writer());
        }
        pause = (pause * 2).min(patience);
        patience -= pause;
        thread::sleep(pause);
    }
    Ok(())
}

pub(super) fn another_writer() -> io::Error {
    io::Error::new(io::ErrorKind::WouldBlock, "another writer is appending to the file")
}
