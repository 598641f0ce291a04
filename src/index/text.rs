//! The sliding text that all layers share, and the ways to name a place in it.

use crate::error::Result;
use crate::memory;

/// A place in the whole stream.
pub type Position = u64;

/// A [`Position`] as a tree stores it: its low 31 bits, which tell apart all positions in a window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label(pub u32);

impl Label {
    pub const MASK: u32 = u32::MAX >> 1;

    #[inline(always)]
    pub fn of(position: Position) -> Self {
        Self(position as u32 & Self::MASK)
    }

    /// The distance back to this label from `now`.
    #[inline(always)]
    pub fn age(self, now: Position) -> u32 {
        (now as u32).wrapping_sub(self.0) & Self::MASK
    }
}

/// An earlier occurrence of the text at some position, as LZ77 names it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Match {
    /// How many bytes agree. A match may overlap its own position, so this can exceed the distance.
    pub length: u32,
    /// How far back the occurrence starts: 1 is the previous byte.
    pub distance: u32,
}

/// A stretch of the stream.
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

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.start = 0;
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
        memory::append(&mut self.bytes, more, usize::MAX)
    }
}
