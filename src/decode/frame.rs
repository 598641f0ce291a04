//! The decoder core: reads headers and blocks, and releases a block's bytes only after its checksum matches.
//!
//! The core does no I/O, and holds at most one block. Each block goes through three stages:
//!
//! 1. **Gathering.** [`FrameDecoder::gather`] copies input until it has the whole block. It takes only the bytes that the
//!    headers say are due, so it never reads past the end of a frame.
//! 2. **Decoding.** The block is decoded into the window, over as many calls as the work limit requires.
//! 3. **Output.** Once the checksum matches, the decoded bytes wait until the caller consumes them.
//!
//! Two drivers in `io/` can stand between the caller and the core. Salvage restarts the core at a later frame after a
//! fault. Read-ahead lets the core gather each block, but has another thread's core decode it.

use alloc::{boxed::Box, vec::Vec};
use core::mem;
use core::num::NonZeroUsize;

use super::block::BlockDecoder;
use super::patch::{self, Task};
use super::quota::Quota;
use crate::budget::Budget;
use crate::coding::{BlockError, Flat};
use crate::error::{Cause, Error, Result, Unchecked};
use crate::frame::{
    Between, BlockHeader, BlockStart, CHECKSUM_BYTES, Checksum, EndedPart, FrameHeader, IndexEntry, Parsed, Role,
    Sequence, later_frame,
};
use crate::memory::{self, Growth};
use crate::patch::Patcher;
use crate::{Base, Dictionary, Options};

/// Why a call to [`Decoder::decode`](crate::Decoder::decode) returned.
///
/// For any status but `NeedsInput`, including one added in a later release, consume the output and call again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecodeStatus {
    /// All of the input was taken, and more is needed.
    NeedsInput,
    /// A block was verified, and its bytes are in [`Decoder::output`](crate::Decoder::output). There may be none. Consume
    /// them all, then call again.
    Output,
    /// Like `Output`, and the block is the last of its message.
    MessageEnd,
    /// A frame's end marker was verified. No byte after it was taken.
    FrameEnd,
    /// The work limit was reached, or other threads are decoding what was taken. Call again, even with no further input.
    Paused,
}

/// [`Decoder`](crate::Decoder) documents the methods that the two have in common.
#[derive(Default)]
pub(crate) struct FrameDecoder {
    window_limit: u64,
    /// Set if frames without checksums are refused, to the reason why.
    unchecked: Option<Unchecked>,
    quota: Quota,
    dictionary: Option<Dictionary>,
    /// Set if the options have a base.
    patcher: Option<(Box<Patcher>, patch::Advance)>,
    work_limit: Option<NonZeroUsize>,
    /// What is left of the work limit in the current call, or was left after the last one.
    budget: Budget,
    blocks: BlockDecoder,
    /// The frame or part being read, or `None` between them.
    frame: Option<OpenFrame>,
    /// Parses everything outside blocks, and checks the order of parts.
    sequence: Sequence,
    /// The bytes that have arrived of the next frame header, block or piece of an index.
    gathered: Vec<u8>,
    /// Set while the gathered block is being decoded.
    decoding: Option<Decoding>,
    /// The role of the latest block, which says whether its bytes are in the window or in the patcher.
    role: Role,
    /// How many bytes at the end of the latest block are verified and not yet consumed.
    unread: usize,
    /// The latest block, if another thread decoded it.
    released: Vec<u8>,
    message_open: bool,
    /// Whether the latest end marker said that another frame follows.
    continued: bool,
    total_in: u64,
    total_out: u64,
    failure: Option<Error>,
}

/// How far the decoding of a block has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Decoding {
    Payload,
    /// The payload of a patch's block is decoded, and the edits or loads that it lists are being carried out.
    Text,
}

/// A frame or part, up to the end of its last verified block.
#[derive(Clone, Copy)]
pub(crate) struct OpenFrame {
    pub header: FrameHeader,
    pub checksum: Checksum,
    pub decoded_bytes: u64,
    pub has_block: bool,
}

