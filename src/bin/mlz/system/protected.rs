//! A file that it takes to read the output, and that the command must therefore never remove or replace.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::system::kind;
use crate::system::shared_file::SharedFile;

pub struct Protected {
    path: PathBuf,
    identity: Identity,
}

enum Identity {
    File(SharedFile),
    /// It came through a pipe, so any file with these bytes may be the only copy.
    Contents(Arc<[u8]>),
}

impl Protected {
    /// `file` was opened by `path`, and gave `contents`.
    pub fn new(path: &Path, file: File, contents: impl Into<Arc<[u8]>>) -> Self {
        match kind::regular(&file) {
            Some(_) => Self::file(path, SharedFile::new(file)),
            None => Self { path: path.to_owned(), identity: Identity::Contents(contents.into()) },
        }
    }

    /// `file` was opened by `path`, and can be read again: it is regular, or a disk.
    pub fn file(path: &Path, file: SharedFile) -> Self {
        Self { path: path.to_owned(), identity: Identity::File(file) }
    }

    /// Closes the file, which is about to be replaced as the user has asked.
    pub fn give_way(&self) {
        if let Identity::File(file) = &self.identity {
            file.close();
        }
    }

    pub fn is(&self, other: &File) -> bool {
        self.is_file_that(|file| {
            kind::is_one_file(file, other) || other.metadata().is_ok_and(|other| kind::is_same_disk(file, &other))
        })
    }

    fn is_file_that(&self, holds: impl FnOnce(&mut File) -> bool) -> bool {
        let Identity::File(file) = &self.identity else { return false };
        file.with(holds).unwrap_or(false)
    }

    /// Whether `path` is any name of the file, or of a directory on the way to it.
    pub fn is_at(&self, path: &Path) -> bool {
        // Opening anything else could block.
        match (fs::metadata(path), &self.identity) {
            (Ok(at), _) if at.is_dir() => {
                let mut above = self.path.ancestors().filter(|above| above.is_dir());
                above.any(|above| same_file::is_same_file(above, path).unwrap_or(false))
            }
            (Ok(at), Identity::File(_)) if at.is_file() => File::open(path).is_ok_and(|other| self.is(&other)),
            (Ok(at), Identity::File(_)) => self.is_file_that(|file| kind::is_same_disk(file, &at)),
            (Ok(at), Identity::Contents(bytes)) if at.is_file() && at.len() == bytes.len() as u64 => {
                fs::read(path).is_ok_and(|other| other == **bytes)
            }
            _ => false,
        }
    }
}
