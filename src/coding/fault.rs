//! What can go wrong inside a block.

use crate::error::Error;

/// Why a block could not be decoded. The caller knows where it lies.
#[derive(Debug)]
pub(crate) enum BlockError {
    Damaged(&'static str),
    Reserved(&'static str),
    Memory(Error),
    Limit(Error),
}

impl BlockError {
    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::Damaged(fault) => Error::corrupt(offset, fault),
            Self::Reserved(field) => Error::reserved(offset, field),
            Self::Memory(error) | Self::Limit(error) => error,
        }
    }
}
