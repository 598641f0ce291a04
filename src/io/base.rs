//! A patch's base in a file, or behind any reader that can seek.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::error::{Cause, Error, Result};
use crate::patch::{Base, Storage};

impl Base {
    /// Opens the file at `path` as a base, which is read as [`from_reader`](Self::from_reader) describes.
    ///
    /// On Unix it uses positioned reads, so processes that are forked afterwards can all use the base at once.
    ///
    /// # Errors
    /// Those of opening the file, and of `from_reader`.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let file = File::open(path)?;
        if file.metadata()?.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        #[cfg(unix)]
        return size_of_base(&mut &file).and_then(|size| Ok(Self::stored(Box::new(file), size)?));
        #[cfg(not(unix))]
        Self::from_reader(file)
    }

    /// Uses the contents of `reader`, from offset 0 to its end, as a base of any size.
    ///
    /// This call reads the whole base once to hash it. It keeps a checksum for each page, which takes a thousandth of the
    /// base's size and at most 16 MiB. Encoders and decoders then read the pages that they need, and fail with
    /// [`ErrorKind::Base`](crate::ErrorKind::Base) if a page has changed. Those reads block, even in the async adapters.
    ///
    /// # Errors
    /// A reader that cannot seek or be read, or lack of memory.
    pub fn from_reader(mut reader: impl Read + Seek + Send + 'static) -> io::Result<Self> {
        let size = size_of_base(&mut reader)?;
        Ok(Self::stored(Box::new(Mutex::new(reader)), size)?)
    }
}

fn size_of_base(reader: &mut impl Seek) -> io::Result<u64> {
    let size = reader.seek(SeekFrom::End(0))?;
    Error::check_range("the size of a base", size, 0, 1 << 62)?;
    Ok(size)
}

/// Positioned reads need no lock and leave the file offset alone, so threads and forked processes can share the file.
#[cfg(unix)]
impl Storage for File {
    fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        std::os::unix::fs::FileExt::read_exact_at(self, bytes, offset).map_err(|error| read_error(offset, &error))
    }
}

/// Every read seeks first, because another handle to the same file may have moved the offset.
impl<R: Read + Seek + Send> Storage for Mutex<R> {
    fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let reader = &mut *self.lock().unwrap_or_else(PoisonError::into_inner);
        let result = reader.seek(SeekFrom::Start(offset)).and_then(|_| reader.read_exact(bytes));
        result.map_err(|error| read_error(offset, &error))
    }
}

fn read_error(offset: u64, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::of(Cause::BaseChanged),
        _ => Error::of(Cause::BaseUnreadable { offset, os_error: error.raw_os_error() }),
    }
}