/// What [`FrameDecoder::gather`] stops for. It deals with frame headers itself.
#[derive(Clone, Copy)]
pub(crate) enum Gathered {
    Block(WholeBlock),
    /// Another MiB of a long index was read. Stopping here lets salvage drop the input that it holds.
    LongIndex,
    /// The index that starts at `offset` was verified, which ends the frame.
    IndexEnd {
        offset: u64,
    },
}

/// A data block or an end marker whose bytes have all arrived.
#[derive(Clone, Copy)]
pub(crate) struct WholeBlock {
    pub frame: OpenFrame,
    pub start: BlockStart,
    /// Where it starts in the compressed stream.
    pub offset: u64,
}

impl FrameDecoder {
    pub fn with_options(options: &Options) -> Self {
        let patcher =
            options.base().map(|base| (Box::new(Patcher::new(base.clone())), patch::advance as patch::Advance));
        Self { patcher, ..Self::without_base(options) }
    }

    /// A decoder that ignores any base in `options`.
    pub fn without_base(options: &Options) -> Self {
        Self {
            window_limit: options.window_limit(),
            unchecked: options.checksums.then_some(Unchecked::NotAllowed),
            quota: Quota::new(options.size_limit(), u64::MAX),
            dictionary: options.dictionary().cloned(),
            patcher: None,
            budget: Budget::new(None),
            ..Self::default()
        }
    }

