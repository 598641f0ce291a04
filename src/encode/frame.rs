//! The compressing core: cuts the input into blocks and frames them.

use alloc::{boxed::Box, vec::Vec};
use core::num::NonZeroUsize;

use super::block::BlockEncoder;
use super::parts::Index;
use super::plan::Plan;
use crate::budget::Budget;
use crate::error::{Error, Result};
use crate::frame::{BlockStart, CHECKSUM_BYTES, Checksum, FrameHeader};
use crate::memory::{self, Growth};
use crate::patch::Differ;
use crate::{Dictionary, Options};

/// What [`Encoder::flush`](crate::Encoder::flush) ends. Each does all that the one before it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Flush {
    /// Makes all earlier bytes decodable, and leaves the message open.
    Block,
    /// Also ends the message, if one is open. The window and the model are kept.
    Message,
    /// Also ends the frame. Later input starts a new one, which refers to nothing before it.
    Frame,
}

/// Why a call to an [`Encoder`](crate::Encoder) returned.
///
/// For any status but `Done`, one added later included, it is right to consume the output and call again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EncodeStatus {
    /// All of the input was taken, or the flush is complete, and no output is waiting.
    Done,
    /// [`Encoder::output`](crate::Encoder::output) holds bytes. Consume them all, then call again.
    Output,
    /// There is more to do, as a block is full or the work limit was reached. Call again with the input not yet taken.
    Paused,
}

/// [`Encoder`](crate::Encoder) describes its methods.
pub(crate) struct FrameEncoder {
    pub header: FrameHeader,
    pub blocks: BlockEncoder,
    /// Set for a patch. It takes the input, and gives the blocks their text.
    pub differ: Option<Box<Differ>>,
    pub frame: FrameState,
    /// Set while a block is being compressed, or a patch's span of them, to whether it ends a message.
    pub closed: Option<bool>,
    pub message_open: bool,
    /// Whether input was taken since the last flush.
    pub unflushed: bool,
    /// Whether the next end marker says that another frame follows.
    pub continued: bool,
    pub checksum: Checksum,
    pub frame_bytes: u64,
    pub output: Vec<u8>,
    pub consumed: usize,
    pub work_limit: Option<NonZeroUsize>,
    pub total_in: u64,
    /// How much of the input the blocks so far hold.
    pub total_coded: u64,
    pub total_out: u64,
    /// Why the options allow no frame.
    pub conflict: Option<Error>,
    pub failure: Option<Error>,
    pub index: Index,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FrameState {
    /// A frame is owed, and its header is not yet written.
    Due,
    Open,
    /// The last frame is complete, and nothing has come since.
    Ended,
}

impl FrameEncoder {
    pub fn with_options(options: &Options) -> Self {
        let (plan, prepared) = (Plan::of(options), options.dictionary().map(Dictionary::prepared));
        let writer = plan.header.coding.writer(plan.header, prepared, plan.effort);
        Self {
            header: plan.header,
            index: Index::default(),
            differ: options.base().map(|base| Box::new(Differ::new(base.clone(), plan.header, plan.patch))),
            blocks: BlockEncoder::new(plan, writer, prepared.map(|prepared| prepared.text.clone())),
            frame: FrameState::Due,
            closed: None,
            message_open: false,
            unflushed: false,
            continued: false,
            checksum: Checksum::default(),
            frame_bytes: 0,
            output: Vec::new(),
            consumed: 0,
            work_limit: None,
            total_in: 0,
            total_coded: 0,
            total_out: 0,
            conflict: options.conflict(),
            failure: None,
        }
    }

    pub fn encode(&mut self, input: &[u8]) -> Result<(usize, EncodeStatus)> {
        self.guarded(|this| {
            // A full block waits for the next byte, since a flush may yet make it the end of a message.
            if this.is_idle() && !input.is_empty() && this.room() == 0 && !this.pending().is_empty() {
                this.close_block(false, false)?;
            }
            if !this.is_idle() {
                return Ok((0, this.resume()?));
            }
            if !input.is_empty() && this.room() == 0 {
                this.next_part()?;
            }
            let taken = input.len().min(this.room());
            if taken > 0 {
                this.begin_message();
                match &mut this.differ {
                    Some(differ) => differ.push(&input[..taken])?,
                    None => this.blocks.push(&input[..taken])?,
                }
                this.total_in += taken as u64;
                this.unflushed = true;
            }
            Ok((taken, this.status_after_taking(taken == input.len())))
        })
    }

    pub fn begin_message(&mut self) {
        self.message_open = true;
        if self.frame == FrameState::Ended {
            self.restart_text();
            self.frame = FrameState::Due;
        }
    }

    pub fn flush(&mut self, flush: Flush) -> Result<EncodeStatus> {
        self.guarded(|this| {
            if this.is_idle() {
                let ends_message = this.message_open && flush != Flush::Block;
                if ends_message || !this.pending().is_empty() {
                    this.close_block(ends_message, flush == Flush::Frame)?;
                } else if flush == Flush::Frame && this.frame != FrameState::Ended {
                    this.end_frame()?;
                } else {
                    return this.mark_flush();
                }
            }
            this.resume()
        })
    }

