//! The sliding text, and positions in it.

use alloc::vec::Vec;

use crate::error::Result;
use crate::memory::{self, Growth};

/// An offset in the whole decoded stream.
pub type Position = u64;

/// No match reaches further back.
pub const MAX_WINDOW_BYTES: u32 = 1 << 30;

/// A range of the stream, with the position of its first byte.
#[derive(Clone, Copy, Debug)]
pub struct Text<'a> {
    pub bytes: &'a [u8],
    pub start: Position,
}

impl Text<'_> {
    #[inline(always)]
    pub fn index(self, position: Position) -> usize {
        (position - self.start) as usize
    }

    #[inline(always)]
    pub fn end(self) -> Position {
        self.start + self.bytes.len() as u64
    }

    pub fn until(self, end: Position) -> Self {
        Self { bytes: &self.bytes[..self.index(end)], ..self }
    }
}

/// The latest bytes of the stream, in one piece so that matches never wrap.
#[derive(Clone, Debug)]
pub struct TextBuffer {
    bytes: Vec<u8>,
    start: Position,
    ceiling_bytes: usize,
}

impl TextBuffer {
    /// The buffer grows to `ceiling_bytes`, and past that only if it is told to keep more.
    pub fn new(start: Position, ceiling_bytes: usize) -> Self {
        Self { bytes: Vec::new(), start, ceiling_bytes }
    }

    /// A ceiling that holds `kept_bytes` with enough to spare that sliding copies each byte at most four times.
    pub fn ceiling_for(kept_bytes: usize) -> usize {
        kept_bytes + kept_bytes / 4
    }

    pub fn text(&self) -> Text<'_> {
        Text { bytes: &self.bytes, start: self.start }
    }

    pub fn bytes_from_mut(&mut self, position: Position) -> &mut [u8] {
        &mut self.bytes[(position - self.start) as usize..]
    }

    /// Makes room for a stream of `bytes`.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        memory::reserve_table(&mut self.bytes, bytes.min(self.ceiling_bytes), self.ceiling_bytes)
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.start = 0;
    }

    /// Drops the bytes before `keep_from`, and all spare memory.
    pub fn shrink(&mut self, keep_from: Position) {
        let stale = keep_from.saturating_sub(self.start);
        self.bytes.drain(..stale as usize);
        self.start += stale;
        memory::trim(&mut self.bytes);
    }

    /// Appends `more`. Bytes before `keep_from` may be dropped.
    pub fn push(&mut self, more: &[u8], keep_from: Position) -> Result<()> {
        let stale = keep_from.saturating_sub(self.start) as usize;
        let full = self.bytes.len() + more.len() > self.ceiling_bytes.max(self.bytes.capacity());
        if full && stale >= self.bytes.len() / 8 {
            self.bytes.drain(..stale);
            self.start += stale as u64;
        }
        let len = self.bytes.len() + more.len();
        if len <= self.ceiling_bytes {
            memory::reserve_table(&mut self.bytes, len, self.ceiling_bytes)?;
        }
        memory::append(&mut self.bytes, more, Growth::Double)
    }
}

/// The two bytes before index `at`. Those before the start are zero.
#[inline(always)]
pub fn before(bytes: &[u8], at: usize) -> [u8; 2] {
    bytes[..at].last_chunk().copied().unwrap_or_else(|| [0, if at == 0 { 0 } else { bytes[0] }])
}

/// The first 32 of `bytes`, padded with zeros if there are fewer.
#[inline(always)]
pub fn padded(bytes: &[u8]) -> [u8; 32] {
    #[cold]
    fn pad(bytes: &[u8]) -> [u8; 32] {
        let mut all = [0; 32];
        all[..bytes.len()].copy_from_slice(bytes);
        all
    }
    bytes.first_chunk().copied().unwrap_or_else(|| pad(bytes))
}
