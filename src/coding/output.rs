//! The end of the decoded text, where a reader writes: the same in the decoder's ring and in the caller's slice.

use core::hint::select_unpredictable;

use crate::parse::ByteContext;
use crate::simd::prefetch;
use crate::text::{Position, padded};

/// Copies move this many bytes at a time, and may write that far past their end.
pub const WIDE_BYTES: usize = 32;
/// Each lap of a ring starts with a copy of so many bytes before it, for contexts.
pub const PREFIX_BYTES: usize = 32;

/// The place where the next byte goes, in a form that stays in registers. The block so far lies just before it.
pub struct OutputCursor<'a> {
    pub(super) bytes: &'a mut [u8],
    pub at: usize,
    /// From this index on, the reader should start no phrase. Up to here it has room for literals.
    pub pause_at: usize,
    /// The index that the block may not pass.
    pub block_end: usize,
    /// The index up to which there is room for wide copies, which is at most that. A slice ends in bytes that have none.
    pub room_end: usize,
    pub(super) window_bytes: usize,
    /// The index, which may wrap below zero, of the oldest byte that this block can refer to.
    pub(super) oldest: usize,
    /// How far the lap before this one got, less the prefix, or 0 if there is none.
    pub(super) lap_bytes: usize,
    /// The position of index 0, which may wrap below zero.
    pub(super) origin: Position,
}

/// A match that has its place, and whose bytes are on their way from memory.
#[derive(Clone, Copy)]
#[must_use]
pub struct PendingCopy {
    from: usize,
    to: usize,
    length: usize,
}

