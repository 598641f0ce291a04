//! The encoder core: splits the input into blocks, and wraps them in headers, checksums and end markers.
//!
//! The core does no I/O, and holds at most one block of output. Each block goes through three stages:
//!
//! 1. **Buffered.** [`FrameEncoder::encode`] copies input to the end of the window.
//! 2. **Closed.** The block is full, or a flush has ended it (see `flush.rs`). It takes no more input, and is compressed
//!    over as many calls as the work limit requires.
//! 3. **Output.** The block's header, payload and checksum wait in the output buffer until the caller consumes them.
//!
//! The core takes input only when it is *idle*: no block is closed, and no output is waiting.
//!
//! When parts are encoded on threads, each thread has a core of its own. The caller's core then compresses nothing. It
//! keeps the flush state and the byte counts, joins the threads' output, and writes the index.

use alloc::{boxed::Box, vec::Vec};
use core::num::NonZeroUsize;

use super::block::BlockEncoder;
use super::flush::{Flush, FlushState, FlushStep, FrameState};
use super::parts::PartIndex;
use super::patch::{CloseNextBlock, close_next_block};
use super::plan::Plan;
use crate::budget::Budget;
use crate::error::{Cause, Error, Result};
use crate::frame::{BlockHeader, BlockStart, CHECKSUM_BYTES, Checksum, EndedPart, FrameHeader, IndexEntry, Role};
use crate::memory::{self, Growth};
use crate::patch::Differ;
use crate::{Dictionary, Options};

/// Why a call to an [`Encoder`](crate::Encoder) returned.
///
/// For any status but `Done`, including one added in a later release, consume the output and call again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum EncodeStatus {
    /// All of the input was taken, or the flush is complete, and no output is waiting.
    Done,
    /// [`Encoder::output`](crate::Encoder::output) holds bytes. Consume them all, then call again.
    Output,
    /// There is more to do, because a block is full or the work limit was reached. Call again with the rest of the input.
    Paused,
}

/// The running checksum and size of a frame or part. Between two blocks, they are all that is needed to end it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FrameProgress {
    checksum: Checksum,
    decoded_bytes: u64,
}

impl FrameProgress {
    /// Appends the end marker to `out`, and returns its checksum. A `continued` marker says that another frame follows.
    pub fn write_end_marker(self, continued: bool, out: &mut Vec<u8>) -> Result<Checksum> {
        let begin = out.len();
        memory::grow(out, begin + BlockStart::MAX_BYTES + CHECKSUM_BYTES, Growth::Exact)?;
        BlockStart::End { decoded_bytes: self.decoded_bytes }.write(out);
        if continued {
            BlockStart::mark_continued(out, begin);
        }
        let checksum = self.checksum.then(&out[begin..]);
        out.extend_from_slice(&checksum.to_bytes());
        Ok(checksum)
    }
}

/// An encoder's place in its stream between two messages, with all output consumed. See [`FrameEncoder::rewind`].
pub(crate) struct Checkpoint {
    header: FrameHeader,
    state: FlushState,
    progress: FrameProgress,
    part_offset: u64,
    frame_count: u64,
    total_in: u64,
    total_out: u64,
}

/// [`Encoder`](crate::Encoder) documents the methods that the two have in common.
pub(crate) struct FrameEncoder {
    /// The header of the current frame, or of its current part.
    header: FrameHeader,
    blocks: BlockEncoder,
    /// Set for a patch. The differ takes the input, and decides what text each block gets.
    differ: Option<(Box<Differ>, CloseNextBlock)>,
    state: FlushState,
    /// Set while closed input is being compressed. That is one block, or in a patch as many as the differ makes of it.
    closed: Option<ClosedInput>,
    progress: FrameProgress,
    /// Whether the frame's end marker will say that another frame follows.
    continued: bool,
    index: PartIndex,
    /// The offset in the compressed stream at which the current part starts.
    part_offset: u64,
    output: Vec<u8>,
    /// How much of `output` the caller has consumed.
    consumed: usize,
    work_limit: Option<NonZeroUsize>,
    total_in: u64,
    /// How much of `total_in` is in blocks that have reached the output.
    total_coded: u64,
    total_out: u64,
    /// Set if no frame can be written with the options. Unlike `failure`, it survives a reset.
    conflict: Option<Error>,
    failure: Option<Error>,
}

