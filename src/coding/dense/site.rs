//! A position in the encoder's text, as the dense model sees it.

use super::past::Past;
use crate::coding::PreparedDictionary;
use crate::search::shared_source;
use crate::text::{Position, Text, padded};

#[derive(Clone, Copy, Debug)]
pub struct Site<'a> {
    pub text: Text<'a>,
    /// The index in the text.
    pub at: usize,
    window_bytes: u32,
    lead_in: &'a [u8; 64],
    dictionary: &'a [u8],
}

/// The text and its window, from which sites are made.
#[derive(Clone, Copy, Debug)]
pub struct Sites<'a> {
    pub text: Text<'a>,
    window_bytes: u32,
    /// Zeros, and then the start of the text.
    lead_in: [u8; 64],
    /// Its text, if it is in reach.
    dictionary: &'a [u8],
}

impl<'a> Sites<'a> {
    pub fn new(text: Text<'a>, window_bytes: u32, prepared: Option<&'a PreparedDictionary>) -> Self {
        let mut lead_in = [0; 64];
        lead_in[32..].copy_from_slice(&padded(text.bytes));
        Self { text, window_bytes, lead_in, dictionary: prepared.map_or(&[], |prepared| prepared.text.bytes()) }
    }

    #[inline(always)]
    pub fn at(&self, at: usize) -> Site<'_> {
        Site {
            text: self.text,
            at,
            window_bytes: self.window_bytes,
            lead_in: &self.lead_in,
            dictionary: self.dictionary,
        }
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
        let shared = || shared_source(self.dictionary, self.at, distance).first();
        byte.filter(|_| distance <= self.window_bytes).or_else(shared).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn source(&self, distance: u32) -> [u8; 32] {
        let own = self.text.bytes.get(self.at.wrapping_sub(distance as usize)..);
        padded(own.unwrap_or_else(|| shared_source(self.dictionary, self.at, distance)))
    }
}
