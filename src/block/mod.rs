//! Turning one block's bytes into its payload, and back.

mod decoder;
mod encoder;
mod layers;
mod pipeline;
mod read;
mod search;
mod survey;
mod window;
mod write;

use std::num::NonZeroUsize;

pub(crate) use decoder::BlockDecoder;
pub(crate) use encoder::BlockEncoder;

use crate::error::Error;

/// How many more bytes one call may work through.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget(usize);

impl Budget {
    pub fn new(limit: Option<NonZeroUsize>) -> Self {
        Self(limit.map_or(usize::MAX, |bytes| bytes.get().min(usize::MAX - 1)))
    }

    fn is_unlimited(self) -> bool {
        self.0 == usize::MAX
    }

    fn is_spent(self) -> bool {
        self.0 == 0
    }

    fn spend(&mut self, bytes: usize) {
        self.0 = self.0.saturating_sub(bytes);
    }
}

/// Why a block could not be decoded. The caller knows where it lies.
#[derive(Debug)]
pub(crate) enum BlockError {
    Damaged(&'static str),
    Reserved(&'static str),
    Memory(Error),
}

impl BlockError {
    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::Damaged(fault) => Error::corrupt(offset, fault),
            Self::Reserved(field) => Error::reserved(offset, field),
            Self::Memory(error) => error,
        }
    }
}