impl OutputCursor<'_> {
    /// A copy for a hot loop, which stores its index back when it is done.
    #[inline(always)]
    pub fn reborrow(&mut self) -> OutputCursor<'_> {
        OutputCursor { bytes: self.bytes, ..*self }
    }

    #[inline(always)]
    pub fn context(&self) -> ByteContext {
        ByteContext::new(self.bytes, self.at, self.origin as usize)
    }

    /// The history, with no look at the bytes.
    #[inline(always)]
    pub fn phase_context(&self) -> ByteContext {
        ByteContext { bytes_before: 0, phase: self.position() as usize & 3 }
    }

    /// The index of the byte `distance` back, if that is both in the frame and in the window. It is fetched.
    #[inline(always)]
    pub fn reach(&self, distance: u32) -> Option<usize> {
        self.reaches(distance).then(|| {
            let from = self.index_at(distance);
            prefetch(self.bytes, from);
            prefetch(self.bytes, from + WIDE_BYTES - 1);
            from
        })
    }

    #[inline(always)]
    pub fn reaches(&self, distance: u32) -> bool {
        distance as usize <= self.at.wrapping_sub(self.oldest).min(self.window_bytes)
    }

    /// The last `count` bytes, if they lie in one piece.
    #[inline(always)]
    pub fn behind(&self, count: usize) -> Option<&[u8]> {
        self.bytes.get(self.at.checked_sub(count)?..self.at)
    }

    #[inline(always)]
    fn index_at(&self, distance: u32) -> usize {
        let lapped = self.at < PREFIX_BYTES + distance as usize;
        (self.at + select_unpredictable(lapped, self.lap_bytes, 0)).wrapping_sub(distance as usize)
    }

    /// The byte at a `distance` that the head once reached, or two more. Those before the frame are zero.
    #[inline(always)]
    pub fn byte_at(&self, distance: u32) -> u8 {
        self.bytes.get(self.index_at(distance)).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        self.bytes[self.at] = byte;
        self.at += 1;
    }

    /// Appends bytes from elsewhere, for which there is room.
    #[inline(always)]
    pub fn extend(&mut self, source: &[u8], length: usize) {
        match source.first_chunk::<WIDE_BYTES>() {
            Some(wide) if length <= WIDE_BYTES => self.bytes[self.at..][..WIDE_BYTES].copy_from_slice(wide),
            _ => self.bytes[self.at..][..length].copy_from_slice(&source[..length]),
        }
        self.at += length;
    }

    /// Passes over a match from an index that the head reaches. It fits in the block.
    #[inline(always)]
    pub fn defer_copy(&mut self, from: usize, length: usize) -> PendingCopy {
        self.at += length;
        PendingCopy { from, to: self.at - length, length }
    }

    /// Copies a match. Pending copies are made in order, and before any later byte is written.
    #[inline(always)]
    pub fn copy(&mut self, pending: Option<PendingCopy>) {
        let Some(PendingCopy { from, to, length }) = pending else { return };
        // In the last lap, the source must not run off its end; in this one, it must not run into a copy under way.
        let room = select_unpredictable(from > to, self.lap_bytes + PREFIX_BYTES, to) - from;
        if room < length && (from > to || room < WIDE_BYTES) {
            return copy_awkward(self.bytes, [from, to], room, length);
        }
        self.bytes.copy_within(from..from + WIDE_BYTES, to);
        let mut done = WIDE_BYTES;
        while done < length {
            self.bytes.copy_within(from + done..from + done + WIDE_BYTES, to + done);
            done += WIDE_BYTES;
        }
    }

    /// After a `copy`, 32 bytes that end as it does, taken from its source if that is possible. Loading the bytes that were
    /// just written would stall until the stores complete.
    #[inline(always)]
    pub fn source_end(&self, PendingCopy { from, to, length }: PendingCopy) -> Option<&[u8; 32]> {
        self.bytes[..from.min(to) + length].last_chunk()
    }

    /// Appends a match that the head reaches, and writes nothing past its end.
    pub fn push_match(&mut self, distance: u32, length: usize) {
        let (from, to) = (self.index_at(distance), self.at);
        let room = if from > to { self.lap_bytes + PREFIX_BYTES - from } else { length };
        copy_awkward(self.bytes, [from, to], room.min(length), length);
        self.at += length;
    }

    /// Appends `bytes`, and writes nothing past them.
    pub fn push_all(&mut self, bytes: &[u8]) {
        self.bytes[self.at..][..bytes.len()].copy_from_slice(bytes);
        self.at += bytes.len();
    }

    #[inline(always)]
    pub fn position(&self) -> Position {
        self.origin.wrapping_add(self.at as u64)
    }

    /// The last bytes. Those before the frame are zero, and may have to be put together in `spare`.
    #[inline(always)]
    pub fn last<'s>(&'s self, spare: &'s mut [u8; PREFIX_BYTES]) -> &'s [u8; PREFIX_BYTES] {
        self.bytes[..self.at].last_chunk().unwrap_or_else(|| lead_in(&self.bytes[..self.at], spare))
    }

    /// The bytes from a `distance` that the head reaches on. Those past the head may be anything.
    #[inline(always)]
    pub fn source(&self, distance: u32) -> [u8; 32] {
        // The prefix repeats the end of the last lap, so a source that starts there is in one piece too.
        let lap_bytes = select_unpredictable(self.at < distance as usize, self.lap_bytes, 0);
        padded(&self.bytes[self.at + lap_bytes - distance as usize..])
    }
}

#[cold]
fn lead_in<'s>(bytes: &[u8], spare: &'s mut [u8; PREFIX_BYTES]) -> &'s [u8; PREFIX_BYTES] {
    *spare = [0; PREFIX_BYTES];
    spare[PREFIX_BYTES - bytes.len()..].copy_from_slice(bytes);
    spare
}

/// A match whose source ends after `room` bytes: at the end of the last lap, or where the match itself begins.
#[inline(never)]
fn copy_awkward(bytes: &mut [u8], [mut from, mut to]: [usize; 2], room: usize, length: usize) {
    let end = to + length;
    if from > to {
        bytes.copy_within(from..from + room, to);
        (from, to) = (PREFIX_BYTES, to + room);
    }
    // What is copied repeats the period, so each round can copy twice as much.
    while to < end {
        let count = (to - from).min(end - to);
        bytes.copy_within(from..from + count, to);
        to += count;
    }
}
