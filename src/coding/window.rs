//! The decoder's window, which holds decoded bytes for as long as matches can refer to them.
//!
//! A stream is decoded into a [`Ring`], whose layout `output.rs` describes. A one-shot call decodes straight into the
//! caller's slice, through [`Flat`].

use alloc::vec::Vec;

use super::fault::BlockError;
use super::output::{OutputCursor, PREFIX_BYTES, Stop, WIDE_BYTES};
use crate::error::{Error, Result};
use crate::frame::FrameHeader;
use crate::memory::{self, Growth};
use crate::text::Position;

/// A larger ring is never reallocated, because the allocator might hold both copies at once. To grow past this size, the
/// ring reserves all the capacity that it could ever need, and touches it only as it fills.
const MOVABLE_BYTES: usize = 2 << 20;

/// The text of one frame so far. Its latest block lies in one piece, so that it can be handed out without a copy.
pub trait Window {
    /// Starts a block after the last one.
    fn start_block(&mut self) -> Result<()>;

    /// Makes room for `more` bytes that the block is sure to have.
    fn make_room(&mut self, more: usize) -> Result<()>;

    /// Calls `read` to add to the block, with a cursor that pauses after about `bytes`.
    fn extend(&mut self, bytes: usize, read: Read<'_>) -> Result<Stop, BlockError>;

    /// Calls `read` until the block is complete, growing the window by `step` bytes at a time.
    #[inline]
    fn read_all(&mut self, step: usize, read: Read<'_>) -> Result<(), BlockError> {
        loop {
            match self.extend(step, read)? {
                Stop::EndOfBlock => return Ok(()),
                Stop::Paused => {}
                Stop::NeedsRoom { bytes } => self.make_room(bytes)?,
            }
        }
    }

    fn block(&self) -> &[u8];

    fn block_position(&self) -> Position;
}

type Read<'a> = &'a mut dyn FnMut(&mut OutputCursor<'_>) -> Result<Stop, BlockError>;

/// A window in the decoder's own memory.
#[derive(Debug, Default)]
pub struct Ring {
    bytes: Vec<u8>,
    window_bytes: usize,
    block_bytes: usize,
    /// The greatest length that the ring can reach in this frame, within the decoder's limits.
    ceiling_bytes: usize,
    block_start: usize,
    /// The frame position of `block_start`.
    block_position: Position,
    end: usize,
    /// The length of the previous pass, without its prefix.
    pass_bytes: usize,
}

impl Ring {
    pub fn memory(header: FrameHeader) -> usize {
        PREFIX_BYTES + header.window_bytes as usize + header.block_bytes() + 2 * WIDE_BYTES
    }

    /// Starts a frame. The decoder's limits allow blocks of up to `largest_block` bytes, and `largest_frame` bytes in all.
    pub fn start_frame(&mut self, header: FrameHeader, largest_block: usize, largest_frame: usize) {
        (self.window_bytes, self.block_bytes) = (header.window_bytes as usize, header.block_bytes());
        // A block is refused once it has one byte too many.
        let block = self.block_bytes.min(largest_block.saturating_add(1));
        let text = (self.window_bytes + block).min(largest_frame.saturating_add(1));
        self.ceiling_bytes = PREFIX_BYTES + text + 2 * WIDE_BYTES;
        if (MOVABLE_BYTES + 1..self.ceiling_bytes).contains(&self.bytes.capacity()) {
            self.bytes = Vec::new();
        }
        (self.block_start, self.end, self.block_position, self.pass_bytes) = (PREFIX_BYTES, PREFIX_BYTES, 0, 0);
    }

    /// Makes room for any frame with `header` of up to `bytes`. A reader may ask for up to one block more than it fills.
    pub fn reserve(&mut self, header: FrameHeader, bytes: usize) -> Result<()> {
        let most = Self::memory(header);
        let len = bytes.saturating_add(PREFIX_BYTES + header.block_bytes() + WIDE_BYTES).min(most);
        memory::reserve_table(&mut self.bytes, len, most)
    }

    /// Frees all but the window, which it rotates into order. The last block is no longer available afterwards.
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
        // The previous pass's final bytes are left out, because this pass's prefix repeats them.
        self.bytes.truncate(if self.end < kept { self.pass_bytes } else { self.end });
        self.bytes.rotate_left(self.end);
        self.bytes.drain(..self.bytes.len() - kept);
        memory::trim(&mut self.bytes);
        (self.block_start, self.end, self.pass_bytes) = (kept, kept, 0);
    }
}

impl Window for Ring {
    fn start_block(&mut self) -> Result<()> {
        self.block_position += (self.end - self.block_start) as u64;
        // With this margin, the bytes that a wide copy overwrites past its end have already left the window.
        let wrap_at = PREFIX_BYTES + self.window_bytes + WIDE_BYTES;
        if self.end >= wrap_at {
            self.pass_bytes = self.end - PREFIX_BYTES;
            self.bytes.copy_within(self.pass_bytes..self.end, 0);
            self.end = PREFIX_BYTES;
        }
        self.block_start = self.end;
        if self.block_position == 0 {
            self.make_room(0)?;
            self.bytes[..PREFIX_BYTES].fill(0);
        }
        Ok(())
    }

