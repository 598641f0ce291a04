//! A file that has a temporary name until it is complete.
//!
//! Paths stay as they were given. An absolute one would need the right to search every directory above the present one.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::{Path, PathBuf};

use crate::system::{descriptor, signals};

const NAME_TRIES: u32 = 100;

/// Removes the temporary file when dropped, unless it was committed.
pub struct TempFile {
    temporary: PathBuf,
    target: PathBuf,
    is_committed: bool,
}

impl TempFile {
    /// Creates a private file beside `target`.
    pub fn create(target: PathBuf) -> io::Result<(Self, File)> {
        let mut access = File::options();
        access.write(true).create_new(true);
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::mode(&mut access, 0o600);
        let mut tries = 0;
        loop {
            let temporary = directory(&target).join(format!(".mlz-{:08x}", RandomState::new().hash_one(()) as u32));
            match signals::create_temporary(&temporary, || access.open(&temporary)) {
                Ok(file) => return Ok((Self { temporary, target, is_committed: false }, file)),
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists && tries < NAME_TRIES => tries += 1,
                Err(error) => return Err(error),
            }
        }
    }

    /// Closes `file` and renames it. Without `overwrite`, a target that has appeared meanwhile is left alone.
    pub fn commit(mut self, file: File, overwrite: bool, durable: bool) -> io::Result<()> {
        if durable {
            file.sync_all()?;
        }
        descriptor::close(file)?;
        signals::release_temporary(|| rename(&self.temporary, &self.target, overwrite))?;
        self.is_committed = true;
        if durable { sync_directory(directory(&self.target)) } else { Ok(()) }
    }
}

impl Drop for TempFile {
    fn drop(&mut self) {
        if !self.is_committed {
            // The failure that led here is the one to report.
            let _ = signals::release_temporary(|| fs::remove_file(&self.temporary).or(Ok(())));
        }
    }
}

pub fn directory(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn rename(from: &Path, to: &Path, overwrite: bool) -> io::Result<()> {
    if overwrite {
        return fs::rename(from, to);
    }
    // Unlike a rename, a link never replaces a file.
    match fs::hard_link(from, to) {
        Ok(()) => fs::remove_file(from),
        Err(_) if to.symlink_metadata().is_ok() => Err(io::ErrorKind::AlreadyExists.into()),
        // Some file systems have no hard links.
        Err(_) => fs::rename(from, to),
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
