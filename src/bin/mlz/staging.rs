//! A file that has a temporary name until it is complete.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

use crate::signals;

/// The one temporary file, where the thread that hears signals can reach it. Dropping the path removes the file.
static TEMPORARY: Mutex<Option<TempPath>> = Mutex::new(None);

/// Removes the temporary file when dropped, unless it was committed.
pub struct Staged {
    target: PathBuf,
}

impl Staged {
    /// Creates a private file beside `target`.
    pub fn create(target: PathBuf) -> io::Result<(Self, File)> {
        // The lock is never released, so no other file can be started while the process ends.
        signals::watch(|| std::mem::forget(discard()))?;
        let mut temporary = lock();
        let (file, path) = tempfile::Builder::new().prefix(".mlz-").tempfile_in(directory(&target))?.into_parts();
        *temporary = Some(path);
        Ok((Self { target }, file))
    }

    /// Closes `file` and renames it. Without `overwrite`, a target that has appeared meanwhile is left alone.
    pub fn commit(self, file: File, overwrite: bool, durable: bool) -> io::Result<()> {
        if durable {
            file.sync_all()?;
        }
        drop(file);
        // Ctrl-C ends the writer of a piped input too, which makes a cut input look complete.
        signals::obey_pending();
        let mut temporary = lock();
        if let Some(path) = temporary.take() {
            rename(path, &self.target, overwrite)?;
        }
        drop(temporary);
        if durable { sync_directory(directory(&self.target)) } else { Ok(()) }
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        drop(discard());
    }
}

fn lock() -> MutexGuard<'static, Option<TempPath>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

fn discard() -> MutexGuard<'static, Option<TempPath>> {
    let mut temporary = lock();
    *temporary = None;
    temporary
}

fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn rename(path: TempPath, target: &Path, overwrite: bool) -> io::Result<()> {
    if overwrite {
        return Ok(path.persist(target)?);
    }
    match path.persist_noclobber(target) {
        // Some file systems have neither an exclusive rename nor hard links.
        Err(failed) if target.symlink_metadata().is_err() => Ok(failed.path.persist(target)?),
        result => Ok(result?),
    }
}

/// Puts a rename on disk, where the system has a way to.
fn sync_directory(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    if cfg!(windows) {
        return Ok(());
    }
    match File::open(path).and_then(|directory| directory.sync_all()) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        result => result,
    }
}
