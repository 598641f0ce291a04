//! The decompressing core: gathers frames and blocks, and releases only what a checksum vouches for.

mod recovery;
mod salvage;
mod status;

use std::fmt;
use std::num::NonZeroUsize;

use self::salvage::Salvage;
pub use self::status::DecodeStatus;
use super::block::BlockDecoder;
use super::fault::BlockError;
use super::quota::Quota;
use crate::budget::Budget;
use crate::error::{Error, Result, Unchecked};
use crate::format::frame::{BlockHeader, BlockStart, CHECKSUM_BYTES, Checksum, FrameHeader, Parsed};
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
    /// The frame being read, or `None` between frames.
    frame: Option<Frame>,
    /// The bytes so far of one frame header or one block.
    gathered: Vec<u8>,
    /// The header of the gathered block, while it is being decoded.
    decoding: Option<BlockHeader>,
    /// How many bytes at the end of the last block are verified and not yet consumed.
    unread: usize,
    message_open: bool,
    /// Whether the last end marker said that another frame follows.
    continued: bool,
    total_in: u64,
    total_out: u64,
    failure: Option<Error>,
    /// Taken out while it drives the rest of the decoder, which knows nothing of it.
    salvage: Option<Box<Salvage>>,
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
            gathered: Vec::new(),
            decoding: None,
            unread: 0,
            message_open: false,
            continued: false,
            total_in: 0,
            total_out: 0,
            failure: None,
            salvage: None,
        }
    }

    /// Bounds the work of each call to about `bytes` of output, or lifts the bound.
    ///
    /// Bytes that are slow to decode, as literals are, count up to eight times, so 64 KiB takes under a millisecond.
    /// Without a bound, a call decodes at most one block.
    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.work_limit = bytes;
    }

    /// Takes bytes from `input`, up to the end of one block, and returns how many, with what to do next.
    ///
    /// While output is waiting, it takes nothing and repeats its last status.
    ///
    /// # Errors
    /// Damaged, foreign or unsupported input, a limit, or lack of memory. Every later call then fails, until
    /// [`reset`](Self::reset).
    pub fn decode(&mut self, input: &[u8]) -> Result<(usize, DecodeStatus)> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        let mut rest = input;
        self.budget = Budget::new(self.work_limit);
        let status = if let Some(mut salvage) = self.salvage.take() {
            let status = salvage.step(self, &mut rest);
            self.salvage = Some(salvage);
            status
        } else {
            self.step(&mut rest).map_err(|error| self.with_later_frame(error, rest))
        };
        let status = status.inspect_err(|error| self.failure = Some(error.clone()))?;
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
            (None, _) => self.check_end().map_err(|error| self.with_later_frame(error, &[])),
        }
    }

    /// Whether the bytes taken so far hold only whole messages.
    pub fn is_between_messages(&self) -> bool {
        // A frame header is sent as part of the first message.
        self.gathered.is_empty() && !self.message_open && self.frame.is_none_or(|frame| frame.has_block)
    }

    /// Verified bytes that are not yet consumed.
    pub fn output(&self) -> &[u8] {
        if self.unread == 0 {
            return &[];
        }
        let block = self.blocks.output();
        &block[block.len() - self.unread..]
    }

    /// Marks the first `count` bytes of [`output`](Self::output) as delivered, or all if there are fewer.
    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.unread);
        self.unread -= count;
        self.total_out += count as u64;
    }

    /// Frees all memory but the window and the model, and those too between frames. The stream goes on as before.
    ///
    /// A block that is being decoded, or is not all consumed, keeps what it needs.
    pub fn shrink(&mut self) {
        memory::trim(&mut self.gathered);
        if self.decoding.is_none() && self.unread == 0 {
            match self.frame {
                Some(_) => self.blocks.shrink(),
                None => self.blocks = BlockDecoder::default(),
            }
        }
    }

    /// Forgets the stream, with any unread bytes and any error. Memory and limits are kept.
    pub fn reset(&mut self) {
        self.resume_at(0);
        self.quota.restart();
        (self.unread, self.total_out, self.failure) = (0, 0, None);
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
        loop {
            let offset = self.total_in - self.gathered.len() as u64;
            let wanted = match self.frame {
                None => match FrameHeader::parse(&self.gathered, offset)? {
                    Parsed::Needs(wanted) => wanted,
                    Parsed::Done((header, checksum), _) => {
                        self.admit(header, offset)?;
                        let dictionary = Dictionary::named(header.dictionary_id, self.dictionary.as_ref())?;
                        self.blocks.start_frame(header, self.quota, dictionary);
                        self.frame = Some(Frame { header, checksum, decoded_bytes: 0, has_block: false });
                        self.gathered.clear();
                        continue;
                    }
                },
                Some(frame) => match BlockStart::parse(&self.gathered, frame.header, offset)? {
                    Parsed::Needs(wanted) => wanted,
                    Parsed::Done(start, header_bytes) => {
                        self.quota.check_early(start.payload_bytes())?;
                        let wanted = header_bytes + start.payload_bytes() + start.checksum_bytes(frame.header);
                        if self.gathered.len() == wanted {
                            return match start {
                                BlockStart::Data(header) => self.data_block(frame, header, offset),
                                BlockStart::End { decoded_bytes } => self.end_block(frame, decoded_bytes, offset),
                            };
                        }
                        wanted
                    }
                },
            };
            if input.is_empty() {
                return Ok(DecodeStatus::NeedsInput);
            }
            let (taken, rest) = input.split_at(input.len().min(wanted - self.gathered.len()));
            memory::append(&mut self.gathered, taken, wanted)?;
            self.total_in += taken.len() as u64;
            *input = rest;
        }
    }

    /// Refuses a frame that the options do not allow.
    fn admit(&self, header: FrameHeader, offset: u64) -> Result<()> {
        if let Some(why) = self.unchecked.filter(|_| !header.checksums) {
            return Err(Error::no_checksums(offset, why));
        }
        Error::check_window(header.window_bytes.into(), BlockDecoder::window_needed(header), self.window_limit)
    }

    fn check_end(&self) -> Result<()> {
        match self.frame {
            Some(_) => Err(Error::truncated(self.total_in)),
            None if self.gathered.is_empty() && self.total_in > 0 => Ok(()),
            None => Err(FrameHeader::cut_short(&self.gathered, self.total_in)),
        }
    }

    /// Drops the frame being read, and expects another at `offset`.
    pub(crate) fn resume_at(&mut self, offset: u64) {
        self.gathered.clear();
        (self.frame, self.decoding, self.message_open, self.total_in) = (None, None, false, offset);
    }

    fn data_block(&mut self, mut frame: Frame, header: BlockHeader, offset: u64) -> Result<DecodeStatus> {
        let locate = |error: BlockError| error.at(offset);
        let end = self.gathered.len() - BlockStart::Data(header).checksum_bytes(frame.header);
        let (start, payload) = self.gathered[..end].split_at(end - header.payload_bytes);
        if self.decoding.replace(header).is_none() {
            self.blocks.start_block(header, payload).map_err(locate)?;
        }
        if !self.blocks.advance(payload, &mut self.budget, self.quota).map_err(locate)? {
            return Ok(DecodeStatus::Paused);
        }
        self.blocks.unfilter(BlockStart::ranges(start)).map_err(locate)?;
        let decoded = self.blocks.output().len();
        // For the checksum, and for the copy that the caller makes.
        self.budget.spend(decoded / 4);
        if frame.header.checksums {
            frame.checksum = self.verify(frame.checksum.then(self.blocks.output()), offset)?;
        } else {
            frame.checksum = frame.checksum.then(&self.gathered);
            self.gathered.clear();
        }
        frame.decoded_bytes += decoded as u64;
        frame.has_block = true;
        self.quota.admit(decoded, header.ends_message)?;
        (self.frame, self.decoding) = (Some(frame), None);
        (self.unread, self.message_open) = (decoded, !header.ends_message);
        Ok(self.output_status())
    }

    fn end_block(&mut self, frame: Frame, decoded_bytes: u64, offset: u64) -> Result<DecodeStatus> {
        self.continued = BlockStart::is_continued(&self.gathered[..self.gathered.len() - CHECKSUM_BYTES]);
        self.verify(frame.checksum, offset)?;
        if decoded_bytes != frame.decoded_bytes {
            return Err(Error::corrupt(offset, "the end marker gives the wrong size"));
        }
        if self.message_open {
            return Err(Error::corrupt(offset, "the frame ends inside a message"));
        }
        self.frame = None;
        Ok(DecodeStatus::FrameEnd)
    }

    /// Continues `checksum` over the gathered block, compares it with the block's own, and lets the block go.
    fn verify(&mut self, checksum: Checksum, offset: u64) -> Result<Checksum> {
        let (sent, expected) = self.gathered.split_at(self.gathered.len() - CHECKSUM_BYTES);
        let checksum = checksum.then(sent);
        if checksum.to_bytes() != expected {
            return Err(Error::corrupt(offset, "the block's checksum does not match"));
        }
        self.gathered.clear();
        Ok(checksum)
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