#[derive(Clone, Copy)]
struct ClosedInput {
    ends_message: bool,
}

impl FrameEncoder {
    /// An encoder with the default options.
    pub fn new() -> Self {
        let options = Options::new();
        Self::from_plan(Plan::of(&options), &options)
    }

    pub fn with_options(options: &Options) -> Self {
        let plan = Plan::of(options);
        let differ = options.base().map(|base| Box::new(Differ::new(base.clone(), plan.header, plan.patch)));
        let differ = differ.map(|differ| (differ, close_next_block as CloseNextBlock));
        Self { differ, ..Self::from_plan(plan, options) }
    }

    fn from_plan(plan: Plan, options: &Options) -> Self {
        let prepared = options.dictionary().map(Dictionary::prepared);
        let writer = plan.header.coding.writer(plan.header, prepared, plan.effort);
        Self {
            header: plan.header,
            blocks: BlockEncoder::new(plan, writer, prepared.map(|prepared| prepared.text.clone())),
            differ: None,
            state: FlushState::default(),
            closed: None,
            progress: FrameProgress::default(),
            continued: false,
            index: PartIndex::default(),
            part_offset: 0,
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

    /// Runs `call` unless the encoder has failed, and makes its error the result of every later call.
    ///
    /// A panic counts as a failure too. The encoder may be inconsistent after one, and a writer's destructor that ran it
    /// again could panic a second time, which aborts the process.
    pub fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(error) = self.conflict.as_ref().or(self.failure.as_ref()) {
            return Err(error.clone());
        }
        self.failure = Some(Error::of(Cause::Panicked));
        let result = call(self);
        self.failure = result.as_ref().err().cloned();
        result
    }

    /// Call it inside [`guarded`](Self::guarded).
    pub fn encode(&mut self, input: &[u8]) -> Result<(usize, EncodeStatus)> {
        // A full block is closed only when the next byte arrives, because a flush may still make it end a message.
        if self.is_idle() && !input.is_empty() && self.room() == 0 && !self.pending().is_empty() {
            self.close_block(false, false)?;
        }
        if !self.is_idle() {
            return Ok((0, self.resume()?));
        }
        if !input.is_empty() && self.room() == 0 {
            self.next_part()?;
        }
        let taken = input.len().min(self.room());
        if taken > 0 {
            self.begin_message();
            match &mut self.differ {
                Some((differ, _)) => differ.push(&input[..taken])?,
                None => self.blocks.push(&input[..taken])?,
            }
            self.note_input(taken);
        }
        Ok((taken, self.status(taken == input.len())))
    }

    pub fn begin_message(&mut self) {
        if self.state.frame() == FrameState::Ended {
            self.restart_text();
        }
        self.state.begin_message();
    }

    /// Call it inside [`guarded`](Self::guarded).
    pub fn flush(&mut self, flush: Flush) -> Result<EncodeStatus> {
        while self.is_idle() {
            let Some(step) = self.state.next_step(flush) else { return Ok(EncodeStatus::Done) };
            self.perform(step)?;
        }
        self.resume()
    }

    /// Starts `step` in an idle encoder. If that closes a block, later calls compress it.
    pub fn perform(&mut self, step: FlushStep) -> Result<()> {
        match step {
            FlushStep::CloseBlock if self.pending().is_empty() => {}
            FlushStep::CloseBlock => self.close_block(false, false)?,
            FlushStep::MarkFlush if self.header.part.is_none() => {}
            FlushStep::MarkFlush => self.write_block(BlockHeader::empty(false))?,
            FlushStep::EndMessage { ends_frame } => self.close_block(true, ends_frame)?,
            FlushStep::EndFrame => {
                let part = self.end_part(self.continued)?;
                self.index.add(part, true, &mut self.output)?;
                self.header = self.header.of_part(0);
            }
        }
        self.state.complete(step);
        Ok(())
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
        if self.closed.is_none() && self.failure != Some(Error::of(Cause::Panicked)) {
            self.blocks.shrink(self.state.frame() == FrameState::Ended);
            self.differ.iter_mut().for_each(|(differ, _)| differ.shrink());
        }
    }

    pub fn reset(&mut self) {
        self.restart_text();
        self.output.clear();
        (self.header, self.state) = (self.header.of_part(0), FlushState::default());
        (self.closed, self.continued, self.failure) = (None, false, None);
        (self.consumed, self.total_in, self.total_coded, self.total_out) = (0, 0, 0, 0);
    }

    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.work_limit = bytes;
    }

