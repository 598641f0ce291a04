//! A dictionary's text. It lies just before position 0 of every frame and record that uses it, and is never copied.

use super::rank::CONTEXT_BYTES;
use crate::error::Result;
use crate::memory;

const CONTEXTS: usize = 1 << (8 * CONTEXT_BYTES);

/// The text, and its positions in the order of their ranks. A position is given by how far *back* from the end it lies.
#[derive(Debug, Default)]
pub struct SharedText {
    bytes: Vec<u8>,
    /// For each context, and once more for the end, where it starts in `backs`.
    starts: Vec<u32>,
    backs: Vec<u32>,
    /// For each index, how many later positions have its context.
    ranks: Vec<u32>,
}

impl SharedText {
    /// With a frame's own, the positions of one context then still have a crowd.
    pub const MAX_BYTES: usize = 1 << 23;

    pub fn new(bytes: &[u8]) -> Result<Self> {
        let mut text = Self::default();
        memory::append(&mut text.bytes, bytes, 0)?;
        memory::lengthen(&mut text.starts, CONTEXTS + 1, 0, 0)?;
        memory::lengthen(&mut text.backs, bytes.len(), 0, 0)?;
        memory::lengthen(&mut text.ranks, bytes.len(), 0, 0)?;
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

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The positions that follow these bytes, latest first.
    #[inline(always)]
    pub fn after(&self, before: [u8; CONTEXT_BYTES]) -> &[u32] {
        &self.backs[self.starts[context(before)] as usize..self.starts[context(before) + 1] as usize]
    }

    /// The index of `back` in what [`after`](Self::after) gives, if it is there.
    #[inline(always)]
    pub fn rank(&self, context: [u8; CONTEXT_BYTES], back: usize) -> Option<u32> {
        let at = self.bytes.len().checked_sub(back)?;
        (before(&self.bytes, at) == context).then(|| self.ranks[at])
    }
}

#[inline(always)]
fn context(before: [u8; CONTEXT_BYTES]) -> usize {
    u16::from_le_bytes(before).into()
}

/// The bytes before index `at`. Those before the start are zero.
#[inline(always)]
pub fn before(bytes: &[u8], at: usize) -> [u8; CONTEXT_BYTES] {
    bytes[..at].last_chunk().copied().unwrap_or_else(|| [0, if at == 0 { 0 } else { bytes[0] }])
}

/// What a match at `distance` from `position` can copy of a `dictionary`'s text: nothing, unless it starts there.
#[inline(always)]
pub fn shared_source(dictionary: &[u8], position: usize, distance: u32) -> &[u8] {
    let back = (distance as usize).saturating_sub(position);
    dictionary.get(dictionary.len().wrapping_sub(back)..).unwrap_or_default()
}

/// The first bytes of a source, and zeros if it has too few.
#[inline(always)]
pub fn padded_source(bytes: &[u8]) -> [u8; 32] {
    bytes.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)))
}
