//! Opening, reading and removing a source.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::path::Path;

use same_file::Handle;

use crate::failure::Failure;
use crate::settings::{Mode, Settings, Source};
use crate::{names, stdio};

/// Large enough to make system calls rare, and small enough to stay in the cache.
pub const CHUNK_BYTES: usize = 128 << 10;

pub struct Input {
    pub name: String,
    pub file: File,
    /// As it was before the first read, if this is a regular file.
    pub metadata: Option<Metadata>,
}

impl Input {
    pub fn open(source: &Source, settings: &Settings) -> Result<Self, Failure> {
        let (name, file) = match source {
            Source::Stdin => (names::STDIN.to_owned(), stdio::as_file(io::stdin())),
            Source::Path(path) => {
                let name = names::show(path);
                if let Some(objection) = objection(path, settings) {
                    return Err(Failure::new(&name, objection));
                }
                (name, File::open(path))
            }
        };
        let file = file.map_err(|error| Failure::io(&name, "open", &error))?;
        if settings.mode != Mode::Compress && !settings.force && file.is_terminal() {
            return Err(Failure::new(&name, "compressed data is not read from a terminal; name a file, or use -f"));
        }
        Ok(Self { name, metadata: file.metadata().ok().filter(Metadata::is_file), file })
    }

    /// Reads what has arrived, and gives `None` at the end.
    pub fn read<'a>(&self, buffer: &'a mut [u8]) -> Result<Option<&'a [u8]>, Failure> {
        loop {
            match (&self.file).read(buffer) {
                Ok(0) => return Ok(None),
                Ok(count) => return Ok(Some(&buffer[..count])),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Failure::io(&self.name, "read", &error)),
            }
        }
    }

    /// Whether this is a regular file, and `other` is open on it too.
    pub fn is_same_as(&self, other: &File) -> bool {
        self.metadata.is_some() && is_one_file(&self.file, other)
    }

    /// Whether this is a regular file, and `path` leads to it.
    pub fn is_at(&self, path: &Path) -> bool {
        // Opening anything but a regular file could block.
        path.is_file() && File::open(path).is_ok_and(|other| self.is_same_as(&other))
    }

    /// Removes the file, unless it may hold something that was not read.
    pub fn remove(self, path: &Path) -> Result<(), Failure> {
        let version = |metadata: &Metadata| (metadata.len(), metadata.modified().ok());
        if !self.is_at(path) || self.metadata.as_ref().map(version) != fs::metadata(path).ok().as_ref().map(version) {
            return Err(Failure::new(&self.name, "changed while it was read, so it is kept; run again with -f"));
        }
        drop(self.file);
        fs::remove_file(path).map_err(|error| Failure::io(&self.name, "remove", &error))
    }
}

pub fn is_one_file(first: &File, second: &File) -> bool {
    let handle = |file: &File| file.try_clone().and_then(Handle::from_file);
    matches!((handle(first), handle(second)), (Ok(first), Ok(second)) if first == second)
}

/// Why `path` should not be opened. It is asked first because opening a pipe waits for a writer.
fn objection(path: &Path, settings: &Settings) -> Option<&'static str> {
    let metadata = fs::metadata(path).ok()?;
    if metadata.is_dir() {
        Some("is a directory; use -r for the files in it, or tar -I mlz for one archive")
    } else if !settings.derives_names() {
        None
    } else if !metadata.is_file() {
        Some("is not a regular file; use -c or -o to read it")
    } else if path.is_symlink() && !settings.force {
        Some("is a symbolic link; use -c, -o or -f to follow it")
    } else {
        None
    }
}
