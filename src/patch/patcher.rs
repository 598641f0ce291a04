//! The decoder's side of a patch, which applies a block of edits or of loads once its text is decoded.

use alloc::vec::Vec;

use super::base::Base;
use super::edits::EditReader;
use super::loads::LoadReader;
use super::pages::Pages;
use crate::budget::Budget;
use crate::coding::BlockError;
use crate::error::{BaseId, Result};
use crate::frame::FrameHeader;
use crate::memory::{self, Growth};

/// The initial size of the page cache. Copies mostly follow each other, and long ones bypass the cache.
const CACHE_BYTES: usize = 512 << 10;
/// For scattered copies the cache grows up to this size, if the window limit leaves room. It is half the default limit.
const MAX_CACHE_BYTES: u64 = 64 << 20;
/// Beyond one window, the format lets a frame load this much for each byte that it has decoded.
const LOADS_PER_BYTE: u64 = 16;

pub struct Patcher {
    base_id: BaseId,
    pages: Pages,
    edits: EditReader,
    /// The first `len` bytes are the output of the last block of edits.
    output: Vec<u8>,
    len: usize,
    loads: LoadReader,
    /// A copy of the list of loads, since the loads may push the list itself out of the window.
    list: Vec<u8>,
    /// How much the current frame or part has loaded.
    loaded_bytes: u64,
    /// What [`memory`](Self::memory) allowed the last frame.
    allowed_bytes: usize,
}

impl Patcher {
    /// Nothing is allocated yet.
    pub fn new(base: Base) -> Self {
        let (edits, output, loads, list) = Default::default();
        Self {
            base_id: base.id(),
            pages: base.pages(CACHE_BYTES),
            edits,
            output,
            len: 0,
            loads,
            list,
            loaded_bytes: 0,
            allowed_bytes: 0,
        }
    }

    /// The heap that a frame with `header` needs for patching, if its base is at most 2 TiB.
    pub fn memory(header: FrameHeader) -> usize {
        header.base.map_or(0, |_| header.decoded_block_bytes() + header.block_bytes() + CACHE_BYTES + (128 << 10))
    }

    pub fn base_id(&self) -> BaseId {
        self.base_id
    }

    /// The extra heap for a page cache that has grown into the `spare_bytes` of the window limit.
    pub fn grown_cache_memory(base: &Base, spare_bytes: u64) -> usize {
        base.pages(Self::cache_limit(spare_bytes)).memory()
    }

    fn cache_limit(spare_bytes: u64) -> usize {
        1 << spare_bytes.clamp(CACHE_BYTES as u64, MAX_CACHE_BYTES).ilog2()
    }

    /// Starts a frame, which need not be a patch. The window limit exceeds what the frame needs by `spare_bytes`.
    pub fn start_frame(&mut self, header: FrameHeader, spare_bytes: u64) {
        // The window limit covers only the buffers that this frame needs.
        if Self::memory(header) < self.allowed_bytes {
            self.shrink();
        }
        self.pages.set_limit(Self::cache_limit(spare_bytes));
        (self.loaded_bytes, self.allowed_bytes) = (0, Self::memory(header));
    }

    /// Frees the buffers. No block may be in progress, and the last output must have been consumed.
    pub fn shrink(&mut self) {
        self.pages.shrink();
        (self.output, self.len, self.list) = Default::default();
    }

    /// Starts on the edits in `text`, in a frame or part that has `decoded_bytes` so far.
    ///
    /// Nothing is allocated unless `admit` accepts their decoded size.
    pub fn start_edits(
        &mut self,
        text: &[u8],
        header: FrameHeader,
        decoded_bytes: u64,
        admit: impl FnOnce(usize) -> Result<()>,
    ) -> Result<(), BlockError> {
        let (len, most) =
            (self.edits.start(text, header.part_position() + decoded_bytes)?, header.decoded_block_bytes());
        let len = usize::try_from(len).ok().filter(|&len| len <= most).ok_or(BlockError::TooLong)?;
        admit(len)?;
        if len > self.output.capacity() {
            self.output = Vec::new();
            memory::grow(&mut self.output, len.next_power_of_two(), Growth::Exact)?;
        }
        memory::lengthen(&mut self.output, len, Growth::Exact, 0)?;
        self.len = len;
        Ok(())
    }

    /// Spends `budget` on applying the edits, and returns whether they are done.
    pub fn edit(&mut self, text: &[u8], budget: &mut Budget) -> Result<bool, BlockError> {
        self.edits.advance(text, &mut self.pages, &mut self.output[..self.len], budget)
    }

    pub fn output(&self) -> &[u8] {
        &self.output[..self.len]
    }

    pub fn start_loads(&mut self, text: &[u8]) -> Result<()> {
        self.list.clear();
        (self.loads, self.len) = (LoadReader::default(), 0);
        memory::append(&mut self.list, text, Growth::Exact)
    }

    /// Returns the next chunk to load, or `None` at the end of the list. The frame or part has `decoded_bytes` so far.
    pub fn load(&mut self, header: FrameHeader, decoded_bytes: u64) -> Result<Option<&[u8]>, BlockError> {
        let Some(offsets) = self.loads.next(&self.list, self.pages.size())? else { return Ok(None) };
        self.loaded_bytes += offsets.end - offsets.start;
        if self.loaded_bytes > decoded_bytes.saturating_mul(LOADS_PER_BYTE).saturating_add(header.window_bytes.into()) {
            return Err(BlockError::Damaged("the patch loads more of its base than it may"));
        }
        Ok(Some(self.pages.view(offsets)?))
    }
}
