//! Conversions between [`Error`] and [`io::Error`].

use std::io;

use crate::error::{Error, ErrorKind};

impl Error {
    /// The mlz error inside an adapter's error, or `None` if the inner reader or writer failed.
    pub fn from_io(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Truncated => io::ErrorKind::UnexpectedEof,
            ErrorKind::InvalidOption | ErrorKind::ShortOutput => io::ErrorKind::InvalidInput,
            ErrorKind::OutOfMemory => io::ErrorKind::OutOfMemory,
            ErrorKind::Internal => io::ErrorKind::Other,
            ErrorKind::Base if error.is_base_unreadable() => io::ErrorKind::Other,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