    /// Chooses whether the frame's end marker says that another frame follows.
    pub fn set_continued(&mut self, continued: bool) {
        self.continued = continued;
    }

    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// How much of the input is in blocks that have reached the output.
    pub fn total_coded(&self) -> u64 {
        self.total_coded
    }

    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// The state of the open frame or part, or `None` if no header has been written since the last end marker.
    pub fn progress(&self) -> Option<FrameProgress> {
        (self.state.frame() == FrameState::Open).then_some(self.progress)
    }

    pub fn checkpoint(&self) -> Checkpoint {
        let Self { header, state, progress, part_offset, total_in, total_out, .. } = *self;
        Checkpoint { header, state, progress, part_offset, frame_count: self.index.frame_count(), total_in, total_out }
    }

    /// Takes back a message that could not be sent, by forgetting any error and everything since `checkpoint`.
    ///
    /// The window and the model are lost, so a frame that was open can only be ended.
    pub fn rewind(&mut self, checkpoint: Checkpoint) {
        self.reset();
        let Checkpoint { header, state, progress, part_offset, frame_count, total_in, total_out } = checkpoint;
        (self.header, self.state, self.progress, self.part_offset) = (header, state, progress, part_offset);
        (self.total_in, self.total_coded, self.total_out) = (total_in, total_in, total_out);
        self.index.rewind(frame_count);
    }

    /// The status of a call that has done all that it can for now. It `is_done` if the caller has no need to repeat it.
    pub fn status(&self, is_done: bool) -> EncodeStatus {
        match self.output.is_empty() {
            false => EncodeStatus::Output,
            true if is_done => EncodeStatus::Done,
            true => EncodeStatus::Paused,
        }
    }

    fn is_idle(&self) -> bool {
        self.closed.is_none() && self.output.is_empty()
    }

    /// The input that is in no block yet.
    fn pending(&self) -> &[u8] {
        self.differ.as_ref().map_or_else(|| self.blocks.pending(), |(differ, _)| differ.pending())
    }

    /// How many more bytes fit in both the current block and the current part.
    fn room(&self) -> usize {
        let closed_bytes = self.progress().map_or(0, |progress| progress.decoded_bytes);
        let capacity = (self.header.part_bytes() - closed_bytes).min(self.header.decoded_block_bytes() as u64);
        capacity as usize - self.pending().len()
    }

    /// The count of compressed bytes written so far, whether they were consumed or not.
    fn output_offset(&self) -> u64 {
        self.total_out + self.output().len() as u64
    }

    /// Empties the window and restarts the model, for a new frame or part.
    fn restart_text(&mut self) {
        self.blocks.reset();
        self.differ.iter_mut().for_each(|(differ, _)| differ.restart());
    }

    /// Writes the header of the frame or part, unless that has been done.
    fn open_frame(&mut self) -> Result<()> {
        if self.state.frame() == FrameState::Due {
            let (bytes, checksum) = self.header.to_bytes();
            (self.part_offset, self.progress) = (self.output_offset(), FrameProgress { checksum, decoded_bytes: 0 });
            memory::append(&mut self.output, &bytes, Growth::Exact)?;
            self.state.open_frame();
        }
        Ok(())
    }

    /// Closes the pending input, so that [`resume`](Self::resume) compresses it.
    fn close_block(&mut self, ends_message: bool, ends_frame: bool) -> Result<()> {
        self.open_frame()?;
        let position = self.header.part_position() + self.progress.decoded_bytes;
        self.progress.decoded_bytes += self.pending().len() as u64;
        self.closed = Some(ClosedInput { ends_message });
        if let Some((differ, _)) = self.differ.as_mut().filter(|(differ, _)| !differ.pending().is_empty()) {
            return differ.close(position);
        }
        if self.header.checksums {
            self.progress.checksum = self.progress.checksum.then(self.blocks.pending());
        }
        self.blocks.close_block(Role::Bytes, ends_frame)
    }

