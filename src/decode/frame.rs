//! The decompressing core: gathers frames and blocks, and releases only what a checksum vouches for.

mod ahead;
mod gather;
mod loss;
mod recovery;
mod salvage;
mod status;

use std::fmt;
use std::num::NonZeroUsize;

use self::ahead::Ahead;
pub(crate) use self::ahead::Share;
use self::gather::{Block, Piece};
use self::salvage::Salvage;
pub use self::status::DecodeStatus;
use super::block::BlockDecoder;
use super::quota::Quota;
use crate::budget::Budget;
use crate::error::{Error, Result, Unchecked};
use crate::frame::{BlockHeader, Checksum, EndedPart, FrameHeader, Sequence};
use crate::{Dictionary, Options, memory};

/// A decompressor that does no I/O. Every decompressing adapter drives one.
///
/// ```
/// use mlz::{DecodeStatus, Decoder};
///
/// let packed = mlz::compress(b"to be or not to be")?;
/// let (mut decoder, mut input, mut text) = (Decoder::new(), &packed[..], Vec::new());
/// loop {
///     let (taken, status) = decoder.decode(input)?;
///     input = &input[taken..];
///     text.extend_from_slice(decoder.output());
///     decoder.consume(decoder.output().len());
///     if status == DecodeStatus::NeedsInput {
///         break;
///     }
/// }
/// decoder.finish()?;
/// assert_eq!(text, b"to be or not to be");
/// # Ok::<(), mlz::Error>(())
/// ```
pub struct Decoder {
    window_limit: u64,
    /// Set if frames without checksums are refused.
    unchecked: Option<Unchecked>,
    quota: Quota,
    dictionary: Option<Dictionary>,
    work_limit: Option<NonZeroUsize>,
    /// What is left of it in the present or the last call.
    budget: Budget,
    blocks: BlockDecoder,
    /// The frame or part being read, or `None` between them.
    frame: Option<Frame>,
    sequence: Sequence,
    /// The bytes so far of one frame header or one block.
    gathered: Vec<u8>,
    /// The header of the gathered block, while it is being decoded.
    decoding: Option<BlockHeader>,
    /// How many bytes at the end of the last block are verified and not yet consumed.
    unread: usize,
    /// That block, if another thread decoded it.
    released: Vec<u8>,
    message_open: bool,
    /// Whether the last end marker said that another frame follows.
    continued: bool,
    total_in: u64,
    total_out: u64,
    failure: Option<Error>,
    /// Taken out while it drives the rest of the decoder, which knows nothing of it.
    salvage: Option<Box<Salvage>>,
    /// Set if parts may go to other threads. Taken out in the same way.
    ahead: Option<Box<Ahead>>,
}

#[derive(Clone, Copy)]
struct Frame {
    header: FrameHeader,
    checksum: Checksum,
    decoded_bytes: u64,
    has_block: bool,
}

impl Decoder {
    /// A decoder with the default limits. It allocates nothing until it has input.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// A decoder with the window limit, size limit and dictionary of `options`, which also say whether it demands checksums.
    pub fn with_options(options: &Options) -> Self {
        Self {
            window_limit: options.window_limit(),
            unchecked: options.checksums.then_some(Unchecked::NotAllowed),
            quota: Quota::new(options.size_limit(), u64::MAX),
            dictionary: options.dictionary().cloned(),
            work_limit: None,
            budget: Budget::new(None),
            blocks: BlockDecoder::default(),
            frame: None,
            sequence: Sequence::default(),
            gathered: Vec::new(),
            decoding: None,
            unread: 0,
            released: Vec::new(),
            message_open: false,
            continued: false,
            total_in: 0,
            total_out: 0,
            failure: None,
            salvage: None,
            ahead: Ahead::new(options),
        }
    }

