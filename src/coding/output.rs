//! Where a reader writes its output. One cursor type serves both the decoder's ring and the caller's slice.
//!
//! The ring wraps only between blocks, so a block always lies in one piece. After a wrap, the bytes of the previous *pass*
//! remain ahead of the cursor until they are overwritten, and matches can still refer to them. Each pass starts with a
//! *prefix*, a copy of the last bytes of the previous pass, so that contexts never straddle the wrap:
//!
//! ```text
//! | prefix | this pass ... | overwritten next | ... the previous pass |
//! 0        32              at                                         32 + pass_bytes
//! ```
//!
//! In a slice there is no prefix and no previous pass.

use core::hint::select_unpredictable;

use crate::parse::ByteContext;
use crate::simd::prefetch;
use crate::text::{Position, padded};

/// Copies move this many bytes at a time, and may write that far past their end.
pub const WIDE_BYTES: usize = 32;
/// The length of the prefix at the start of a ring.
pub const PREFIX_BYTES: usize = 32;

/// Why a reader has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    EndOfBlock,
    /// The budget is spent, or the cursor has reached [`OutputCursor::pause_at`].
    Paused,
    /// The block has at least this many more `bytes`. The caller must make room for them before it calls again.
    NeedsRoom {
        bytes: usize,
    },
}

/// The place where the next byte goes. It is a plain struct so that a hot loop can keep a copy in registers.
pub struct OutputCursor<'a> {
    pub(super) bytes: &'a mut [u8],
    /// The index of the next byte. The block so far lies just before it.
    pub at: usize,
    /// The reader should start no phrase at or after this index. There is room for literals up to here.
    pub pause_at: usize,
    /// The index that the block may not pass.
    pub block_end: usize,
    /// A wide copy may end at or before this index. It is at most `block_end`, and less near the end of a slice.
    pub room_end: usize,
    pub(super) window_bytes: usize,
    /// The index of the oldest byte that this block can refer to. It wraps below zero if that byte is in the previous pass.
    pub(super) oldest: usize,
    /// The length of the previous pass without its prefix, or 0 if there is none.
    pub(super) pass_bytes: usize,
    /// The position of index 0, which may wrap below zero.
    pub(super) origin: Position,
}

/// A match whose place in the output is reserved, but whose bytes have not been copied yet.
#[derive(Clone, Copy)]
#[must_use]
pub struct PendingCopy {
    from: usize,
    to: usize,
    length: usize,
}

impl OutputCursor<'_> {
    /// A copy for a hot loop, which must store `at` back when it is done.
    #[inline(always)]
    pub fn reborrow(&mut self) -> OutputCursor<'_> {
        OutputCursor { bytes: self.bytes, ..*self }
    }

    #[inline(always)]
    pub fn context(&self) -> ByteContext {
        ByteContext::new(self.bytes, self.at, self.origin as usize)
    }

    /// The context with only its phase. Unlike the bytes, that is known while a copy is pending.
    #[inline(always)]
    pub fn phase_context(&self) -> ByteContext {
        ByteContext { bytes_before: 0, phase: self.position() as usize & 3 }
    }

    /// The index of the byte `distance` back, if that is both in the frame and in the window. The byte is prefetched.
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
        let wrapped = self.at < PREFIX_BYTES + distance as usize;
        (self.at + select_unpredictable(wrapped, self.pass_bytes, 0)).wrapping_sub(distance as usize)
    }

    /// The byte at a `distance` that has been in reach, or up to two more. Bytes before the frame are zero.
    #[inline(always)]
    pub fn byte_at(&self, distance: u32) -> u8 {
        self.bytes.get(self.index_at(distance)).copied().unwrap_or(0)
    }

    /// The byte at a `distance` of up to 32, whatever the window. Bytes before the frame are zero.
    #[inline(always)]
    pub fn near(&self, distance: usize) -> u8 {
        self.bytes.get(self.at.wrapping_sub(distance)).copied().unwrap_or(0)
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        self.bytes[self.at] = byte;
        self.at += 1;
    }

    /// Appends `length` bytes of `source`. There must be room for a wide copy.
    #[inline(always)]
    pub fn extend(&mut self, source: &[u8], length: usize) {
        match source.first_chunk::<WIDE_BYTES>() {
            Some(wide) if length <= WIDE_BYTES => self.bytes[self.at..][..WIDE_BYTES].copy_from_slice(wide),
            _ => self.bytes[self.at..][..length].copy_from_slice(&source[..length]),
        }
        self.at += length;
    }

    /// Reserves the place of a match. `from` must come from [`reach`](Self::reach), and the match must end by `room_end`.
    #[inline(always)]
    pub fn defer_copy(&mut self, from: usize, length: usize) -> PendingCopy {
        self.at += length;
        PendingCopy { from, to: self.at - length, length }
    }

    /// Copies a match. Pending copies must be made in order, and before any later byte is written.
    #[inline(always)]
    pub fn copy(&mut self, pending: Option<PendingCopy>) {
        let Some(PendingCopy { from, to, length }) = pending else { return };
        // A source in the previous pass must not run off its end. One in this pass must not overlap a single wide copy.
        let room = select_unpredictable(from > to, self.pass_bytes + PREFIX_BYTES, to) - from;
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

    /// Appends a match whose `distance` is in reach, and writes nothing past its end.
    pub fn push_match(&mut self, distance: u32, length: usize) {
        let (from, to) = (self.index_at(distance), self.at);
        let room = if from > to { self.pass_bytes + PREFIX_BYTES - from } else { length };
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

    /// The last 32 bytes. Near the start of a slice they are padded with zeros, in `spare`.
    #[inline(always)]
    pub fn last<'s>(&'s self, spare: &'s mut [u8; PREFIX_BYTES]) -> &'s [u8; PREFIX_BYTES] {
        self.bytes[..self.at].last_chunk().unwrap_or_else(|| lead_in(&self.bytes[..self.at], spare))
    }

    /// The 32 bytes from `distance` back, which must be in reach. Those at or past the cursor may be anything.
    #[inline(always)]
    pub fn source(&self, distance: u32) -> [u8; 32] {
        // The prefix repeats the end of the previous pass, so a source that starts there is in one piece too.
        let pass_bytes = select_unpredictable(self.at < distance as usize, self.pass_bytes, 0);
        padded(&self.bytes[self.at + pass_bytes - distance as usize..])
    }
}

#[cold]
fn lead_in<'s>(bytes: &[u8], spare: &'s mut [u8; PREFIX_BYTES]) -> &'s [u8; PREFIX_BYTES] {
    *spare = [0; PREFIX_BYTES];
    spare[PREFIX_BYTES - bytes.len()..].copy_from_slice(bytes);
    spare
}

/// Copies a match whose source ends after `room` bytes: at the end of the previous pass, or where the match itself begins.
#[inline(never)]
fn copy_awkward(bytes: &mut [u8], [mut from, mut to]: [usize; 2], room: usize, length: usize) {
    let end = to + length;
    if from > to {
        bytes.copy_within(from..from + room, to);
        (from, to) = (PREFIX_BYTES, to + room);
    }
    copy_overlapping(bytes, from, to, end);
}

/// Fills `bytes[to..end]` with a match whose source starts at `from`, before `to`. It writes nothing past `end`.
pub(super) fn copy_overlapping(bytes: &mut [u8], from: usize, mut to: usize, end: usize) {
    // Everything from `from` on repeats with the match's distance, so each round can copy twice as much as the last.
    while to < end {
        let count = (to - from).min(end - to);
        bytes.copy_within(from..from + count, to);
        to += count;
    }
}
