//! Decodes one block at a time, and can pause inside a block.
//!
//! The window is either the decoder's own ring buffer or the caller's output slice. Matches refer to the bytes as the encoder
//! saw them, so a block of filtered machine code must stay filtered in the window. The caller gets an unfiltered copy, and a
//! slice is unfiltered in place when its frame ends.

use alloc::{boxed::Box, vec::Vec};
use core::ops::Range;

use super::quota::Quota;
use crate::budget::Budget;
use crate::coding::{BlockError, Flat, OutputCursor, Reader, Ring, Stop, Window};
use crate::error::Result;
use crate::frame::{BlockHeader, BlockKind, FilterChooser, FrameHeader, Ranges};
use crate::memory::{self, Growth};
use crate::patch::Patcher;

/// A block's decoded size is not known in advance. The window first makes room for this much, and then keeps doubling that.
const FIRST_STEP_BYTES: usize = 1 << 10;
/// Up to this much of a frame's tables is not counted against the window limit, so that the dense connection presets fit
/// the default limit.
const FREE_TABLE_BYTES: u64 = 2 << 20;

/// Within one frame, either every call is given the caller's `slice` or none is.
#[derive(Default)]
pub(crate) struct BlockDecoder {
    /// The header of the latest frame.
    header: Option<FrameHeader>,
    /// Made for the first block, so that empty frames take no memory.
    reader: Option<Box<dyn Reader>>,
    ring: Ring,
    /// A copy of the latest block with its filter undone, if it had one.
    unfiltered: Vec<u8>,
    is_filtered: bool,
    /// For each block that is still filtered in the slice: where it lies, and how many bytes of `ranges` belong to it.
    filtered: Vec<(Range<usize>, usize)>,
    ranges: Vec<u8>,
}

impl BlockDecoder {
    /// The heap of a decoder whose window is full, including one compressed block and one unfiltered block.
    pub fn memory(header: FrameHeader) -> u64 {
        let ranges = if header.has_ranges() { Ranges::MAX_BYTES } else { 0 };
        let reader = header.coding.reader_memory(header);
        (Ring::memory(header) + reader + ranges + Patcher::memory(header) + 2 * header.block_bytes() + 1024) as u64
    }

    /// The least window limit that accepts a frame: its window, plus its tables if those are large for that window.
    pub fn window_needed(header: FrameHeader) -> u64 {
        let (window, coding) = (u64::from(header.window_bytes), header.coding);
        let tables = coding.reader_table_memory(header) as u64;
        // A larger window needs that margin for itself, because an allocator may copy the window when it grows.
        let free = if window <= FREE_TABLE_BYTES / 2 { FREE_TABLE_BYTES.min((320 << 10) + 8 * window) } else { 0 };
        window + tables.saturating_sub(free) + Patcher::memory(header) as u64
    }

    /// Starts a frame whose decoded size is limited by `quota`.
    pub(super) fn start_frame(&mut self, header: FrameHeader, quota: Quota) {
        // Memory is reused only between similar frames. One frame's window and another's tables may each be within the limit,
        // but exceed it together.
        let is_alike = |last: FrameHeader| match header.coding.reader_table_memory(header) > 0 {
            true => last == header,
            false => (last.coding, last.dictionary_id) == (header.coding, header.dictionary_id),
        };
        // The same goes for one frame's window and the buffers of a patch that follows it.
        if !self.header.is_some_and(|last| is_alike(last) && (header.base.is_none() || last == header)) {
            *self = Self::default();
        }
        self.header = Some(header);
        self.reader.iter_mut().for_each(|reader| reader.restart(header));
        // Loaded ranges of the base make a patch's text longer than its output, so the size limit does not bound it.
        self.ring.start_frame(header, quota.largest_block(), header.base.map_or(quota.largest_frame(), |_| usize::MAX));
        self.filtered.clear();
        self.ranges.clear();
    }

    /// Abandons the frame, and allocates all the memory needed for any frame with `header` that decodes to at most `bytes`.
    /// That includes the ring if `has_ring` is set, and otherwise is for decoding into a slice.
    pub(super) fn reserve(
        &mut self,
        header: FrameHeader,
        bytes: usize,
        has_ring: bool,
        reader: impl FnOnce() -> Box<dyn Reader>,
    ) -> Result<()> {
        self.start_frame(header, Quota::new(u64::MAX, u64::MAX));
        self.reader.get_or_insert_with(reader).reserve(bytes)?;
        memory::grow(&mut self.unfiltered, header.block_bytes(), Growth::Exact)?;
        if has_ring {
            return self.ring.reserve(header, bytes);
        }
        let blocks = bytes.div_ceil(header.block_bytes());
        memory::grow(&mut self.filtered, blocks, Growth::Double)?;
        memory::grow(&mut self.ranges, blocks * FilterChooser::max_ranges_bytes(header), Growth::Double)
    }

    /// Starts a block. `reader` is called only if no reader has been kept, so it must depend on nothing but the frame header.
    pub fn start_block(
        &mut self,
        header: BlockHeader,
        payload: &[u8],
        slice: Option<&mut Flat<'_>>,
        reader: impl FnOnce() -> Box<dyn Reader>,
    ) -> Result<(), BlockError> {
        window(&mut self.ring, slice).start_block()?;
        self.is_filtered = header.filtered;
        let reader = self.reader.get_or_insert_with(reader);
        if let BlockKind::Coded(form) = header.kind { reader.start_block(form, payload) } else { Ok(()) }
    }