    /// Bounds the work of each call to about `bytes` of output, or lifts the bound.
    ///
    /// Bytes that are slow to decode, as literals are, count up to eight times, so 64 KiB takes under a millisecond.
    /// Without a bound, a call decodes at most one block. With one, parts that start later use no other thread.
    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.work_limit = bytes;
    }

    /// Takes bytes from `input`, up to the end of one block, and returns how many, with what to do next.
    ///
    /// While output is waiting, it takes nothing and repeats its last status.
    ///
    /// With [threads](Options::with_threads) and a frame that has parts, it takes as many blocks as the threads have room
    /// for, and may pause with their bytes still to come. More input keeps the threads busy, and a call with none waits
    /// for the next block.
    ///
    /// # Errors
    /// Damaged, foreign or unsupported input, a limit, or lack of memory. Every later call then fails, until
    /// [`reset`](Self::reset).
    pub fn decode(&mut self, input: &[u8]) -> Result<(usize, DecodeStatus)> {
        let mut rest = input;
        self.budget = Budget::new(self.work_limit);
        let status = self.guarded(|this| {
            if let Some(mut salvage) = this.salvage.take() {
                let status = salvage.step(this, &mut rest);
                this.salvage = Some(salvage);
                status
            } else if let Some(mut ahead) = this.ahead.take() {
                let status = ahead.step(this, &mut rest).inspect_err(|_| ahead.reset());
                this.ahead = Some(ahead);
                status
            } else {
                this.step(&mut rest).map_err(|error| this.with_later_frame(error, rest))
            }
        })?;
        Ok((input.len() - rest.len(), status))
    }

    /// Checks that the input may end here. Call it once [`decode`](Self::decode) needs input and there is none.
    ///
    /// # Errors
    /// [`Truncated`](crate::ErrorKind::Truncated), unless the last byte taken ended a frame; or the error that the
    /// decoder has already met. The decoder is left as it was, so input that arrives later can still be decoded.
    pub fn finish(&self) -> Result<()> {
        match (&self.failure, &self.salvage) {
            (Some(error), _) => Err(error.clone()),
            (None, Some(salvage)) if !salvage.is_settled() => Err(Error::truncated(salvage.total_in())),
            (None, _) if self.has_backlog() => Err(Error::truncated(self.total_in)),
            (None, _) => self.check_end().map_err(|error| self.with_later_frame(error, &[])),
        }
    }

    /// Whether the bytes taken so far hold only whole messages.
    pub fn is_between_messages(&self) -> bool {
        // A frame header is sent as part of the first message.
        let has_no_header = self.frame.map_or(self.sequence.is_between_frames(), |frame| frame.has_block);
        self.gathered.is_empty() && !self.message_open && has_no_header && !self.has_backlog()
    }

    /// Verified bytes that are not yet consumed.
    pub fn output(&self) -> &[u8] {
        if self.unread == 0 {
            return &[];
        }
        let block = if self.released.is_empty() { self.blocks.output() } else { &self.released };
        &block[block.len() - self.unread..]
    }

    /// Marks the first `count` bytes of [`output`](Self::output) as delivered, or all if there are fewer.
    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.unread);
        self.unread -= count;
        self.total_out += count as u64;
        if self.unread == 0 {
            self.released = Vec::new();
        }
    }

    /// Frees all memory but the window and the model, and those too between frames or after an error. The stream goes on as before.
    ///
    /// A block that is being decoded, or is not all consumed, keeps what it needs.
    pub fn shrink(&mut self) {
        memory::trim(&mut self.gathered);
        self.ahead.iter_mut().for_each(|ahead| ahead.shrink());
        if (self.decoding.is_none() || self.failure.is_some()) && self.unread == 0 {
            match self.frame.filter(|_| self.failure.is_none()) {
                Some(_) if !self.ahead.as_ref().is_some_and(|ahead| ahead.in_part) => self.blocks.shrink(),
                _ => self.blocks = BlockDecoder::default(),
            }
        }
    }

    /// Forgets the stream, with any unread bytes and any error. Memory and limits are kept.
    pub fn reset(&mut self) {
        self.resume_at(0);
        self.quota.restart();
        (self.unread, self.total_out, self.failure) = (0, 0, None);
        self.released = Vec::new();
        self.ahead.iter_mut().for_each(|ahead| ahead.reset());
        if let Some(salvage) = &mut self.salvage {
            salvage.reset();
        }
    }

    /// The count of compressed bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.salvage.as_ref().map_or(self.total_in, |salvage| salvage.total_in())
    }

    /// The count of decoded bytes consumed since the last reset.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    fn step(&mut self, input: &mut &[u8]) -> Result<DecodeStatus> {
        if self.unread > 0 {
            return Ok(self.output_status());
        }
        self.gather(input)?.map_or(Ok(DecodeStatus::NeedsInput), |piece| self.decode_piece(piece))
    }

    fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        call(self).inspect_err(|error| self.failure = Some(error.clone()))
    }

    fn check_end(&self) -> Result<()> {
        match self.frame {
            Some(_) => Err(Error::truncated(self.total_in)),
            None if self.gathered.is_empty() && self.total_in > 0 && self.sequence.is_between_frames() => Ok(()),
            None => Err(self.sequence.cut_short(&self.gathered, self.total_in)),
        }
    }

    /// Drops the frame being read, and expects another at `offset`.
    pub(crate) fn resume_at(&mut self, offset: u64) {
        self.gathered.clear();
        self.sequence = Sequence::default();
        (self.frame, self.decoding, self.message_open, self.total_in) = (None, None, false, offset);
    }

    fn output_status(&self) -> DecodeStatus {
        if self.message_open { DecodeStatus::Output } else { DecodeStatus::MessageEnd }
    }
}

/// What the adapters need besides.
impl Decoder {
    /// A decoder that also holds each message to `message_limit`.
    pub(crate) fn for_messages(options: &Options, message_limit: u64) -> Self {
        Self { quota: Quota::new(options.size_limit(), message_limit), ..Self::with_options(options) }
    }

    /// Forgets the stream, and expects any part or frame at `offset`.
    pub(crate) fn start_at_part(&mut self, offset: u64) {
        self.reset();
        (self.total_in, self.sequence) = (offset, Sequence::from_any_part());
    }

    /// The header of the frame or part whose blocks are being read.
    pub(crate) fn frame_header(&self) -> Option<FrameHeader> {
        self.frame.map(|frame| frame.header)
    }

    /// The part whose end marker was the last thing read.
    pub(crate) fn ended_part(&self) -> Option<EndedPart> {
        self.sequence.ended_part()
    }

    /// Whether more was taken than has come to anything, as other threads have it or it waits for them.
    pub(crate) fn has_backlog(&self) -> bool {
        self.ahead.as_ref().is_some_and(|ahead| ahead.has_backlog())
    }

    /// Whether that must be released before more input is waited for.
    pub(crate) fn is_urgent(&self) -> bool {
        self.ahead.as_ref().is_some_and(|ahead| ahead.is_urgent())
    }

    /// How much of the work limit the last call used.
    pub(crate) fn work_done(&self) -> usize {
        Budget::new(self.work_limit).bytes().saturating_sub(self.budget.bytes())
    }

    /// As [`finish`](Self::finish), and the last end marker must not have said that another frame follows.
    pub(crate) fn finish_for_good(&self) -> Result<()> {
        self.finish()?;
        if self.continued { Err(Error::truncated(self.total_in)) } else { Ok(()) }
    }
}

impl Default for Decoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("total_in", &self.total_in)
            .field("total_out", &self.total_out)
            .finish_non_exhaustive()
    }
}
