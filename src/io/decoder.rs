//! The public decoder. It passes each call to the decoder core, either directly or through salvage or read-ahead.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;
use core::num::NonZeroUsize;

use super::parallel::ParallelDecoder;
use super::salvage::{Gap, Salvage};
use super::threads::parallel_decoder;
use crate::coding::Flat;
use crate::decode::{DecodeStatus, FrameDecoder};
use crate::error::{Error, Result, Unchecked};
use crate::{Options, memory};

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
    pub(super) core: FrameDecoder,
    salvage: Option<(Box<Salvage>, SalvageStep)>,
    /// Set if parts may go to other threads, which they never do under salvage.
    threads: Option<Box<dyn ParallelDecoder>>,
}

/// The type of [`Salvage::step`]. It is called through a pointer, so that the linker can drop salvage from a program that
/// never asks for it.
type SalvageStep = fn(&mut Salvage, &mut FrameDecoder, &mut &[u8]) -> Result<DecodeStatus>;

impl Decoder {
    /// A decoder with the default limits. It allocates nothing until it has input.
    pub fn new() -> Self {
        Self { core: FrameDecoder::without_base(&Options::new()), salvage: None, threads: None }
    }

    /// A decoder with the limits, threads, dictionary and base of `options`, which also say whether it requires checksums.
    pub fn with_options(options: &Options) -> Self {
        Self { threads: parallel_decoder(options), ..Self::with_serial_parts(options) }
    }

    /// A decoder that decodes parts on the caller's thread, whatever the options allow.
    pub(super) fn with_serial_parts(options: &Options) -> Self {
        Self { core: FrameDecoder::with_options(options), salvage: None, threads: None }
    }

    /// Makes the decoder continue after truncation or damage, from the next frame or part that verifies. Call it before
    /// any input.
    ///
    /// It still releases only verified bytes, and takes linear time. Skipped input is not an error: it is reported as a
    /// [`Gap`] by [`take_gaps`](Self::take_gaps), and a message may be left without its end. Limits and lack of memory are
    /// still errors.
    ///
    /// The search cannot tell a frame that was appended from one inside the data, as in an archive of `.mlz` files.
    /// A frame [without checksums](crate::Options::with_checksums) is a gap, whatever the options allow.
    ///
    /// ```
    /// use mlz::{DecodeStatus, Decoder};
    ///
    /// let (first, second) = (mlz::compress(b"to be")?, mlz::compress(b" or not to be")?);
    /// let joined = [&first[..first.len() - 3], &second].concat();
    /// let (mut decoder, mut input, mut text) = (Decoder::new().salvage(), &joined[..], Vec::new());
    /// loop {
    ///     if input.is_empty() {
    ///         decoder.end_input();
    ///     }
    ///     let (taken, status) = decoder.decode(input)?;
    ///     text.extend_from_slice(decoder.output());
    ///     decoder.consume(decoder.output().len());
    ///     if input.is_empty() && status == DecodeStatus::NeedsInput {
    ///         break;
    ///     }
    ///     input = &input[taken..];
    /// }
    /// assert_eq!(text, b"to be or not to be");
    /// assert_eq!(decoder.take_gaps()[0].end(), first.len() as u64 - 3);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    #[must_use]
    pub fn salvage(mut self) -> Self {
        let offset = self.total_in();
        if self.threads.take().is_some_and(|threads| threads.has_open_part() || threads.has_backlog()) {
            self.core.fail(Error::misuse("salvage cannot start while threads decode: call it before any input"));
        }
        self.core.require_checksums(Unchecked::Salvaging);
        self.salvage.get_or_insert_with(|| (Box::new(Salvage::starting_at(offset)), Salvage::step));
        self
    }

    /// Tells a salvaging decoder that no more input will come. Then call [`decode`](Self::decode) until it needs input.
    ///
    /// A truncated block claims the bytes that follow it, which may be whole frames. The decoder can search those bytes only
    /// once it knows that the rest of the block will never arrive.
    pub fn end_input(&mut self) {
        if let Some((salvage, _)) = &mut self.salvage {
            salvage.end_input();
        }
    }

    /// The gaps that salvage has skipped since the last call, in order.
    ///
    /// A gap is reported no later than the first bytes after it.
    pub fn take_gaps(&mut self) -> Vec<Gap> {
        self.salvage.as_mut().map_or_else(Vec::new, |(salvage, _)| salvage.take_gaps())
    }

