//! What logs need from the file system: locks, the identity of files, and durable names.

use std::fs::{self, File, Metadata, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
#[cfg(unix)]
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;
use std::thread;
use std::time::Duration;

/// How long opening waits for another writer's lock.
///
/// Some waiting is needed even if that writer has just closed the file: a process that was forked meanwhile holds the
/// lock until it calls `exec`. The value is a generous guess at that time.
pub(super) const LOCK_TIMEOUT: Duration = Duration::from_secs(2);

/// Opens or creates a regular file, and keeps other appenders out of it until it is closed.
///
/// `predecessor` describes the file that had this name before. A new file gets its group and mode.
pub(super) fn open_locked(path: &Path, predecessor: Option<&Metadata>, timeout: Duration) -> io::Result<File> {
    let (mut backoff, mut may_reopen) = (Backoff::new(timeout), true);
    let (file, metadata) = loop {
        let Some(file) = try_open_locked(path, predecessor)? else {
            backoff.sleep()?;
            continue;
        };
        // The last holder of the lock may have renamed or removed the file just after it was opened here. One retry is
        // enough for that, and more would never end on a file system whose inode numbers are not stable.
        let metadata = file.metadata()?;
        if leads_to(path, &metadata) || !std::mem::take(&mut may_reopen) {
            break (file, metadata);
        }
    };
    // Syncing a file does not make its name durable, and the name is new if the file is empty or replaces another.
    if cfg!(unix) && (metadata.len() == 0 || predecessor.is_some()) {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let directory = target.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // A process may have the right to create files in a directory, but not to open it.
        if let Ok(directory) = File::open(directory) {
            unless_unsupported(directory.sync_all())?;
        }
    }
    Ok(file)
}

/// Returns `None` if another appender has the file.
fn try_open_locked(path: &Path, predecessor: Option<&Metadata>) -> io::Result<Option<File>> {
    /// Windows' `ERROR_SHARING_VIOLATION`.
    const SHARING_VIOLATION: i32 = 32;
    let opened = match predecessor {
        Some(predecessor) if !path.exists() => create_like(path, predecessor),
        _ => append_access().open(path),
    };
    let file = match opened {
        Err(error) if cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION) => return Ok(None),
        opened => opened?,
    };
    if !file.metadata()?.is_file() {
        return Err(io::Error::new(ErrorKind::InvalidInput, "only a regular file can be appended to"));
    }
    // Any other error comes from a file system that has no locks.
    let is_held = cfg!(unix) && matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    Ok((!is_held).then_some(file))
}

fn append_access() -> OpenOptions {
    let mut access = File::options();
    // On Windows, a file in append mode cannot be shortened, and a lock would keep readers out too. So the file is
    // instead opened with `FILE_SHARE_READ` alone, which keeps every other writer out.
    access.read(true).write(true).append(!cfg!(windows)).create(true);
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut access, 1);
    access
}

/// Whether `path` leads to the file that has `metadata`. If the path cannot be examined, it is assumed to.
pub(super) fn leads_to(path: &Path, metadata: &Metadata) -> bool {
    fs::metadata(path).map_or_else(|error| error.kind() != ErrorKind::NotFound, |at| is_same_file(&at, metadata))
}

/// Passes on the result of a sync, except from a file system that cannot sync at all.
pub(super) fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    /// `ENOTTY` and `ENOTSUP`, with which network shares refuse the `F_FULLFSYNC` that `std` uses on macOS.
    const APPLE_REFUSALS: [Option<i32>; 2] = [Some(25), Some(45)];
    match synced {
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        Err(error) if cfg!(target_vendor = "apple") && APPLE_REFUSALS.contains(&error.raw_os_error()) => Ok(()),
        synced => synced,
    }
}

/// Waits for another writer, at growing intervals and for a limited time.
pub(super) struct Backoff {
    remaining: Duration,
    pause: Duration,
}

impl Backoff {
    const FIRST_PAUSE: Duration = Duration::from_micros(200);
    const LONGEST_PAUSE: Duration = Duration::from_millis(50);

    pub fn new(timeout: Duration) -> Self {
        Self { remaining: timeout, pause: Self::FIRST_PAUSE }
    }

    /// Sleeps once, or fails with [`another_writer`] if the time is used up.
    pub fn sleep(&mut self) -> io::Result<()> {
        if self.remaining.is_zero() {
            return Err(another_writer());
        }
        let pause = self.pause.min(self.remaining);
        thread::sleep(pause);
        (self.remaining, self.pause) = (self.remaining - pause, (pause * 2).min(Self::LONGEST_PAUSE));
        Ok(())
    }
}

pub(super) fn another_writer() -> io::Error {
    io::Error::new(ErrorKind::WouldBlock, "another writer is appending to the file")
}

#[cfg(unix)]
pub(super) fn is_same_file(first: &Metadata, second: &Metadata) -> bool {
    (first.dev(), first.ino()) == (second.dev(), second.ino())
}

#[cfg(unix)]
pub(super) fn is_unlinked(metadata: &Metadata) -> bool {
    metadata.nlink() == 0
}

#[cfg(unix)]
fn create_like(path: &Path, model: &Metadata) -> io::Result<File> {
    let file = append_access().mode(model.mode() & 0o600).open(path)?;
    // If the group cannot be kept, or the file system stores no modes, the file stays private.
    if fchown(&file, None, Some(model.gid())).is_ok() {
        let _ = file.set_permissions(fs::Permissions::from_mode(model.mode() & 0o777));
    }
    Ok(file)
}

/// On Windows, no other program can rename or remove a log while it is open.
#[cfg(not(unix))]
pub(super) fn is_same_file(_: &Metadata, _: &Metadata) -> bool {
    true
}

#[cfg(not(unix))]
pub(super) fn is_unlinked(_: &Metadata) -> bool {
    false
}

#[cfg(not(unix))]
fn create_like(path: &Path, _: &Metadata) -> io::Result<File> {
    append_access().open(path)
}