    /// It never makes more room than the block limit allows.
    fn make_room(&mut self, more: usize) -> Result<()> {
        let len = (self.end + more).min(self.block_start + self.block_bytes) + WIDE_BYTES;
        if len > self.bytes.capacity() {
            let step = memory::table_step(len, self.ceiling_bytes);
            let capacity = if len > MOVABLE_BYTES { self.ceiling_bytes } else { step.min(MOVABLE_BYTES) };
            memory::reserve_table(&mut self.bytes, capacity, capacity)?;
        }
        memory::lengthen(&mut self.bytes, len, Growth::Exact, 0)
    }

    #[inline]
    fn extend(&mut self, bytes: usize, read: Read<'_>) -> Result<Stop, BlockError> {
        self.make_room(bytes)?;
        let earlier_bytes = self.block_position.min(self.window_bytes as u64) as usize;
        let block_end = self.block_start + self.block_bytes;
        let mut output = OutputCursor {
            room_end: block_end.min(self.bytes.len() - WIDE_BYTES),
            bytes: &mut self.bytes,
            at: self.end,
            pause_at: self.end + bytes,
            block_end,
            window_bytes: self.window_bytes,
            oldest: self.block_start.wrapping_sub(earlier_bytes),
            pass_bytes: self.pass_bytes,
            origin: self.block_position.wrapping_sub(self.block_start as u64),
        };
        read(&mut output).inspect(|_| self.end = output.at)
    }

    #[inline]
    fn block(&self) -> &[u8] {
        &self.bytes[self.block_start..self.end]
    }

    fn block_position(&self) -> Position {
        self.block_position
    }
}

/// The caller's slice as the window, which saves both memory and a copy. It holds one frame after another.
pub struct Flat<'a> {
    pub bytes: &'a mut [u8],
    window_bytes: usize,
    block_bytes: usize,
    pub frame_start: usize,
    block_start: usize,
    pub end: usize,
}

impl<'a> Flat<'a> {
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, window_bytes: 0, block_bytes: 0, frame_start: 0, block_start: 0, end: 0 }
    }

    /// Starts a frame after the last one.
    pub fn start_frame(&mut self, header: FrameHeader) {
        (self.window_bytes, self.block_bytes) = (header.window_bytes as usize, header.block_bytes());
        (self.frame_start, self.block_start) = (self.end, self.end);
    }
}

impl Window for Flat<'_> {
    fn start_block(&mut self) -> Result<()> {
        self.block_start = self.end;
        Ok(())
    }

    fn make_room(&mut self, more: usize) -> Result<()> {
        if more > self.bytes.len() - self.end { Err(Error::short_output(self.bytes.len())) } else { Ok(()) }
    }

    #[inline]
    fn extend(&mut self, bytes: usize, read: Read<'_>) -> Result<Stop, BlockError> {
        let (len, frame) = (self.bytes.len(), &mut self.bytes[self.frame_start..]);
        let (at, allowed_end) = (self.end - self.frame_start, self.block_start - self.frame_start + self.block_bytes);
        let block_end = allowed_end.min(frame.len());
        let room_end = block_end.min(frame.len().saturating_sub(WIDE_BYTES)).max(at);
        // The last bytes of the slice have no room for wide copies. They are decoded one phrase at a time, and copied exactly.
        let pause_at = (at + bytes).min(room_end).max(at + 1);
        let window_bytes = self.window_bytes;
        let mut output = OutputCursor {
            bytes: frame,
            at,
            pause_at,
            block_end,
            room_end,
            window_bytes,
            oldest: 0,
            pass_bytes: 0,
            origin: 0,
        };
        match read(&mut output) {
            Err(BlockError::TooLong) if block_end < allowed_end => Err(Error::short_output(len).into()),
            stop => stop.inspect(|_| self.end = self.frame_start + output.at),
        }
    }

    #[inline]
    fn block(&self) -> &[u8] {
        &self.bytes[self.block_start..self.end]
    }

    fn block_position(&self) -> Position {
        (self.block_start - self.frame_start) as u64
    }
}