    /// Runs `call` with a fresh budget unless the decoder has failed, and makes its error the result of every later call.
    ///
    /// A panic counts as a failure too, so that a writer's destructor cannot run into it again and abort the process.
    pub fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.budget = Budget::new(self.work_limit);
        self.check()?;
        self.failure = Some(Error::of(Cause::Panicked));
        let result = call(self);
        self.failure = result.as_ref().err().cloned();
        result
    }

    /// Returns the error that the decoder has met, if any.
    pub fn check(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Makes every later call fail with `error`, unless the decoder has failed already.
    pub fn fail(&mut self, error: Error) {
        self.failure.get_or_insert(error);
    }

    /// Takes bytes from the front of `input`, up to the end of one block, and decodes that block.
    pub fn step(&mut self, input: &mut &[u8]) -> Result<DecodeStatus> {
        if let Some(status) = self.waiting_status() {
            return Ok(status);
        }
        self.gather(input)?.map_or(Ok(DecodeStatus::NeedsInput), |gathered| self.decode_gathered(gathered, None))
    }

    /// Like [`step`](Self::step), but does at most `max_work`. It also returns how much work it did.
    pub fn metered_step(&mut self, input: &mut &[u8], max_work: usize) -> (Result<DecodeStatus>, usize) {
        let granted = Budget::new(NonZeroUsize::new(self.budget.bytes().clamp(1, max_work)));
        let mut callers = mem::replace(&mut self.budget, granted);
        let status = self.step(input);
        let work = granted.bytes() - self.budget.bytes();
        callers.spend(work);
        self.budget = callers;
        (status, work)
    }

    /// Decodes all of `input` into `slice`, which serves as the window.
    pub fn decode_into(&mut self, mut input: &[u8], slice: &mut Flat<'_>) -> Result<()> {
        while let Some(gathered) = self.gather(&mut input).map_err(|error| self.with_later_frame(error, input))? {
            self.budget = Budget::new(None);
            self.decode_gathered(gathered, Some(slice)).map_err(|error| self.with_later_frame(error, input))?;
            self.consume(usize::MAX);
        }
        Ok(())
    }

    pub fn output(&self) -> &[u8] {
        if self.unread == 0 {
            return &[];
        }
        let block = match &self.patcher {
            _ if !self.released.is_empty() => &self.released,
            Some((patcher, _)) if self.role != Role::Bytes => patcher.output(),
            _ => self.blocks.output(),
        };
        &block[block.len() - self.unread..]
    }

    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.unread);
        self.unread -= count;
        self.total_out += count as u64;
        if self.unread == 0 {
            self.released = Vec::new();
        }
    }

    /// If another thread has the open part, it is `elsewhere`, and this decoder needs no window for it.
    pub fn shrink(&mut self, elsewhere: bool) {
        memory::trim(&mut self.gathered);
        if (self.decoding.is_none() || self.failure.is_some()) && self.unread == 0 {
            self.patcher.iter_mut().for_each(|(patcher, _)| patcher.shrink());
            match self.frame.filter(|_| self.failure.is_none()) {
                Some(_) if !elsewhere => self.blocks.shrink(),
                _ => self.blocks = BlockDecoder::default(),
            }
        }
    }

    pub fn reset(&mut self) {
        self.resume_at(0);
        self.quota.restart();
        (self.unread, self.total_out, self.failure) = (0, 0, None);
        self.released = Vec::new();
    }

    /// Abandons the frame being read, and expects a new frame at `offset`.
    pub fn resume_at(&mut self, offset: u64) {
        self.gathered.clear();
        self.sequence = Sequence::default();
        (self.frame, self.decoding, self.message_open, self.total_in) = (None, None, false, offset);
    }

    /// Like [`resume_at`](Self::resume_at), but also accepts a part from the middle of a frame.
    pub fn resume_at_any_part(&mut self, offset: u64) {
        self.resume_at(offset);
        self.sequence = Sequence::from_any_part();
    }

    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.work_limit = bytes;
    }

    pub fn set_message_limit(&mut self, bytes: u64) {
        self.quota.message_limit = bytes;
    }

    /// Refuses frames without checksums from now on, whatever the options allow.
    pub fn require_checksums(&mut self, why: Unchecked) {
        self.unchecked = Some(why);
    }

    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// How much of the work limit the last call used.
    pub fn work_done(&self) -> usize {
        Budget::new(self.work_limit).bytes().saturating_sub(self.budget.bytes())
    }

    pub fn has_base(&self) -> bool {
        self.patcher.is_some()
    }

    /// Whether the latest end marker said that another frame follows.
    pub fn is_continued(&self) -> bool {
        self.continued
    }

    /// The frame or part whose blocks are being read.
    pub fn open_frame(&self) -> Option<OpenFrame> {
        self.frame
    }

    /// The header of the frame or part whose blocks are being read.
    pub fn frame_header(&self) -> Option<FrameHeader> {
        self.frame.map(|frame| frame.header)
    }

    /// The part whose end marker was the last thing read.
    pub fn ended_part(&self) -> Option<EndedPart> {
        self.sequence.ended_part()
    }

    /// Whether every frame so far is complete, including its index.
    pub fn is_between_frames(&self) -> bool {
        self.frame.is_none() && self.sequence.is_between_frames()
    }

    pub fn is_between_messages(&self) -> bool {
        // A frame header is sent as part of the frame's first message, so a header alone is the start of a message.
        let has_no_lone_header = self.frame.map_or(self.sequence.is_between_frames(), |frame| frame.has_block);
        self.gathered.is_empty() && !self.message_open && has_no_lone_header
    }

    /// Checks that the stream may end here.
    pub fn check_end(&self) -> Result<()> {
        match self.frame {
            Some(_) => Err(Error::truncated(self.total_in)),
            None if self.gathered.is_empty() && self.total_in > 0 && self.sequence.is_between_frames() => Ok(()),
            None => Err(self.sequence.truncation_error(&self.gathered, self.total_in)),
        }
    }

    /// The bytes that would finish the open frame or part after its last verified block, and the part that they would end.
    ///
    /// They are an empty block if a message is open, and then the end marker. Between frames there are none.
    pub fn frame_ending(&self) -> (Vec<u8>, Option<EndedPart>) {
        let Some(OpenFrame { header, mut checksum, decoded_bytes, .. }) = self.frame else { return (Vec::new(), None) };
        let message_end = self.message_open.then_some(BlockStart::Data(BlockHeader::empty(true)));
        let mut bytes = Vec::new();
        for start in message_end.into_iter().chain([BlockStart::End { decoded_bytes }]) {
            let begin = bytes.len();
            start.write(&mut bytes);
            checksum = checksum.then(&bytes[begin..]);
            bytes.extend(&checksum.to_bytes()[..start.checksum_bytes(header)]);
        }
        let part = self.sequence.part_offset().map(|offset| {
            let entry = IndexEntry { compressed_bytes: self.total_in + bytes.len() as u64 - offset, checksum };
            EndedPart { header, decoded_bytes, entry }
        });
        (bytes, part)
    }

    /// Adds to `error` the offset of a later frame, if one starts in the gathered bytes or in the `unseen` input.
    pub fn with_later_frame(&self, error: Error, unseen: &[u8]) -> Error {
        error.with_later_frame(|| later_frame(self.total_in - self.gathered.len() as u64, &self.gathered, unseen))
    }

    /// The status to repeat for as long as output is waiting, or `None` if none is.
    pub fn waiting_status(&self) -> Option<DecodeStatus> {
        (self.unread > 0).then(|| self.output_status())
    }

    fn output_status(&self) -> DecodeStatus {
        if self.message_open { DecodeStatus::Output } else { DecodeStatus::MessageEnd }
    }

    /// Takes input up to the end of the next block or piece of an index. Returns `None` if the input runs out first.
    ///
    /// The same block is returned again until it has been decoded or handed over.
    pub fn gather(&mut self, input: &mut &[u8]) -> Result<Option<Gathered>> {
        loop {
            let offset = self.total_in - self.gathered.len() as u64;
            let wanted = match self.frame {
                None => match self.sequence.parse(&self.gathered, offset)? {
                    Parsed::Needs(wanted) => wanted,
                    Parsed::Done(between, _) => {
                        self.gathered.clear();
                        match between {
                            Between::Header(header, checksum) => self.start_frame(header, checksum, offset)?,
                            Between::Index => {}
                            Between::LongIndex => return Ok(Some(Gathered::LongIndex)),
                            Between::IndexEnd { offset } => return Ok(Some(Gathered::IndexEnd { offset })),
                        }
                        continue;
                    }
                },
                Some(frame) => match BlockStart::parse(&self.gathered, frame.header, offset)? {
                    Parsed::Needs(wanted) => wanted,
                    Parsed::Done(start, header_bytes) => {
                        self.quota.check_early(start.payload_bytes())?;
                        let wanted = header_bytes + start.payload_bytes() + start.checksum_bytes(frame.header);
                        if self.gathered.len() == wanted {
                            return Ok(Some(Gathered::Block(WholeBlock { frame, start, offset })));
                        }
                        wanted
                    }
                },
            };
            if input.is_empty() {
                return Ok(None);
            }
            let (taken, rest) = input.split_at(input.len().min(wanted - self.gathered.len()));
            memory::append(&mut self.gathered, taken, Growth::DoubleUpTo(wanted))?;
            self.total_in += taken.len() as u64;
            *input = rest;
        }
    }

    /// Decodes and verifies what [`gather`](Self::gather) returned, into `slice` if the caller has given one.
    pub fn decode_gathered(&mut self, gathered: Gathered, slice: Option<&mut Flat<'_>>) -> Result<DecodeStatus> {
        match gathered {
            Gathered::Block(WholeBlock { frame, start, offset }) => match start {
                BlockStart::Data(header) => self.data_block(frame, header, offset, slice),
                BlockStart::End { decoded_bytes } => {
                    slice.into_iter().for_each(|slice| self.blocks.end_frame_in(slice));
                    self.end_marker(frame, decoded_bytes, offset)
                }
            },
            Gathered::LongIndex => Ok(DecodeStatus::Output),
            Gathered::IndexEnd { offset } => self.end_frame(offset),
        }
    }

    /// Opens the frame or part whose header was at `offset`, unless the options do not allow it.
    fn start_frame(&mut self, header: FrameHeader, checksum: Checksum, offset: u64) -> Result<()> {
        if let Some(why) = self.unchecked.filter(|_| !header.checksums) {
            return Err(Error::of(Cause::NoChecksums { offset, why }));
        }
        Error::check_window(header.window_bytes.into(), BlockDecoder::window_needed(header), self.window_limit)?;
        Dictionary::check_id(header.dictionary_id, self.dictionary.as_ref())?;
        Base::check_id(header.base, self.patcher.as_ref().map(|(patcher, _)| patcher.base_id()))?;
        if let Some((patcher, _)) = &mut self.patcher {
            patcher.start_frame(header, self.window_limit - BlockDecoder::window_needed(header));
        }
        self.blocks.start_frame(header.of_part(0), self.quota);
        self.frame = Some(OpenFrame { header, checksum, decoded_bytes: 0, has_block: false });
        Ok(())
    }

    /// Decodes the gathered data block until it is done or the budget is spent. Once done, it is verified and released.
    fn data_block(
        &mut self,
        mut frame: OpenFrame,
        header: BlockHeader,
        offset: u64,
        mut slice: Option<&mut Flat<'_>>,
    ) -> Result<DecodeStatus> {
        let locate = |error: BlockError| error.at(offset);
        let end = self.gathered.len() - BlockStart::Data(header).checksum_bytes(frame.header);
        let (start, payload) = self.gathered[..end].split_at(end - header.payload_bytes);
        if self.decoding.is_none() {
            (self.decoding, self.role) = (Some(Decoding::Payload), header.role);
            slice.iter_mut().filter(|_| !frame.has_block).for_each(|slice| slice.start_frame(frame.header));
            let prepared = frame.header.dictionary_id.and(self.dictionary.as_ref()).map(Dictionary::prepared);
            let reader = || frame.header.coding.reader(frame.header, prepared);
            self.blocks.start_block(header, payload, slice.as_deref_mut(), reader).map_err(locate)?;
        }
        if self.decoding == Some(Decoding::Payload)
            && !self
                .blocks
                .advance(header.kind, payload, &mut self.budget, self.quota, slice.as_deref_mut())
                .map_err(locate)?
        {
            return Ok(DecodeStatus::Paused);
        }
        let block = match self.patcher.as_mut().filter(|_| header.role != Role::Bytes) {
            Some((patcher, advance)) => {
                let is_new = self.decoding.replace(Decoding::Text) == Some(Decoding::Payload);
                let (blocks, decoded_bytes) = (&mut self.blocks, frame.decoded_bytes);
                let task = Task { patcher, blocks, header: frame.header, decoded_bytes, quota: &mut self.quota };
                if !advance(task, header.role, is_new, &mut self.budget).map_err(locate)? {
                    return Ok(DecodeStatus::Paused);
                }
                patcher.output()
            }
            None => self.blocks.unfilter(BlockStart::ranges(start), slice)?,
        };
        let decoded = block.len();
        // This pays for the checksum, and for the copy that the caller makes.
        self.budget.spend(decoded / 4);
        if frame.header.checksums {
            let checksum = frame.checksum.then(block);
            frame.checksum = self.verify(checksum, offset)?;
        } else {
            frame.checksum = frame.checksum.then(&self.gathered);
            self.gathered.clear();
        }
        frame.decoded_bytes += decoded as u64;
        if frame.decoded_bytes > frame.header.part_bytes() {
            return Err(Error::corrupt(offset, "the part is larger than its header allows"));
        }
        frame.has_block = true;
        let status = self.release(decoded, header.ends_message)?;
        (self.frame, self.decoding) = (Some(frame), None);
        Ok(status)
    }

    /// Makes a verified block of `len` bytes the output, unless it exceeds a limit.
    fn release(&mut self, len: usize, ends_message: bool) -> Result<DecodeStatus> {
        self.quota.admit(len, ends_message)?;
        (self.unread, self.message_open) = (len, !ends_message);
        Ok(self.output_status())
    }

    /// Verifies the gathered end marker. It ends the frame, unless the frame has parts: then the index does.
    fn end_marker(&mut self, frame: OpenFrame, decoded_bytes: u64, offset: u64) -> Result<DecodeStatus> {
        self.note_end_marker(frame.header, decoded_bytes, offset)?;
        self.verify(frame.checksum, offset)?;
        if decoded_bytes != frame.decoded_bytes {
            return Err(Error::corrupt(offset, "the end marker gives the wrong size"));
        }
        self.frame = None;
        if frame.header.part.is_some() { Ok(DecodeStatus::Output) } else { self.end_frame(offset) }
    }

    /// Keeps what later parts and frames need to know about the gathered end marker.
    fn note_end_marker(&mut self, header: FrameHeader, decoded_bytes: u64, offset: u64) -> Result<()> {
        self.continued = BlockStart::is_continued(&self.gathered[..self.gathered.len() - CHECKSUM_BYTES]);
        self.sequence.end_part(header, decoded_bytes, &self.gathered, offset)
    }

    fn end_frame(&self, offset: u64) -> Result<DecodeStatus> {
        if self.message_open {
            return Err(Error::corrupt(offset, "the frame ends inside a message"));
        }
        Ok(DecodeStatus::FrameEnd)
    }

    /// Continues `checksum` over the gathered block, compares the result with the block's own, and drops the block.
    fn verify(&mut self, checksum: Checksum, offset: u64) -> Result<Checksum> {
        let (sent, expected) = self.gathered.split_at(self.gathered.len() - CHECKSUM_BYTES);
        let checksum = checksum.then(sent);
        if checksum.to_bytes() != expected {
            return Err(Error::corrupt(offset, "the block's checksum does not match"));
        }
        self.gathered.clear();
        Ok(checksum)
    }
}