    /// Spends `budget` on the block, and returns whether it is complete. It allocates nothing for bytes beyond `quota`.
    pub(super) fn advance(
        &mut self,
        kind: BlockKind,
        payload: &[u8],
        budget: &mut Budget,
        quota: Quota,
        slice: Option<&mut Flat<'_>>,
    ) -> Result<bool, BlockError> {
        match (&mut self.reader, slice) {
            (Some(reader), Some(slice)) => read(&mut **reader, slice, kind, payload, budget, quota),
            (Some(reader), None) => read(&mut **reader, &mut self.ring, kind, payload, budget, quota),
            (None, _) => Ok(true),
        }
    }

    /// Adds `bytes` to the window as if they were a stored block. They must fit in one block.
    pub(super) fn load(&mut self, bytes: &[u8]) -> Result<(), BlockError> {
        self.ring.start_block()?;
        self.advance(BlockKind::Stored, bytes, &mut Budget::new(None), Quota::new(u64::MAX, u64::MAX), None).map(drop)
    }

    /// Returns the output of the completed block, with any filter undone.
    pub(super) fn unfilter<'a>(
        &'a mut self,
        ranges: Ranges<'_>,
        mut slice: Option<&'a mut Flat<'_>>,
    ) -> Result<&'a [u8]> {
        if let Some(slice) = slice.as_deref_mut().filter(|_| self.is_filtered) {
            memory::push(&mut self.filtered, (slice.end - slice.block().len()..slice.end, ranges.0.len()))?;
            memory::append(&mut self.ranges, ranges.0, Growth::Double)?;
        }
        let window = window(&mut self.ring, slice);
        if !self.is_filtered {
            return Ok(window.block());
        }
        self.unfiltered.clear();
        memory::append(&mut self.unfiltered, window.block(), Growth::Exact)?;
        ranges.undo(&mut self.unfiltered, window.block_position());
        Ok(&self.unfiltered)
    }

    /// Undoes the filters of the frame in `slice`, now that no match can refer to it.
    pub(super) fn end_frame_in(&mut self, slice: &mut Flat<'_>) {
        let mut rest = &self.ranges[..];
        for (block, len) in self.filtered.drain(..) {
            let start = (block.start - slice.frame_start) as u64;
            Ranges(rest.split_off(..len).unwrap_or_default()).undo(&mut slice.bytes[block], start);
        }
    }

    /// Keeps only the window and the model. The last block must be complete, and its output is discarded.
    pub fn shrink(&mut self) {
        self.ring.shrink();
        (self.unfiltered, self.filtered, self.ranges) = Default::default();
        self.reader.iter_mut().for_each(|reader| reader.shrink());
    }

    /// The bytes of the completed block, unless it went to a slice.
    pub fn output(&self) -> &[u8] {
        if self.is_filtered { &self.unfiltered } else { self.ring.block() }
    }
}

fn window<'a>(ring: &'a mut Ring, slice: Option<&'a mut Flat<'_>>) -> &'a mut dyn Window {
    match slice {
        Some(slice) => slice,
        None => ring,
    }
}

/// Decodes into `window`, growing it as needed, until the block is complete or `budget` is spent. Returns whether it is complete.
fn read(
    reader: &mut dyn Reader,
    window: &mut impl Window,
    kind: BlockKind,
    payload: &[u8],
    budget: &mut Budget,
    quota: Quota,
) -> Result<bool, BlockError> {
    while !budget.is_spent() {
        let (before, allowed) = (window.block().len(), budget.bytes());
        let until_refusal = (quota.next_block() - before).saturating_add(1);
        let step = before.max(FIRST_STEP_BYTES).min(allowed).min(until_refusal);
        let stop = window.extend(step, &mut |output| {
            let stop = match kind {
                BlockKind::Stored => copy_stored(&payload[before..], output)?,
                BlockKind::Coded(_) => reader.read(payload, output, budget)?,
            };
            Ok(reader.follow(output).map(|()| stop)?)
        })?;
        let (len, needed) = (window.block().len(), if let Stop::NeedsRoom { bytes } = stop { bytes } else { 0 });
        quota.check_early(len + needed)?;
        // The reader has charged for its symbols. Charge for the output bytes instead, if that is more.
        budget.spend((len - before).saturating_sub(allowed - budget.bytes()));
        match stop {
            Stop::EndOfBlock => return Ok(true),
            Stop::Paused => {}
            Stop::NeedsRoom { bytes } => window.make_room(bytes)?,
        }
    }
    Ok(false)
}

fn copy_stored(rest: &[u8], output: &mut OutputCursor<'_>) -> Result<Stop, BlockError> {
    if rest.len() > output.block_end - output.at {
        return Err(BlockError::TooLong);
    }
    let count = rest.len().min(output.pause_at - output.at);
    output.push_all(&rest[..count]);
    Ok(if count == rest.len() { Stop::EndOfBlock } else { Stop::Paused })
}
