//! Opening and repairing the files that have a log's name, and setting damaged ones aside.

use std::ffi::OsString;
use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::file::LogFile;
use super::options::LogOptions;
use super::repair::Repair;
use crate::{Error, ErrorKind, Options};

/// A log's name and options, with a record of what was done to the files that had this name.
pub(super) struct Opener {
    pub path: PathBuf,
    /// The options for decoding the log.
    pub options: Options,
    pub policy: LogOptions,
    pub removed_bytes: u64,
    pub set_aside_files: Vec<(PathBuf, Error)>,
}

impl Opener {
    pub fn new(path: &Path, options: &Options, policy: &LogOptions) -> Self {
        let (path, options, policy) = (path.to_owned(), options.for_own_frames(), policy.clone());
        Self { path, options, policy, removed_bytes: 0, set_aside_files: Vec::new() }
    }

    /// Opens or creates the file that has the name now, and makes it ready for a new frame.
    ///
    /// A new file gets the mode of `predecessor`. Another writer's lock is waited for up to `timeout`.
    pub fn open(&mut self, mut predecessor: Option<Metadata>, timeout: Duration) -> io::Result<LogFile> {
        loop {
            let mut file = LogFile::open(&self.path, predecessor.as_ref(), timeout)?;
            let Err(error) = self.repair(&mut file) else { return Ok(file) };
            let has_name = file.is_at(&self.path);
            predecessor = Some(file.file.metadata()?);
            // The lock is held during the rename, except on Windows, which cannot rename an open file.
            let _lock = (!cfg!(windows)).then_some(file);
            self.set_aside(error, has_name)?;
        }
    }

    /// Verifies `file`, and finishes its last frame.
    pub fn repair(&mut self, file: &mut LogFile) -> io::Result<()> {
        let plan = if self.policy.quick_check { Repair::after_quick_check } else { Repair::after_full_check };
        let repair = plan(&file.file, &self.options)?;
        repair.apply(&file.file)?;
        self.removed_bytes += repair.removed_bytes();
        file.accept(repair.new_len())
    }

    /// Frees the log's name, if `error` shows that a file is damaged and the options ask for that. Otherwise returns
    /// `error`. If the damaged file no longer `has_name`, there is nothing to rename.
    pub fn set_aside(&mut self, error: io::Error, has_name: bool) -> io::Result<()> {
        let fault = Error::from_io(&error).filter(|fault| self.policy.set_aside && is_damage(fault));
        let Some(fault) = fault.cloned() else { return Err(error) };
        if has_name {
            // A symbolic link stays where it is, and will lead to the new log.
            let damaged = if self.path.is_symlink() { fs::canonicalize(&self.path)? } else { self.path.clone() };
            let new_name = reserve_name(&damaged)?;
            fs::rename(&damaged, &new_name).inspect_err(|_| drop(fs::remove_file(&new_name)))?;
            self.set_aside_files.push((new_name, fault));
        }
        Ok(())
    }
}

/// Whether `fault` may come from damage, and not from a wrong path or wrong options. One flipped bit can make a log
/// look like an unknown format or a newer version, so those count.
fn is_damage(fault: &Error) -> bool {
    fault.is_in_stream() && fault.kind() != ErrorKind::NoChecksums && fault.other_format().is_none()
}

/// Creates an empty file under the first free name for the `damaged` log, so that renaming the log replaces nothing else.
fn reserve_name(damaged: &Path) -> io::Result<PathBuf> {
    let mut number = 1u64;
    loop {
        let mut extension = OsString::from(if number == 1 { "damaged".into() } else { format!("damaged-{number}") });
        extension.extend(damaged.extension().into_iter().flat_map(|old| [".".as_ref(), old]));
        let path = damaged.with_extension(extension);
        match File::create_new(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => number += 1,
            created => return created.map(|_| path),
        }
    }
}
