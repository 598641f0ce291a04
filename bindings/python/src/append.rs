//! Opening a file to add frames to it.

use std::fs::File;
use std::path::PathBuf;
use std::process;

use mlz_shared::Preset;
use pyo3::prelude::*;

use crate::error::raise_for_path;
use crate::options::{Keywords, parse};
use crate::signals::in_background;

/// A file that is verified, ends with a complete frame, and is locked against other appenders while this object lives.
#[pyclass(frozen, module = "mlz._mlz")]
pub struct AppendFile {
    file: File,
    /// The process that took the lock.
    owner: u32,
}

#[pymethods]
impl AppendFile {
    #[new]
    #[pyo3(signature = (path, /, **options))]
    fn new(py: Python<'_>, path: PathBuf, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let (options, copy) = (parse(Preset::Files, None, options)?, path.clone());
        let open = move || mlz::open_append(copy, &options).map(|file| Self { file, owner: process::id() });
        in_background(py, open)?.map_err(|error| raise_for_path(py, error, &path))
    }

    /// Returns a new descriptor of the file, or on Windows a new handle. The caller must close it.
    fn duplicate(&self) -> PyResult<isize> {
        let file = self.file.try_clone()?;
        #[cfg(unix)]
        return Ok(std::os::fd::IntoRawFd::into_raw_fd(file) as isize);
        #[cfg(windows)]
        return Ok(std::os::windows::io::IntoRawHandle::into_raw_handle(file) as isize);
    }

    /// Releases the lock, unless this process only inherited it.
    ///
    /// Closing the file is not enough, because a forked child has a copy of the descriptor, which shares the lock.
    fn unlock(&self) {
        if self.owner == process::id() {
            // This fails only where no lock was taken.
            _ = self.file.unlock();
        }
    }
}

impl Drop for AppendFile {
    fn drop(&mut self) {
        self.unlock();
    }
}
