//! A file that has a temporary name until it is complete.
//!
//! Paths are never made absolute, because that would need permission to search every ancestor of the working directory.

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

    pub fn directory(&self) -> &Path {
        directory(&self.target)
    }

    /// Closes `file` and renames it. Without `overwrite`, a target that has appeared meanwhile is left alone.
    ///
    /// `check_target` runs after the sync, which can take long, and just before the rename. If it fails, the target stays.
    pub fn commit(
        mut self,
        file: File,
        overwrite: bool,
        durable: bool,
        check_target: impl FnOnce(&Path) -> io::Result<()>,
    ) -> io::Result<()> {
        if durable {
            sync(&file, File::sync_all)?;
        }
        descriptor::close(file)?;
        check_target(&self.target)?;
        signals::release_temporary(|| rename(&self.temporary, &self.target, overwrite))?;
        self.is_committed = true;
        if durable { sync_directory(self.directory()) } else { Ok(()) }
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
    match rename_to_new(from, to) {
        // Not every kernel and file system supports a rename that refuses to replace.
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists => {}
        result => return result,
    }
    // A hard link never replaces a file either. It is second choice, because programs that watch the directory get no
    // event for a file moved into place.
    match fs::hard_link(from, to) {
        Ok(()) => fs::remove_file(from),
        Err(_) if to.symlink_metadata().is_ok() => Err(io::ErrorKind::AlreadyExists.into()),
        // Some file systems have no hard links.
        Err(_) => fs::rename(from, to),
    }
}

#[cfg(any(target_os = "linux", target_vendor = "apple"))]
fn rename_to_new(from: &Path, to: &Path) -> io::Result<()> {
    use rustix::fs::{CWD, RenameFlags, renameat_with};
    Ok(renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE)?)
}

#[cfg(windows)]
fn rename_to_new(from: &Path, to: &Path) -> io::Result<()> {
    use std::os::windows::ffi::OsStrExt;
    let [from, to] = [from, to].map(|path| Vec::from_iter(path.as_os_str().encode_wide().chain([0])));
    // SAFETY: both names end in a zero, and outlive the call.
    let is_moved = unsafe { windows_sys::Win32::Storage::FileSystem::MoveFileExW(from.as_ptr(), to.as_ptr(), 0) } != 0;
    if is_moved { Ok(()) } else { Err(io::Error::last_os_error()) }
}

#[cfg(not(any(target_os = "linux", target_vendor = "apple", windows)))]
fn rename_to_new(_from: &Path, _to: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Syncs `file` with `fully`, and falls back to `fsync` if that is unsupported. On macOS, `sync_all` uses
/// `F_FULLFSYNC`, which network shares lack.
fn sync(file: &File, fully: impl FnOnce(&File) -> io::Result<()>) -> io::Result<()> {
    let result = fully(file);
    // The kernel reports a failed write only once, so retrying after a real error would wrongly succeed.
    #[cfg(unix)]
    if let Some(code) = result.as_ref().err().and_then(io::Error::raw_os_error)
        && [libc::ENOTSUP, libc::EOPNOTSUPP, libc::ENOTTY, libc::EINVAL].contains(&code)
    {
        return Ok(rustix::io::retry_on_intr(|| rustix::fs::fsync(file))?);
    }
    result
}

/// Makes a rename in the directory durable, where the system supports that.
fn sync_directory(path: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    if cfg!(windows) {
        return Ok(());
    }
    match File::open(path).and_then(|directory| sync(&directory, File::sync_all)) {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => Ok(()),
        #[cfg(unix)]
        Err(error) if error.raw_os_error() == Some(libc::ENOTSUP) => Ok(()),
        result => result,
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_full_sync_that_is_refused_falls_back_and_one_that_failed_does_not() {
        let after =
            |file: &File, code| sync(file, |_| Err(io::Error::from_raw_os_error(code))).map_err(|it| it.raw_os_error());
        let (file, pipe) = (tempfile::tempfile().unwrap(), descriptor::duplicate(io::pipe().unwrap().1).unwrap());
        assert_eq!(after(&file, libc::ENOTSUP), Ok(()));
        assert_eq!(after(&file, libc::EIO), Err(Some(libc::EIO)));
        assert!(after(&pipe, libc::ENOTTY).is_err_and(|code| code != Some(libc::ENOTTY)));
    }
}
