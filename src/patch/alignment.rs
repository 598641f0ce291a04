//! What the encoder has found out about a span of the new version: its copies from the base, and hints for the loads.

use alloc::vec::Vec;
use core::ops::Range;

use crate::simd::shared_prefix;
use crate::text::Position;

/// A difference is added to a word of this many bytes. An address that moves then has the same difference whether or not
/// the addition carries.
pub const WORD_BYTES: usize = 4;

/// The number that is added to an index in the span to get the matching offset in the base.
pub type Shift = i64;

/// A range of the span that is copied from the base, exactly or with differences.
#[derive(Clone, Copy, Debug)]
pub struct Copied {
    pub start: usize,
    pub end: usize,
    pub shift: Shift,
}

impl Copied {
    pub fn len(self) -> usize {
        self.end - self.start
    }

    /// The part that lies within `indices`, which must overlap or touch this copy.
    pub fn clipped(self, indices: &Range<usize>) -> Self {
        Self { start: self.start.max(indices.start), end: self.end.min(indices.end), ..self }
    }

    /// The offsets in the base that it copies.
    pub fn source(self) -> Range<u64> {
        offsets(self.start..self.end, self.shift)
    }
}

/// A note that the inserted bytes at index `at` resemble the base at `offset`, so that loading it there would help.
#[derive(Clone, Copy, Debug)]
pub struct Hint {
    pub at: u32,
    /// About what the load would save, in the aligner's scores.
    pub worth: u16,
    /// Whether copies were given up on the assumption that the load is made.
    pub is_required: bool,
    pub offset: u64,
}

/// The copies and hints of a span. Both lists are in order, and copies do not overlap.
#[derive(Default)]
pub struct Alignment {
    pub copies: Vec<Copied>,
    pub hints: Vec<Hint>,
}

impl Alignment {
    /// The most copies, and the most hints, that the aligner finds in a span.
    pub fn max_items(span_bytes: usize) -> usize {
        span_bytes / 32 + 4
    }

    /// The heap of two lists of `items` each.
    pub fn memory(items: usize) -> usize {
        items * (size_of::<Copied>() + size_of::<Hint>())
    }

    pub fn clear(&mut self) {
        self.copies.clear();
        self.hints.clear();
    }

    /// The copies that overlap `indices`.
    pub fn copies_in(&self, indices: &Range<usize>) -> &[Copied] {
        let rest = &self.copies[self.copies.partition_point(|copy| copy.end <= indices.start)..];
        &rest[..rest.partition_point(|copy| copy.start < indices.end)]
    }

    pub fn hints_in(&self, indices: &Range<usize>) -> &[Hint] {
        let count_before = |index: usize| self.hints.partition_point(|hint| (hint.at as usize) < index);
        &self.hints[count_before(indices.start)..count_before(indices.end)]
    }
}

/// A range of a span, with its alignment.
pub struct Aligned<'a> {
    /// The whole span, and its position in the new version.
    pub new: &'a [u8],
    pub position: Position,
    /// As long as the span. Wherever a copy covers `new`, this has the bytes of the base.
    pub old: &'a [u8],
    pub indices: Range<usize>,
    /// The copies that end after the start of `indices`.
    pub copies: &'a [Copied],
    pub hints: &'a [Hint],
}

/// The offsets in the base that `shift` maps `indices` to.
pub fn offsets(indices: Range<usize>, shift: Shift) -> Range<u64> {
    if indices.is_empty() { 0..0 } else { (indices.start as i64 + shift) as u64..(indices.end as i64 + shift) as u64 }
}

/// The part of `indices` that `shift` maps into a base of `size` bytes.
pub fn within_base(indices: Range<usize>, shift: Shift, size: u64) -> Range<usize> {
    let clamp = |offset: i64| (offset - shift).clamp(indices.start as i64, indices.end as i64) as usize;
    clamp(0)..clamp(size as i64)
}

/// The little-endian number in the first four of `bytes`, or in as many as there are.
#[inline(always)]
pub fn word(bytes: &[u8]) -> u32 {
    match bytes.first_chunk() {
        Some(&bytes) => u32::from_le_bytes(bytes),
        None => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)),
    }
}

/// Compares `new` with `old` in `indices`. Returns how many bytes agree, and the difference of the next word if there is one.
#[inline(always)]
pub fn next_difference(new: &[u8], old: &[u8], indices: Range<usize>) -> (usize, Option<i32>) {
    let same = shared_prefix(&new[indices.start..], &old[indices.start..], indices.len());
    let rest = indices.start + same..indices.end;
    (same, (!rest.is_empty()).then(|| word(&new[rest.clone()]).wrapping_sub(word(&old[rest])) as i32))
}
