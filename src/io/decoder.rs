//! The public decoder: the decompressing core, driven by itself, by salvage or by threads.

use alloc::boxed::Box;
use core::fmt;
use core::num::NonZeroUsize;

use super::salvage::Salvage;
#[cfg(not(any(target_os = "none", mlz_no_std)))]
use super::threads::Ahead;
use crate::budget::Budget;
use crate::coding::Flat;
use crate::decode::{DecodeStatus, FrameDecoder};
use crate::error::{Error, Result};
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
    pub(super) salvage: Option<Box<Salvage>>,
    /// Set if parts may go to other threads, which they never do under salvage.
    #[cfg(not(any(target_os = "none", mlz_no_std)))]
    pub(super) ahead: Option<Box<Ahead>>,
}

impl Decoder {
    /// A decoder with the default limits. It allocates nothing until it has input.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// A decoder with the window limit, size limit, dictionary and base of `options`, which also say whether it demands checksums.
    pub fn with_options(options: &Options) -> Self {
        Self {
            core: FrameDecoder::with_options(options),
            salvage: None,
            #[cfg(not(any(target_os = "none", mlz_no_std)))]
            ahead: Ahead::new(options),
        }
    }

    /// Bounds the work of each call to about `bytes` of output, or lifts the bound.
    ///
    /// Bytes that are slow to decode, as literals are, count up to eight times, so 64 KiB takes under a millisecond.
    /// Without a bound, a call decodes at most one block. With one, parts that start later use no other thread.
    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.core.work_limit = bytes;
    }

    /// Decompresses one or more joined frames, which are all of `input`, to the start of `output`, and returns their size.
    ///
    /// It first [resets](Self::reset) the decoder, and again after an error, so one decoder serves any number of calls in
    /// the same memory. Without threads, salvage and a base, `output` itself is the window, and none is allocated. Bytes past the
    /// result may be overwritten, and after an error none of `output` can be trusted.
    ///
    /// # Errors
    /// [`ShortOutput`](crate::ErrorKind::ShortOutput) if the result does not fit, and those of
    /// [`decompress_with`](crate::decompress_with). Damage can look like the former, until there is room for its block.
    pub fn decompress_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        self.reset();
        let slice = &mut Flat::new(output);
        // The text of a patch is not its output.
        let is_alone = self.salvage.is_none() && self.core.patcher.is_none();
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        let is_alone = is_alone && self.ahead.is_none();
        let result = match is_alone {
            true => self.core.decode_into(input, slice).and_then(|()| self.finish()),
            false => self.decompress_all(input, |bytes| memory::fill(slice.bytes, &mut slice.end, bytes)),
        };
        result.map(|()| slice.end).inspect_err(|_| self.reset())
    }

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
        self.core.budget = Budget::new(self.core.work_limit);
        let status = self.core.guarded(|core| {
            #[cfg(not(any(target_os = "none", mlz_no_std)))]
            if let Some(ahead) = &mut self.ahead {
                return ahead.step(core, &mut rest).inspect_err(|_| ahead.reset());
            }
            match &mut self.salvage {
                Some(salvage) => salvage.step(core, &mut rest),
                None => core.step(&mut rest).map_err(|error| core.with_later_frame(error, rest)),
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
        match (&self.core.failure, &self.salvage) {
            (Some(error), _) => Err(error.clone()),
            (None, Some(salvage)) if !salvage.is_settled() => Err(Error::truncated(salvage.total_in())),
            (None, _) if self.has_backlog() => Err(Error::truncated(self.core.total_in)),
            (None, _) => self.core.check_end().map_err(|error| self.core.with_later_frame(error, &[])),
        }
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

    /// Frees all memory but the window and the model, and those too between frames or after an error. The stream goes on as before.
    ///
    /// A block that is being decoded, or is not all consumed, keeps what it needs.
    pub fn shrink(&mut self) {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        if let Some(ahead) = &mut self.ahead {
            ahead.shrink();
            return self.core.shrink(ahead.in_part);
        }
        self.core.shrink(false);
    }

    /// Forgets the stream, with any unread bytes and any error. Memory and limits are kept.
    pub fn reset(&mut self) {
        self.core.reset();
        self.salvage.iter_mut().for_each(|salvage| salvage.reset());
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        self.ahead.iter_mut().for_each(|ahead| ahead.reset());
    }

    /// The count of compressed bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.salvage.as_ref().map_or(self.core.total_in, |salvage| salvage.total_in())
    }

    /// The count of decoded bytes consumed since the last reset.
    pub fn total_out(&self) -> u64 {
        self.core.total_out
    }

    /// Forgets the stream, and expects any part or frame at `offset`.
    pub(super) fn start_at_part(&mut self, offset: u64) {
        self.reset();
        self.core.resume_at_any_part(offset);
    }

    /// Whether more was taken than has come to anything, as other threads have it or it waits for them.
    pub(super) fn has_backlog(&self) -> bool {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        if let Some(ahead) = &self.ahead {
            return ahead.has_backlog();
        }
        false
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
            .field("total_in", &self.core.total_in)
            .field("total_out", &self.core.total_out)
            .finish_non_exhaustive()
    }
}
