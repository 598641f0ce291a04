//! A position in the encoder's text, as the dense model sees it.

use crate::format::dense::Past;
use crate::text::{Position, Text};

#[derive(Clone, Copy, Debug)]
pub struct Site<'a> {
    pub text: Text<'a>,
    /// The index in the text.
    pub at: usize,
    window_bytes: u32,
    lead_in: &'a [u8; 64],
}

/// The text and its window, from which sites are made.
#[derive(Clone, Copy, Debug)]
pub struct Sites<'a> {
    pub text: Text<'a>,
    window_bytes: u32,
    /// Zeros, and then the start of the text.
    lead_in: [u8; 64],
}

impl<'a> Sites<'a> {
    pub fn new(text: Text<'a>, window_bytes: u32) -> Self {
        Self { text, window_bytes, lead_in: padded(&text.bytes[..text.bytes.len().min(32)], 32) }
    }

    #[inline(always)]
    pub fn at(&self, at: usize) -> Site<'_> {
        Site { text: self.text, at, window_bytes: self.window_bytes, lead_in: &self.lead_in }
    }
}

impl Past for Site<'_> {
    #[inline(always)]
    fn position(&self) -> Position {
        self.text.start + self.at as u64
    }

    #[inline(always)]
    fn last(&self) -> &[u8; 32] {
        let bytes = if self.at < 32 { &self.lead_in[self.at..] } else { &self.text.bytes[self.at - 32..] };
        bytes.first_chunk().unwrap_or(&[0; 32])
    }

    #[inline(always)]
    fn byte(&self, distance: u32) -> u8 {
        let byte = self.text.bytes.get(self.at.wrapping_sub(distance as usize));
        byte.copied().filter(|_| distance <= self.window_bytes).unwrap_or(0)
    }

    #[inline(always)]
    fn source(&self, distance: u32) -> [u8; 32] {
        let bytes = &self.text.bytes[self.at - distance as usize..];
        bytes.first_chunk().copied().unwrap_or_else(|| padded(bytes, 0))
    }
}

/// Zeros, with `bytes` from index `start` on.
fn padded<const N: usize>(bytes: &[u8], start: usize) -> [u8; N] {
    let mut all = [0; N];
    all[start..][..bytes.len()].copy_from_slice(bytes);
    all
}