    /// Compresses closed input, if there is any, until a block is finished or the work limit is reached.
    fn resume(&mut self) -> Result<EncodeStatus> {
        if let Some(ClosedInput { ends_message }) = self.closed {
            let mut budget = Budget::new(self.work_limit).slowed(self.header.coding.encoding_slowdown());
            // In a patch, this much of the closed input is left for the blocks after this one.
            let mut later_bytes = 0;
            if let Some((differ, close_next_block)) = &mut self.differ {
                if self.output.is_empty() {
                    let checksum = self.header.checksums.then_some(&mut self.progress.checksum);
                    close_next_block(differ, &mut self.blocks, checksum, &mut budget)?;
                }
                later_bytes = differ.pending().len();
            }
            if let Some(header) = self.blocks.advance(budget, ends_message && later_bytes == 0)? {
                self.write_block(header)?;
                self.closed.take_if(|_| later_bytes == 0);
                self.total_coded = self.total_in - later_bytes as u64;
            }
        }
        Ok(self.status(false))
    }

    /// Appends the block that was just compressed to the output, between `header` and its checksum.
    fn write_block(&mut self, header: BlockHeader) -> Result<()> {
        let (start, begin) = (BlockStart::Data(header), self.output.len());
        let payload = &self.blocks.payload()[..header.payload_bytes];
        let ranges = if header.filtered { self.blocks.ranges() } else { &[] };
        let framing = BlockStart::MAX_BYTES + ranges.len() + CHECKSUM_BYTES;
        let ceiling = FrameHeader::MAX_BYTES + framing + self.header.block_bytes();
        memory::grow(&mut self.output, begin + framing + payload.len(), Growth::DoubleUpTo(ceiling))?;
        start.write(&mut self.output);
        self.output.extend_from_slice(ranges);
        self.output.extend_from_slice(payload);
        self.progress.checksum = self.progress.checksum.then(&self.output[begin..]);
        self.output.extend_from_slice(&self.progress.checksum.to_bytes()[..start.checksum_bytes(self.header)]);
        Ok(())
    }

    /// Writes the end marker of the current frame or part, whose blocks must all have been written.
    pub fn end_part(&mut self, continued: bool) -> Result<EndedPart> {
        self.open_frame()?;
        let checksum = self.progress.write_end_marker(continued, &mut self.output)?;
        self.state.complete(FlushStep::EndFrame);
        let entry = IndexEntry { compressed_bytes: self.output_offset() - self.part_offset, checksum };
        Ok(EndedPart { header: self.header, decoded_bytes: self.progress.decoded_bytes, entry })
    }

    /// Ends a full part. The next part must be given input at once, because only a frame's first part may be empty.
    fn next_part(&mut self) -> Result<()> {
        let part = self.end_part(false)?;
        self.header = self.header.of_part(self.header.part_number() + 1);
        self.index.add(part, false, &mut self.output)
    }
}

/// What encoding parts on threads needs. The last two methods are for a thread's core, and the rest for the caller's.
impl FrameEncoder {
    /// Whether threads may take the next frame. A frame stays where it began, and a work limit rules threads out.
    pub fn can_hand_over(&self) -> bool {
        self.state.frame() != FrameState::Open && self.pending().is_empty() && self.work_limit.is_none()
    }

    /// Records that the open message has taken `count` bytes.
    pub fn note_input(&mut self, count: usize) {
        self.state.buffer_input();
        self.total_in += count as u64;
    }

    /// The next step of `flush`, or `None` if no more are due.
    pub fn next_step(&self, flush: Flush) -> Option<FlushStep> {
        self.state.next_step(flush)
    }

    /// Records that a thread will [perform](Self::perform) `step`.
    pub fn note_step(&mut self, step: FlushStep) {
        self.state.complete(step);
    }

    /// Makes `bytes` from a thread the output, which must be empty. They hold `coded_bytes` of the input.
    pub fn accept_output(&mut self, bytes: Vec<u8>, coded_bytes: u64) {
        self.output = bytes;
        self.total_coded += coded_bytes;
    }

    /// Records that the output now ends with the end marker of `part`, and adds the index if that `ends_frame`.
    pub fn accept_part(&mut self, part: EndedPart, ends_frame: bool) -> Result<()> {
        self.index.add(part, ends_frame, &mut self.output)
    }

    /// Forgets the stream, and starts part `number` of a frame.
    pub fn start_part(&mut self, number: u64) {
        self.reset();
        self.header = self.header.of_part(number);
    }

    /// Sets how many threads the index may use for later blocks, which must be at least one.
    pub fn set_index_threads(&mut self, count: usize) {
        self.blocks.set_threads(count);
    }
}
