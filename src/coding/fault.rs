//! What can go wrong inside a block.

use crate::error::Error;

/// Why a block could not be decoded. The caller knows where it lies.
#[derive(Debug)]
pub enum BlockError {
    /// It does not end by [`OutputCursor::block_end`](super::OutputCursor::block_end).
    TooLong,
    Damaged(&'static str),
    Reserved(&'static str),
    /// The block may be sound, but memory, a limit or the output has no room for it.
    Refused(Error),
}

impl From<Error> for BlockError {
    fn from(error: Error) -> Self {
        Self::Refused(error)
    }
}

impl BlockError {
    pub const TOO_FAR: Self = Self::Damaged("a match reaches outside the window");
    pub const NO_SUCH_AGE: Self = Self::Damaged("a match names a recent distance that does not exist");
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