    /// Limits the work of each call to about `bytes` of output. `None` lifts the limit.
    ///
    /// Bytes that are slow to decode, such as literals, count up to eight times, so 64 KiB takes under a millisecond.
    /// Without a limit, a call decodes at most one block. With a limit, parts that start later use no other thread.
    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.core.set_work_limit(bytes);
    }

    /// Decompresses all of `input`, which is one or more frames, to the start of `output`. Returns the decoded size.
    ///
    /// The decoder is [reset](Self::reset) first, and again after an error, so it can serve any number of calls in the same
    /// memory. Unless the decoder has threads, salvage or a base, it uses `output` as its window and allocates none. Bytes
    /// past the result may be overwritten, and after an error none of `output` can be trusted.
    ///
    /// # Errors
    /// [`ShortOutput`](crate::ErrorKind::ShortOutput) if the result does not fit, and the errors of
    /// [`decompress_with`](crate::decompress_with). A damaged block that does not fit may be reported as `ShortOutput`.
    pub fn decompress_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        self.reset();
        let slice = &mut Flat::new(output);
        // The window of a patch holds edits and loaded ranges of the base, so it cannot be the output.
        let result = match self.salvage.is_none() && self.threads.is_none() && !self.core.has_base() {
            true => self.core.decode_into(input, slice).and_then(|()| self.finish()),
            false => self.decompress_all(input, |bytes| memory::fill(slice.bytes, &mut slice.end, bytes)),
        };
        result.map(|()| slice.end).inspect_err(|_| self.reset())
    }

    /// Decompresses all of `input`, and passes the output to `take` piece by piece.
    pub(super) fn decompress_all(&mut self, mut input: &[u8], mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        loop {
            if input.is_empty() {
                self.end_input();
            }
            let (taken, status) = self.decode(input)?;
            take(self.output())?;
            self.consume(usize::MAX);
            if input.is_empty() && status == DecodeStatus::NeedsInput {
                return if self.salvage.is_some() { Ok(()) } else { self.finish() };
            }
            input = &input[taken..];
        }
    }

    /// Takes bytes from `input`, up to the end of one block, and returns how many it took and what to do next.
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
        let status = self.core.guarded(|core| match (&mut self.threads, &mut self.salvage) {
            (Some(threads), _) => threads.step(core, &mut rest).inspect_err(|_| threads.reset()),
            (None, Some((salvage, step))) => step(salvage, core, &mut rest),
            (None, None) => core.step(&mut rest).map_err(|error| core.with_later_frame(error, rest)),
        })?;
        Ok((input.len() - rest.len(), status))
    }

    /// Checks that the input may end here. Call it once [`decode`](Self::decode) needs input and there is none.
    ///
    /// # Errors
    /// [`Truncated`](crate::ErrorKind::Truncated), unless the last byte taken ended a frame; or the error that the
    /// decoder has already met. The decoder is left as it was, so input that arrives later can still be decoded.
    pub fn finish(&self) -> Result<()> {
        self.core.check()?;
        if self.has_backlog() || self.salvage.as_ref().is_some_and(|(salvage, _)| !salvage.is_caught_up()) {
            return Err(Error::truncated(self.total_in()));
        }
        self.core.check_end().map_err(|error| self.core.with_later_frame(error, &[]))
    }

    /// Whether the bytes taken so far hold only whole messages.
    pub fn is_between_messages(&self) -> bool {
        self.core.is_between_messages() && !self.has_backlog()
    }

    /// Verified bytes that are not yet consumed.
    pub fn output(&self) -> &[u8] {
        self.core.output()
    }

    /// Marks the first `count` bytes of [`output`](Self::output) as delivered, or all if there are fewer.
    pub fn consume(&mut self, count: usize) {
        self.core.consume(count);
    }

    /// Frees all memory except the window and the model. Between frames or after an error, it frees those too. The stream
    /// can go on as before.
    ///
    /// A block that is being decoded, or is not all consumed, keeps what it needs.
    pub fn shrink(&mut self) {
        self.threads.iter_mut().for_each(|threads| threads.shrink());
        self.core.shrink(self.threads.as_ref().is_some_and(|threads| threads.has_open_part()));
    }

    /// Discards the stream, including any unread bytes and any error. Memory and limits are kept.
    pub fn reset(&mut self) {
        self.core.reset();
        self.salvage.iter_mut().for_each(|(salvage, _)| salvage.reset());
        self.threads.iter_mut().for_each(|threads| threads.reset());
    }

    /// The count of compressed bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.salvage.as_ref().map_or(self.core.total_in(), |(salvage, _)| salvage.total_in())
    }

    /// The count of decoded bytes consumed since the last reset.
    pub fn total_out(&self) -> u64 {
        self.core.total_out()
    }

    /// Discards the stream, and expects any part or frame at `offset`.
    pub(super) fn start_at_part(&mut self, offset: u64) {
        self.reset();
        self.core.resume_at_any_part(offset);
    }

    /// Whether input has been taken that other threads are still decoding, or that is waiting for them.
    pub(super) fn has_backlog(&self) -> bool {
        self.threads.as_ref().is_some_and(|threads| threads.has_backlog())
    }

    /// Whether that backlog should be returned before waiting for more input.
    pub(super) fn is_backlog_urgent(&self) -> bool {
        self.threads.as_ref().is_some_and(|threads| threads.is_urgent())
    }

    pub(super) fn is_salvaging(&self) -> bool {
        self.salvage.is_some()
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
            .field("total_in", &self.core.total_in())
            .field("total_out", &self.core.total_out())
            .finish_non_exhaustive()
    }
}
