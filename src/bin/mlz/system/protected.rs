//! A dictionary or a patch's base. The output cannot be read without it, so the command must not remove or replace it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mlz::{Base, BaseId};

use crate::system::kind;
use crate::system::shared_file::SharedFile;

pub struct Protected {
    path: PathBuf,
    identity: Identity,
}

enum Identity {
    /// For the base of a patch, it comes with the size and hash that the file had when it was opened.
    File(SharedFile, Option<BaseId>),
    /// The data came through a pipe, so any file with these contents may be the only copy.
    Contents(Arc<[u8]>),
}

impl Protected {
    /// `file` was opened at `path`, and `contents` were read from it.
    pub fn new(path: &Path, file: File, contents: impl Into<Arc<[u8]>>) -> Self {
        match kind::regular(&file) {
            Some(_) => Self { path: path.to_owned(), identity: Identity::File(SharedFile::new(file), None) },
            None => Self { path: path.to_owned(), identity: Identity::Contents(contents.into()) },
        }
    }

    /// `file` was opened by `path`, holds the base `id`, and can be read again: it is regular, or a disk.
    pub fn base(path: &Path, file: SharedFile, id: BaseId) -> Self {
        Self { path: path.to_owned(), identity: Identity::File(file, Some(id)) }
    }

    /// Closes the base so that the file at `path` can be replaced. Fails if that file no longer holds the base's bytes.
    ///
    /// The file is hashed again, because a write need not change its size or time. Those two are compared only to notice
    /// a write during the hashing.
    pub fn release_if_unchanged(&self, path: &Path) -> io::Result<()> {
        let stamp = || fs::metadata(path).map(|metadata| (metadata.len(), metadata.modified().ok()));
        let before = stamp()?;
        let is_same = match &self.identity {
            Identity::File(file, id) => {
                file.close();
                Some(Base::open(path)?.id()) == *id
            }
            Identity::Contents(_) => self.is_at(path),
        };
        if !is_same || stamp()? != before {
            return Err(io::Error::other("it has changed since it was read as the base, so it is not replaced"));
        }
        Ok(())
    }

    pub fn is(&self, other: &File) -> bool {
        self.is_file_that(|file| {
            kind::is_one_file(file, other) || other.metadata().is_ok_and(|other| kind::is_same_disk(file, &other))
        })
    }

    fn is_file_that(&self, holds: impl FnOnce(&mut File) -> bool) -> bool {
        let Identity::File(file, _) = &self.identity else { return false };
        file.with(holds).unwrap_or(false)
    }

    /// Whether `path` is any name of the file, or of a directory on the way to it.
    pub fn is_at(&self, path: &Path) -> bool {
        // Only regular files are opened, because opening a FIFO could block.
        match (fs::metadata(path), &self.identity) {
            (Ok(at), _) if at.is_dir() => {
                let mut above = self.path.ancestors().filter(|above| above.is_dir());
                above.any(|above| same_file::is_same_file(above, path).unwrap_or(false))
            }
            (Ok(at), Identity::File(..)) if at.is_file() => File::open(path).is_ok_and(|other| self.is(&other)),
            (Ok(at), Identity::File(..)) => self.is_file_that(|file| kind::is_same_disk(file, &at)),
            (Ok(at), Identity::Contents(bytes)) if at.is_file() && at.len() == bytes.len() as u64 => {
                fs::read(path).is_ok_and(|other| other == **bytes)
            }
            _ => false,
        }
    }
}
