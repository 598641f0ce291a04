//! Decoding one block at a time, with pauses, into the decoder's ring or the caller's slice.

use alloc::{boxed::Box, vec::Vec};
use core::ops::Range;

use super::quota::Quota;
use crate::budget::Budget;
use crate::coding::{BlockError, Flat, OutputCursor, Reader, Ring, Stop, Window};
use crate::error::Result;
use crate::frame::{BlockHeader, BlockKind, FilterChooser, FrameHeader, Ranges};
use crate::memory::{self, Growth};
use crate::patch::Patcher;

/// The window makes room for this much of a block at first, and then for as much again as the block has.
const FIRST_STEP_BYTES: usize = 1 << 10;
/// Up to this much of a frame's tables is not counted against the window limit, so that a connection's fit.
const FREE_TABLE_BYTES: u64 = 2 << 20;

/// Its methods take the caller's `slice` for all of a frame, or for none of it.
#[derive(Default)]
pub(crate) struct BlockDecoder {
    /// That of the latest frame.
    header: Option<FrameHeader>,
    /// Made for the first block, so that empty frames take no memory.
    reader: Option<Box<dyn Reader>>,
    ring: Ring,
    /// The window keeps a filtered block as it is, and this has the latest with its filter undone.
    unfiltered: Vec<u8>,
    is_filtered: bool,
    /// The blocks that are still filtered in a slice: where each lies, and how many bytes of `ranges` are its own.
    filtered: Vec<(Range<usize>, usize)>,
    ranges: Vec<u8>,
}

impl BlockDecoder {
    /// The heap of a full decoder, with the block as sent and as unfiltered.
    pub fn memory(header: FrameHeader) -> u64 {
        let ranges = if header.has_ranges() { Ranges::MAX_BYTES } else { 0 };
        let reader = header.coding.reader_memory(header);
        (Ring::memory(header) + reader + ranges + Patcher::memory(header) + 2 * header.block_bytes() + 1024) as u64
    }

    /// The least window limit that accepts a frame: its window, and its tables unless they are small beside that.
    pub fn window_needed(header: FrameHeader) -> u64 {
        let (window, coding) = (u64::from(header.window_bytes), header.coding);
        let tables = coding.reader_table_memory(header) as u64;
        // A larger window needs the margin itself, for an allocator that copies it as it grows.
        let free = if window <= FREE_TABLE_BYTES / 2 { FREE_TABLE_BYTES.min((320 << 10) + 8 * window) } else { 0 };
        window + tables.saturating_sub(free) + Patcher::memory(header) as u64
    }

    /// Starts a frame, which will be held to `quota`.
    pub(super) fn start_frame(&mut self, header: FrameHeader, quota: Quota) {
        // A window and large tables that two frames were each allowed may be too much together.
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
        // Loads lengthen a patch's text, and count towards no limit.
        self.ring.start_frame(header, quota.largest_block(), header.base.map_or(quota.largest_frame(), |_| usize::MAX));
        self.filtered.clear();
        self.ranges.clear();
    }

    /// Ends the frame, and takes the memory for any with `header` of up to `bytes`: in a slice, unless it `has_ring`.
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

    /// One frame header always comes with the same way to make a `reader`.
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

    /// Spends `budget` on the block, and returns whether it is complete. It takes no memory for bytes past the `quota`.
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

    /// Adds to the text, as a stored block would, `bytes` that fit one.
    pub(super) fn load(&mut self, bytes: &[u8]) -> Result<(), BlockError> {
        self.ring.start_block()?;
        self.advance(BlockKind::Stored, bytes, &mut Budget::new(None), Quota::new(u64::MAX, u64::MAX), None).map(drop)
    }

    /// Returns the output of a block that is complete.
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

    /// Keeps only the window and the model. The last block must be complete, and is no longer wanted.
    pub fn shrink(&mut self) {
        self.ring.shrink();
        (self.unfiltered, self.filtered, self.ranges) = Default::default();
        self.reader.iter_mut().for_each(|reader| reader.shrink());
    }

    /// The bytes of the complete block, unless it went to a slice.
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
        let stop = window.extend(step, &mut |head| {
            let stop = match kind {
                BlockKind::Stored => copy_stored(&payload[before..], head)?,
                BlockKind::Coded(_) => reader.read(payload, head, budget)?,
            };
            Ok(reader.follow(head).map(|()| stop)?)
        })?;
        let (len, owed) = (window.block().len(), if let Stop::NeedsRoom { bytes } = stop { bytes } else { 0 });
        quota.check_early(len + owed)?;
        // The work is that on symbols or that on bytes, whichever is more.
        budget.spend((len - before).saturating_sub(allowed - budget.bytes()));
        match stop {
            Stop::EndOfBlock => return Ok(true),
            Stop::Paused => {}
            Stop::NeedsRoom { bytes } => window.make_room(bytes)?,
        }
    }
    Ok(false)
}

fn copy_stored(rest: &[u8], head: &mut OutputCursor<'_>) -> Result<Stop, BlockError> {
    if rest.len() > head.block_end - head.at {
        return Err(BlockError::TooLong);
    }
    let count = rest.len().min(head.pause_at - head.at);
    head.push_all(&rest[..count]);
    Ok(if count == rest.len() { Stop::EndOfBlock } else { Stop::Paused })
}
