//! The public encoder: the compressing core, and the threads that may take its parts.

use core::fmt;
use core::num::NonZeroUsize;

#[cfg(not(any(target_os = "none", mlz_no_std)))]
use super::threads::Threads;
use crate::encode::{EncodeStatus, Flush, FrameEncoder};
use crate::error::Result;
use crate::{Options, memory};

/// A compressor that does no I/O. Every compressing adapter drives one.
///
/// Its output depends only on the input, the options and the flush points.
///
/// ```
/// use mlz::{EncodeStatus, Encoder, Flush};
///
/// let (mut encoder, mut packed) = (Encoder::new(), Vec::new());
/// let mut input: &[u8] = b"to be or not to be";
/// loop {
///     if !input.is_empty() {
///         let (taken, _) = encoder.encode(input)?;
///         input = &input[taken..];
///     } else if encoder.flush(Flush::Frame)? == EncodeStatus::Done {
///         break;
///     }
///     packed.extend_from_slice(encoder.output());
///     encoder.consume(encoder.output().len());
/// }
/// assert_eq!(mlz::decompress(&packed)?, b"to be or not to be");
/// # Ok::<(), mlz::Error>(())
/// ```
pub struct Encoder {
    pub(super) core: FrameEncoder,
    /// Set if parts may go to other threads.
    #[cfg(not(any(target_os = "none", mlz_no_std)))]
    pub(super) threads: Option<Box<Threads>>,
}

impl Encoder {
    /// An encoder with the default options. It allocates nothing large until it has input.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// An encoder with the given options.
    pub fn with_options(options: &Options) -> Self {
        Self {
            core: FrameEncoder::with_options(options),
            #[cfg(not(any(target_os = "none", mlz_no_std)))]
            threads: Threads::new(options),
        }
    }

    /// Bounds the work of each call to about `bytes` of input, half that if it is dense, or lifts the bound.
    ///
    /// Work is done in steps of up to 4 KiB, which take about a millisecond at the default level, and longer at the
    /// two ends of a block, when a table grows and when the window slides. Without a bound, a call compresses at most one
    /// block; with one, it runs on the calling thread alone. A pause changes no output byte. A frame whose parts are
    /// already on threads stays there.
    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.core.work_limit = bytes;
    }

    /// Compresses all of `input` into one frame at the start of `output`, and returns its length.
    ///
    /// It first [resets](Self::reset) the encoder, and again after an error, so one encoder serves any number of calls in
    /// the same memory. [`Options::compress_bound`] is always enough room.
    ///
    /// ```
    /// let (options, text) = (mlz::Options::compact(), b"to be or not to be");
    /// let (mut packed, mut restored) = (vec![0; options.compress_bound(text.len())], [0; 18]);
    /// let len = mlz::Encoder::with_options(&options).compress_into(text, &mut packed)?;
    /// assert_eq!(mlz::Decoder::new().decompress_into(&packed[..len], &mut restored)?, 18);
    /// assert_eq!(&restored, text);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`ShortOutput`](crate::ErrorKind::ShortOutput) if the frame does not fit, and those of [`encode`](Self::encode).
    pub fn compress_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        self.reset();
        let mut len = 0;
        self.compress_all(input, |bytes| memory::fill(output, &mut len, bytes)).inspect_err(|_| self.reset())?;
        Ok(len)
    }

    pub(super) fn compress_all(&mut self, mut input: &[u8], mut take: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        loop {
            if !input.is_empty() {
                input = &input[self.encode(input)?.0..];
            } else if self.flush(Flush::Frame)? == EncodeStatus::Done {
                return Ok(());
            }
            take(self.output())?;
            self.consume(usize::MAX);
        }
    }

    /// Takes bytes from `input`, and returns how many, with what to do next.
    ///
    /// A call either takes bytes or compresses a full block, so one that fails took none.
    ///
    /// # Errors
    /// [`OutOfMemory`](crate::ErrorKind::OutOfMemory) or a patch's [`Base`](crate::ErrorKind::Base), after which every
    /// call fails until [`reset`](Self::reset); or
    /// [`InvalidOption`](crate::ErrorKind::InvalidOption), always, if the coding takes no dictionary and was given one.
    pub fn encode(&mut self, input: &[u8]) -> Result<(usize, EncodeStatus)> {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        if let Some(result) =
            self.threads.as_mut().and_then(|threads| threads.run(&mut self.core, |it, core| it.encode(core, input)))
        {
            return result;
        }
        self.core.encode(input)
    }

    /// Opens a message, so that the next [`Flush::Message`] sends one even if it is empty.
    ///
    /// Input opens a message by itself.
    pub fn begin_message(&mut self) {
        self.core.begin_message();
    }

    /// Works towards a flush. Call it until it returns [`EncodeStatus::Done`]; further calls add no byte.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode).
    pub fn flush(&mut self, flush: Flush) -> Result<EncodeStatus> {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        if let Some(result) =
            self.threads.as_mut().and_then(|threads| threads.run(&mut self.core, |it, core| it.flush(core, flush)))
        {
            return result;
        }
        self.core.flush(flush)
    }

    /// Compressed bytes that are ready and not yet consumed.
    pub fn output(&self) -> &[u8] {
        self.core.output()
    }

    /// Marks the first `count` bytes of [`output`](Self::output) as delivered, or all if there are fewer.
    pub fn consume(&mut self, count: usize) {
        self.core.consume(count);
    }

    /// Frees all memory but the window and the model, and those too between frames. The stream goes on, and its reader
    /// needs no warning.
    ///
    /// The next block first indexes the window again, within the work limit. That takes about half as long as
    /// compressing a window does, and the block may come out a little different. A block that is being compressed keeps
    /// what it needs.
    pub fn shrink(&mut self) {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        self.threads.iter_mut().filter(|_| self.core.failure.is_none()).for_each(|threads| threads.shrink());
        self.core.shrink();
    }

    /// Forgets the stream, with any unsent bytes and any error. Memory, options and the work limit are kept.
    pub fn reset(&mut self) {
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        self.threads.iter_mut().for_each(|threads| threads.reset());
        self.core.reset();
    }

    /// The count of bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.core.total_in
    }

    /// The count of compressed bytes consumed since the last reset.
    pub fn total_out(&self) -> u64 {
        self.core.total_out
    }
}

impl Default for Encoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("total_in", &self.core.total_in)
            .field("total_out", &self.core.total_out)
            .finish_non_exhaustive()
    }
}
