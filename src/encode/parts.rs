//! Ending one part and starting the next, and the index that follows the last.

use alloc::vec::Vec;
use core::mem;

use super::{EncodeStatus, FrameEncoder, FrameState};
use crate::error::Result;
use crate::frame::{BlockHeader, BlockStart, IndexEntry, write_index};
use crate::memory;

/// The entries of the frame being written.
#[derive(Default)]
pub(crate) struct Index {
    entries: Vec<IndexEntry>,
    /// Those of the frame before, which a rewind may open again.
    earlier: Vec<IndexEntry>,
    frame_count: u64,
    /// Where in the output the open part starts.
    pub part_offset: u64,
}

/// An [`Index`] as it once was, no more than one frame ago.
#[derive(Clone, Copy)]
pub(crate) struct IndexMark {
    frame_count: u64,
    part_offset: u64,
    pub part_number: u64,
}

impl Index {
    /// Adds the entry of part `number`, in place of any that an abandoned frame left.
    pub fn add(&mut self, number: u64, entry: IndexEntry) -> Result<()> {
        self.entries.truncate(number as usize);
        memory::push(&mut self.entries, entry)
    }

    pub fn write(&mut self, decoded_bytes: u64, out: &mut Vec<u8>) -> Result<()> {
        write_index(&self.entries, decoded_bytes, out)?;
        mem::swap(&mut self.entries, &mut self.earlier);
        self.frame_count += 1;
        Ok(())
    }

    pub fn mark(&self, part_number: u64) -> IndexMark {
        IndexMark { frame_count: self.frame_count, part_offset: self.part_offset, part_number }
    }

    pub fn rewind(&mut self, mark: IndexMark) {
        if self.frame_count != mark.frame_count {
            mem::swap(&mut self.entries, &mut self.earlier);
        }
        (self.frame_count, self.part_offset) = (mark.frame_count, mark.part_offset);
    }
}

impl FrameEncoder {
    /// How many more bytes the part can take.
    pub fn part_room(&self) -> usize {
        let closed_bytes = if self.frame == FrameState::Open { self.frame_bytes } else { 0 };
        usize::try_from(self.header.part_bytes() - closed_bytes - self.pending().len() as u64).unwrap_or(usize::MAX)
    }

    /// The count of compressed bytes written so far, consumed or not.
    pub fn output_offset(&self) -> u64 {
        self.total_out + self.output().len() as u64
    }

    /// Writes the end marker after the last block, and returns the entry that an index would hold.
    pub fn end_part(&mut self) -> Result<IndexEntry> {
        self.open_frame()?;
        self.write_block(BlockStart::End { decoded_bytes: self.frame_bytes })?;
        self.frame = FrameState::Ended;
        Ok(IndexEntry { compressed_bytes: self.output_offset() - self.index.part_offset, checksum: self.checksum })
    }

    /// Ends a full part. The caller gives the next a byte at once, since only a frame's first part may be empty.
    pub fn next_part(&mut self) -> Result<()> {
        let (number, continued) = (self.header.part_number(), mem::take(&mut self.continued));
        let entry = self.end_part()?;
        self.index.add(number, entry)?;
        (self.header, self.continued) = (self.header.of_part(number + 1), continued);
        Ok(())
    }

    pub fn end_frame(&mut self) -> Result<()> {
        let entry = self.end_part()?;
        if let Some(part) = self.header.part {
            self.index.add(part.number, entry)?;
            self.index.write(part.position() + self.frame_bytes, &mut self.output)?;
            self.header = self.header.of_part(0);
        }
        Ok(())
    }

    /// Follows a flush that ends no message with an empty block, so that a decoder that reads ahead knows not to wait.
    pub fn mark_flush(&mut self) -> Result<EncodeStatus> {
        if !mem::take(&mut self.unflushed) || self.header.part.is_none() {
            return Ok(EncodeStatus::Done);
        }
        let empty = BlockHeader::empty(false);
        self.write_block(BlockStart::Data(empty))?;
        Ok(EncodeStatus::Output)
    }
}
