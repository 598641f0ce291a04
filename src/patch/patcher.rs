//! The decoder's side: carries out the text of a block of edits or of loads.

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

/// Copies mostly follow each other, and long ones pass the cache by.
const CACHE_BYTES: usize = 512 << 10;
/// Beyond one window, a frame may load this much for each byte that it has decoded. That bounds the work for no output.
const LOADS_PER_BYTE: u64 = 16;

pub struct Patcher {
    pages: Pages,
    edits: EditReader,
    /// What the last edits came to is the first `len` of these.
    output: Vec<u8>,
    len: usize,
    loads: LoadReader,
    /// The text of the loads, which they may push out of the window.
    list: Vec<u8>,
    loaded_bytes: u64,
}

impl Patcher {
    /// Nothing is allocated yet.
    pub fn new(base: Base) -> Self {
        let (edits, output, loads, list) = Default::default();
        Self { pages: Pages::new(base, CACHE_BYTES), edits, output, len: 0, loads, list, loaded_bytes: 0 }
    }

    /// The heap of a full one, for a base of up to 2 TiB.
    pub fn memory(header: FrameHeader) -> usize {
        header.base.map_or(0, |_| header.decoded_block_bytes() + header.block_bytes() + CACHE_BYTES + (128 << 10))
    }

    pub fn base_id(&self) -> BaseId {
        self.pages.base.id()
    }

    pub fn start_frame(&mut self) {
        self.loaded_bytes = 0;
    }

    /// No block may be under way, or still wanted.
    pub fn shrink(&mut self) {
        self.pages.shrink();
        (self.output, self.len, self.list) = Default::default();
    }

    /// Starts on the edits in `text`, in a part that has `decoded_bytes` so far. They take no memory unless `admit` accepts their decoded size.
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

    /// Spends `budget` on them, and returns whether they are done.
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

    /// The next bytes for the text of a frame that has `decoded_bytes` so far, if there are any.
    pub fn load(&mut self, header: FrameHeader, decoded_bytes: u64) -> Result<Option<&[u8]>, BlockError> {
        let Some(offsets) = self.loads.next(&self.list, self.pages.base.size())? else { return Ok(None) };
        self.loaded_bytes += offsets.end - offsets.start;
        if self.loaded_bytes > decoded_bytes.saturating_mul(LOADS_PER_BYTE).saturating_add(header.window_bytes.into()) {
            return Err(BlockError::Damaged("the patch loads more of its base than it may"));
        }
        Ok(Some(self.pages.view(offsets)?))
    }
}