    pub fn output(&self) -> &[u8] {
        &self.output[self.consumed..]
    }

    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.output().len());
        self.consumed += count;
        self.total_out += count as u64;
        if self.consumed == self.output.len() {
            self.output.clear();
            self.consumed = 0;
        }
    }

    pub fn shrink(&mut self) {
        memory::trim(&mut self.output);
        if self.closed.is_none() {
            self.blocks.shrink(self.frame == FrameState::Ended);
            self.differ.iter_mut().for_each(|differ| differ.shrink());
        }
    }

    fn restart_text(&mut self) {
        self.blocks.reset();
        self.differ.iter_mut().for_each(|differ| differ.restart());
    }

    pub fn reset(&mut self) {
        self.restart_text();
        self.output.clear();
        (self.header, self.unflushed) = (self.header.of_part(0), false);
        (self.frame, self.closed, self.message_open, self.failure) = (FrameState::Due, None, false, None);
        (self.continued, self.consumed, self.total_in, self.total_coded, self.total_out) = (false, 0, 0, 0, 0);
    }

    pub fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(error) = self.conflict.as_ref().or(self.failure.as_ref()) {
            return Err(error.clone());
        }
        call(self).inspect_err(|error| self.failure = Some(error.clone()))
    }

    pub fn is_idle(&self) -> bool {
        self.closed.is_none() && self.output.is_empty()
    }

    /// The input that is in no block yet.
    pub fn pending(&self) -> &[u8] {
        self.differ.as_ref().map_or_else(|| self.blocks.pending(), |differ| differ.pending())
    }

    fn room(&self) -> usize {
        self.part_room().min(self.header.decoded_block_bytes() - self.pending().len())
    }

    pub fn status_after_taking(&self, all_input: bool) -> EncodeStatus {
        match self.output.is_empty() {
            false => EncodeStatus::Output,
            true if all_input => EncodeStatus::Done,
            true => EncodeStatus::Paused,
        }
    }

    pub fn open_frame(&mut self) -> Result<()> {
        if self.frame == FrameState::Due {
            let (bytes, checksum) = self.header.to_bytes();
            self.index.part_offset = self.output_offset();
            memory::append(&mut self.output, &bytes, Growth::Exact)?;
            (self.frame, self.checksum, self.frame_bytes) = (FrameState::Open, checksum, 0);
        }
        Ok(())
    }

    pub fn close_block(&mut self, ends_message: bool, ends_frame: bool) -> Result<()> {
        self.open_frame()?;
        let position = self.header.part_position() + self.frame_bytes;
        self.frame_bytes += self.pending().len() as u64;
        self.message_open &= !ends_message;
        self.unflushed &= !ends_message;
        self.closed = Some(ends_message);
        if let Some(differ) = self.differ.as_mut().filter(|differ| !differ.pending().is_empty()) {
            return differ.close(position);
        }
        if self.header.checksums {
            self.checksum = self.checksum.then(self.blocks.pending());
        }
        self.blocks.close_block(ends_frame)
    }

    /// Goes on with the closed block, if there is one.
    pub fn resume(&mut self) -> Result<EncodeStatus> {
        let mut budget = Budget::new(self.work_limit).slowed(self.header.coding.encoding_slowdown());
        if let Some(ends_message) = self.closed {
            let later_bytes = self.feed_patch(&mut budget)?;
            if let Some(header) = self.blocks.advance(budget, ends_message && later_bytes == 0)? {
                self.write_block(BlockStart::Data(header))?;
                self.closed.take_if(|_| later_bytes == 0);
                self.total_coded = self.total_in - later_bytes as u64;
            }
        }
        Ok(self.status_after_taking(false))
    }

    pub fn write_block(&mut self, start: BlockStart) -> Result<()> {
        let payload = &self.blocks.payload()[..start.payload_bytes()];
        let begin = self.output.len();
        let ranges =
            if matches!(start, BlockStart::Data(header) if header.filtered) { self.blocks.ranges() } else { &[] };
        let framing = BlockStart::MAX_BYTES + ranges.len() + CHECKSUM_BYTES;
        let ceiling = FrameHeader::MAX_BYTES + framing + self.header.block_bytes();
        memory::grow(&mut self.output, begin + framing + payload.len(), Growth::DoubleUpTo(ceiling))?;
        start.write(&mut self.output);
        if self.continued && matches!(start, BlockStart::End { .. }) {
            BlockStart::mark_continued(&mut self.output, begin);
        }
        self.output.extend_from_slice(ranges);
        self.output.extend_from_slice(payload);
        self.checksum = self.checksum.then(&self.output[begin..]);
        self.output.extend_from_slice(&self.checksum.to_bytes()[..start.checksum_bytes(self.header)]);
        Ok(())
    }
}