/// What the caller's core needs to have its parts decoded on other threads.
impl FrameDecoder {
    /// How much of a base the stream has loaded.
    pub fn loaded_bytes(&self) -> u64 {
        self.quota.loaded_bytes()
    }

    /// Counts the `bytes` of a base that another thread has loaded for the frame with `header`.
    pub fn accept_loads(&mut self, bytes: u64, header: FrameHeader) -> Result<()> {
        self.quota.admit_loads(bytes, header.window_bytes)
    }

    /// The memory that the gathered block takes.
    pub fn gathered_capacity(&self) -> usize {
        self.gathered.capacity()
    }

    /// The offset of the open part, if a thread may take it. A part stays where its decoding began, and a work limit rules
    /// threads out.
    pub fn part_to_hand_over(&self) -> Option<u64> {
        let is_untouched = self.frame.is_some_and(|frame| !frame.has_block) && self.decoding.is_none();
        self.sequence.part_offset().filter(|_| is_untouched && self.work_limit.is_none())
    }

    /// Moves past the gathered `block` without decoding it, and returns its bytes for another core to decode.
    pub fn hand_over(&mut self, WholeBlock { frame, start, offset }: WholeBlock) -> Result<Vec<u8>> {
        if !frame.has_block {
            // The threads' windows take the place of this one.
            self.blocks = BlockDecoder::default();
        }
        if let BlockStart::End { decoded_bytes } = start {
            self.note_end_marker(frame.header, decoded_bytes, offset)?;
        }
        self.frame = matches!(start, BlockStart::Data(_)).then_some(OpenFrame { has_block: true, ..frame });
        Ok(mem::take(&mut self.gathered))
    }

    /// Makes the `bytes` of a block that another core has verified the output, unless they exceed a limit.
    pub fn accept_output(&mut self, bytes: Vec<u8>, ends_message: bool) -> Result<DecodeStatus> {
        let status = self.release(bytes.len(), ends_message)?;
        self.released = bytes;
        Ok(status)
    }
}
