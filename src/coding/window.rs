//! The decoder's window: a ring in which each block lies in one piece, so that it is handed out without a copy.

use std::hint::select_unpredictable;

use super::quota::Quota;
use crate::error::Result;
use crate::format::dense::Past;
use crate::format::frame::FrameHeader;
use crate::format::model::History;
use crate::memory;
use crate::simd::prefetch;
use crate::text::Position;

/// Copies move this many bytes at a time, and may write that far past their end.
const WIDE_BYTES: usize = 32;
/// The ring starts with a copy of the bytes before it, for contexts, or with zeros at the start of a frame.
const PREFIX_BYTES: usize = 32;
/// No larger ring is ever moved, since an allocator may hold the old beside the new. To grow past this, it reserves all
/// that it can come to need, and touches that only as it fills.
const MOVABLE_BYTES: usize = 2 << 20;

#[derive(Debug, Default)]
pub struct Window {
    bytes: Vec<u8>,
    window_bytes: usize,
    block_bytes: usize,
    /// The length that the ring can come to in this frame, within the decoder's limits.
    ceiling_bytes: usize,
    block_start: usize,
    /// The frame position of `block_start`.
    block_position: Position,
    end: usize,
    /// How far the lap before this one got, less the prefix.
    lap_bytes: usize,
}

impl Window {
    pub fn memory(header: FrameHeader) -> usize {
        PREFIX_BYTES + header.window_bytes as usize + header.block_bytes() + 2 * WIDE_BYTES
    }

    /// Starts a frame, which will be held to `quota`.
    pub(super) fn restart(&mut self, header: FrameHeader, quota: Quota) {
        (self.window_bytes, self.block_bytes) = (header.window_bytes as usize, header.block_bytes());
        // A block is refused once it has one byte too many.
        let block = self.block_bytes.min(quota.largest_block().saturating_add(1));
        let text = (self.window_bytes + block).min(quota.largest_frame().saturating_add(1));
        self.ceiling_bytes = PREFIX_BYTES + text + 2 * WIDE_BYTES;
        if (MOVABLE_BYTES + 1..self.ceiling_bytes).contains(&self.bytes.capacity()) {
            self.bytes = Vec::new();
        }
        (self.block_start, self.end, self.block_position, self.lap_bytes) = (PREFIX_BYTES, PREFIX_BYTES, 0, 0);
    }

    /// Starts a block after the last one.
    pub fn start_block(&mut self) -> Result<()> {
        self.block_position += (self.end - self.block_start) as u64;
        // The margin keeps what a wide copy overwrites out of the window.
        let lap_end = PREFIX_BYTES + self.window_bytes + WIDE_BYTES;
        if self.end >= lap_end {
            self.lap_bytes = self.end - PREFIX_BYTES;
            self.bytes.copy_within(self.lap_bytes..self.end, 0);
            self.end = PREFIX_BYTES;
        }
        self.block_start = self.end;
        if self.block_position == 0 {
            self.make_room(0)?;
            self.bytes[..PREFIX_BYTES].fill(0);
        }
        Ok(())
    }

    /// Makes room for `more` bytes of the block, or for as many as the frame allows.
    pub fn make_room(&mut self, more: usize) -> Result<()> {
        let len = (self.end + more).min(self.block_start + self.block_bytes) + WIDE_BYTES;
        if len > self.bytes.capacity() {
            let step = memory::table_step(len, self.ceiling_bytes);
            let capacity = if len > MOVABLE_BYTES { self.ceiling_bytes } else { step.min(MOVABLE_BYTES) };
            memory::reserve_table(&mut self.bytes, capacity, capacity)?;
        }
        memory::lengthen(&mut self.bytes, len, 0, 0)
    }

    /// Keeps only the window, in order and with no room to spare. The last block is no longer handed out.
    pub fn shrink(&mut self) {
        if self.bytes.len() < self.end.max(PREFIX_BYTES) {
            return;
        }
        self.block_position += (self.end - self.block_start) as u64;
        self.block_start = self.end;
        let kept = PREFIX_BYTES + self.block_position.min(self.window_bytes as u64) as usize;
        if kept > MOVABLE_BYTES {
            return;
        }
        // The last lap's final bytes are left out, as this lap's prefix repeats them.
        self.bytes.truncate(if self.end < kept { self.lap_bytes } else { self.end });
        self.bytes.rotate_left(self.end);
        self.bytes.drain(..self.bytes.len() - kept);
        memory::trim(&mut self.bytes);
        (self.block_start, self.end, self.lap_bytes) = (kept, kept, 0);
    }

