//! Errors inside a block, before the stream offset is attached.

use crate::error::Error;

/// Why a block could not be decoded. The caller adds the block's offset, with [`at`](Self::at).
#[derive(Debug)]
pub enum BlockError {
    /// The block decodes past [`OutputCursor::block_end`](super::OutputCursor::block_end).
    TooLong,
    /// The payload breaks a rule of the format, which the text describes.
    Damaged(&'static str),
    /// The named field has a value that is reserved for later versions.
    Reserved(&'static str),
    /// The block may be valid, but it exceeds the available memory, a limit or the caller's output buffer.
    Refused(Error),
}

impl From<Error> for BlockError {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl BlockError {
    pub const TOO_FAR: Self = Self::Damaged("a match reaches outside the window");
    pub const NO_SUCH_REP: Self = Self::Damaged("a match names a recent distance that does not exist");
    pub const LEFT_OVER: Self = Self::Damaged("the block's payload does not end with its last phrase");

    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::TooLong => Error::corrupt(offset, "the block decodes to more than its frame allows"),
            Self::Damaged(fault) => Error::corrupt(offset, fault),
            Self::Reserved(field) => Error::reserved(offset, field),
            Self::Refused(error) => error,
        }
    }
}
