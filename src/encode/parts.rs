//! The index that follows the last part of a frame.

use alloc::vec::Vec;
use core::mem;

use crate::error::Result;
use crate::frame::{EndedPart, IndexEntry, write_index};
use crate::memory;

/// Collects an entry for each part of the frame being written.
#[derive(Default)]
pub(super) struct PartIndex {
    entries: Vec<IndexEntry>,
    /// The entries of the previous frame, which [`rewind`](Self::rewind) may reopen.
    previous: Vec<IndexEntry>,
    frame_count: u64,
}

impl PartIndex {
    /// Adds the entry of `part`, replacing any that an abandoned frame left. If the part `ends_frame`, this also appends
    /// the finished index to `out`. A frame without parts has no index, so for that it does nothing.
    pub fn add(&mut self, part: EndedPart, ends_frame: bool, out: &mut Vec<u8>) -> Result<()> {
        if part.header.part.is_none() {
            return Ok(());
        }
        self.entries.truncate(part.header.part_number() as usize);
        memory::push(&mut self.entries, part.entry)?;
        if ends_frame {
            write_index(&self.entries, part.end_position(), out)?;
            mem::swap(&mut self.entries, &mut self.previous);
            self.frame_count += 1;
        }
        Ok(())
    }

    /// How many indexes have been written.
    pub fn frame_count(&self) -> u64 {
        self.frame_count
    }

    /// Goes back to the time when `frame_count` indexes had been written, which may be at most one frame ago.
    pub fn rewind(&mut self, frame_count: u64) {
        if mem::replace(&mut self.frame_count, frame_count) != frame_count {
            mem::swap(&mut self.entries, &mut self.previous);
        }
    }
}