    pub fn block(&self) -> &[u8] {
        &self.bytes[self.block_start..self.end]
    }

    pub fn block_position(&self) -> Position {
        self.block_position
    }

    /// Appends to the block, which has the room.
    pub fn push(&mut self, bytes: &[u8]) {
        self.bytes[self.end..][..bytes.len()].copy_from_slice(bytes);
        self.end += bytes.len();
    }

    /// Appends a match that a [`Head`] reached but had no room for, and that the block now has room for.
    pub fn push_match(&mut self, distance: u32, length: usize) {
        let (mut head, end) = self.head();
        let copy = head.defer_copy(head.index_at(distance), length);
        head.copy(Some(copy));
        *end = head.at;
    }

    /// The ring in a form that stays in registers, and where to store the head's index afterwards.
    #[inline(always)]
    pub fn head(&mut self) -> (Head<'_>, &mut usize) {
        let earlier_bytes = self.block_position.min(self.window_bytes as u64) as usize;
        let block_end = self.block_start + self.block_bytes;
        let head = Head {
            room_end: block_end.min(self.bytes.len() - WIDE_BYTES),
            bytes: &mut self.bytes,
            at: self.end,
            block_end,
            window_bytes: self.window_bytes,
            oldest: self.block_start.wrapping_sub(earlier_bytes),
            lap_bytes: self.lap_bytes,
            origin: self.block_position.wrapping_sub(self.block_start as u64),
        };
        (head, &mut self.end)
    }
}

/// The place in the ring where the next byte goes.
pub struct Head<'a> {
    bytes: &'a mut [u8],
    pub at: usize,
    /// The index that the block may not pass.
    pub block_end: usize,
    /// The index up to which the ring has room, which is at most that.
    pub room_end: usize,
    window_bytes: usize,
    /// The index, which may wrap below zero, of the oldest byte that this block can refer to.
    oldest: usize,
    lap_bytes: usize,
    /// The position of index 0, which may wrap below zero.
    origin: Position,
}

/// A match that has its place, and whose bytes are on their way from memory.
#[derive(Clone, Copy)]
#[must_use]
pub struct PendingCopy {
    from: usize,
    to: usize,
    length: usize,
}

impl Head<'_> {
    #[inline(always)]
    pub fn history(&self) -> History {
        History::new(self.bytes, self.at, self.origin as usize)
    }

    /// The history, with no look at the bytes.
    #[inline(always)]
    pub fn blind_history(&self) -> History {
        History { bytes_before: 0, phase: self.position() as usize & 3 }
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
        self.at + select_unpredictable(lapped, self.lap_bytes, 0) - distance as usize
    }

    /// The byte at a `distance` that the head once reached, or one more. Before a frame's first byte, distance 1 gives zero.
    #[inline(always)]
    pub fn byte_at(&self, distance: u32) -> u8 {
        self.bytes[self.index_at(distance)]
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
}

impl Past for Head<'_> {
    #[inline(always)]
    fn position(&self) -> Position {
        self.origin.wrapping_add(self.at as u64)
    }

    #[inline(always)]
    fn last(&self) -> &[u8; 32] {
        self.bytes[..self.at].last_chunk().unwrap_or(&[0; 32])
    }

    #[inline(always)]
    fn byte(&self, distance: u32) -> u8 {
        if self.reaches(distance) { self.byte_at(distance) } else { 0 }
    }

    #[inline(always)]
    fn source(&self, distance: u32) -> [u8; 32] {
        // The prefix repeats the end of the last lap, so a source that starts there is in one piece too.
        let lap_bytes = select_unpredictable(self.at < distance as usize, self.lap_bytes, 0);
        *self.bytes[self.at + lap_bytes - distance as usize..].first_chunk().unwrap_or(&[0; 32])
    }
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
