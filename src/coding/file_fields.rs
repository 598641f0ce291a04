//! Reading a dictionary's file, one field after another.

use crate::error::{Error, Result};

/// The part of the file that has not been read yet.
pub struct FileFields<'a>(pub &'a [u8]);

impl<'a> FileFields<'a> {
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| Error::dictionary_file("it ends too early"))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.bytes(N).map(|bytes| core::array::from_fn(|at| bytes[at]))
    }

    pub fn shorts<const N: usize>(&mut self) -> Result<[i16; N]> {
        self.bytes(2 * N).map(|bytes| core::array::from_fn(|at| i16::from_le_bytes(bytes.as_chunks().0[at])))
    }
}
