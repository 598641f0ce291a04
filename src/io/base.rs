//! A patch's base in a file, or behind any reader that can seek.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use crate::error::{Error, Result};
use crate::patch::{Base, Storage};

impl Base {
    /// The file at `path` as a base, as [`from_reader`](Self::from_reader) takes it.
    ///
    /// # Errors
    /// Those of opening the file, and of `from_reader`.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let file = File::open(path)?;
        if file.metadata()?.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        Self::from_reader(file)
    }

    /// All of `reader`, from offset 0 to its end, as a base of any size.
    ///
    /// It is read once now, to be hashed, and a thousandth of its size is kept, or at most 16 MiB. Coders then read what they
    /// need, and fail with [`ErrorKind::Base`](crate::ErrorKind::Base) if that has changed. Those reads block, in the async
    /// adapters too.
    ///
    /// # Errors
    /// A reader that cannot seek or be read, or lack of memory.
    pub fn from_reader(mut reader: impl Read + Seek + Send + 'static) -> io::Result<Self> {
        let size = reader.seek(SeekFrom::End(0))?;
        Error::check_range("the size of a base", size, 0, 1 << 62)?;
        Ok(Self::stored(Box::new(Mutex::new(Seeking { reader, offset: None })), size)?)
    }
}

struct Seeking<R> {
    reader: R,
    /// Where it stands, if that is known.
    offset: Option<u64>,
}

impl<R: Read + Seek + Send> Storage for Mutex<Seeking<R>> {
    fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        let this = &mut *self.lock().unwrap_or_else(PoisonError::into_inner);
        let sought =
            if this.offset.take() == Some(offset) { Ok(offset) } else { this.reader.seek(SeekFrom::Start(offset)) };
        sought.and_then(|_| this.reader.read_exact(bytes)).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::base_changed(),
            _ => Error::base_unreadable(offset, error.raw_os_error()),
        })?;
        this.offset = Some(offset + bytes.len() as u64);
        Ok(())
    }
}
