//! The ranks of a dictionary's positions, which come after the ranks of the frame's own positions.
//!
//! They are sorted once for each dictionary, and shared by all encoders and decoders. Here a context is the two bytes
//! themselves, not their hash.

use alloc::vec::Vec;

use super::rank::CONTEXT_BYTES;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::text::before;

const CONTEXTS: usize = 1 << (8 * CONTEXT_BYTES);

/// The positions, sorted by context and then by rank. A position is given by how far *back* from the end it lies.
#[derive(Debug, Default)]
pub struct DictionaryRanks {
    /// For each context, and once more for the end, where it starts in `backs`.
    starts: Vec<u32>,
    backs: Vec<u32>,
    /// For each index in the text, how many later positions have the same context.
    ranks: Vec<u32>,
}

impl DictionaryRanks {
    /// The longest text. With a frame's own positions added, a context then still has fewer than 2²⁴.
    pub const MAX_BYTES: usize = 1 << 23;

    pub fn memory(text_bytes: usize) -> usize {
        (CONTEXTS + 1 + 2 * text_bytes) * size_of::<u32>()
    }

    pub fn new(bytes: &[u8]) -> Result<Self> {
        let mut text = Self::default();
        memory::lengthen(&mut text.starts, CONTEXTS + 1, Growth::Exact, 0)?;
        memory::lengthen(&mut text.backs, bytes.len(), Growth::Exact, 0)?;
        memory::lengthen(&mut text.ranks, bytes.len(), Growth::Exact, 0)?;
        for at in (0..bytes.len()).rev() {
            let count = &mut text.starts[context(before(bytes, at)) + 1];
            (text.ranks[at], *count) = (*count, *count + 1);
        }
        for context in 0..CONTEXTS {
            text.starts[context + 1] += text.starts[context];
        }
        for (at, rank) in text.ranks.iter().enumerate() {
            text.backs[(text.starts[context(before(bytes, at))] + rank) as usize] = (bytes.len() - at) as u32;
        }
        Ok(text)
    }

    /// The positions that follow these bytes, latest first.
    #[inline(always)]
    pub fn after(&self, before: [u8; CONTEXT_BYTES]) -> &[u32] {
        &self.backs[self.starts[context(before)] as usize..self.starts[context(before) + 1] as usize]
    }

    /// The index of `back` in what [`after`](Self::after) gives, if it is there.
    #[inline(always)]
    pub fn rank(&self, text: &[u8], context: [u8; CONTEXT_BYTES], back: usize) -> Option<u32> {
        let at = text.len().checked_sub(back)?;
        (before(text, at) == context).then(|| self.ranks[at])
    }
}

#[inline(always)]
fn context(before: [u8; CONTEXT_BYTES]) -> usize {
    u16::from_le_bytes(before).into()
}
