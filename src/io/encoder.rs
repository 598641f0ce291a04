//! The public encoder. It passes each call to the encoder core, or to the threads that have the current frame.

use alloc::boxed::Box;
use core::fmt;
use core::num::NonZeroUsize;

use super::parallel::ParallelEncoder;
use super::threads::parallel_encoder;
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
    threads: Option<Box<dyn ParallelEncoder>>,
}

impl Encoder {
    /// An encoder with the default options. It allocates nothing large until it has input.
    pub fn new() -> Self {
        Self { core: FrameEncoder::new(), threads: None }
    }

    /// An encoder with the given options.
    pub fn with_options(options: &Options) -> Self {
        Self { threads: parallel_encoder(options), ..Self::with_serial_parts(options) }
    }

    /// An encoder that codes parts on the caller's thread, whatever the options allow.
    pub(super) fn with_serial_parts(options: &Options) -> Self {
        Self { core: FrameEncoder::with_options(options), threads: None }
    }

    /// Limits the work of each call to about `bytes` of input, or half of that in the dense coding. `None` lifts the limit.
    ///
    /// Work is done in steps of up to 4 KiB, which take about a millisecond at the default level. A step takes longer at
    /// the start and end of a block, when a table grows, and when the window slides. Pausing never changes the output.
    ///
    /// Without a limit, a call compresses at most one block. With a limit, the encoder uses only the calling thread, except
    /// that a frame whose parts are already on other threads is finished there.
    pub fn set_work_limit(&mut self, bytes: Option<NonZeroUsize>) {
        self.core.set_work_limit(bytes);
    }

    /// Compresses all of `input` into one frame at the start of `output`, and returns its length.
    ///
    /// The encoder is [reset](Self::reset) first, and again after an error, so it can serve any number of calls in the same
    /// memory. An `output` of [`Options::compress_bound`] bytes is always long enough.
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
    /// [`ShortOutput`](crate::ErrorKind::ShortOutput) if the frame does not fit, and the errors of [`encode`](Self::encode).
    pub fn compress_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        self.reset();
        let mut len = 0;
        self.compress_all(input, |bytes| memory::fill(output, &mut len, bytes)).inspect_err(|_| self.reset())?;
        Ok(len)
    }

    /// Compresses all of `input`, ends the frame, and passes the output to `take` piece by piece.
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

    /// Takes bytes from `input`, and returns how many it took and what to do next.
    ///
    /// A call either takes bytes or compresses a full block, so a call that fails has taken none.
    ///
    /// # Errors
    /// [`OutOfMemory`](crate::ErrorKind::OutOfMemory), or [`Base`](crate::ErrorKind::Base) if a patch's base cannot be
    /// read. After an error or a panic, every call fails until [`reset`](Self::reset). If the options give a dictionary to
    /// a coding that takes none, every call fails with [`InvalidOption`](crate::ErrorKind::InvalidOption).
    pub fn encode(&mut self, input: &[u8]) -> Result<(usize, EncodeStatus)> {
        self.core.guarded(|core| {
            if let Some(threads) = &mut self.threads
                && threads.takes_over(core)
            {
                return threads.encode(core, input).inspect_err(|_| threads.stop());
            }
            core.encode(input)
        })
    }

    /// Opens a message, so that the next [`Flush::Message`] sends one even if it is empty.
    ///
    /// Input opens a message by itself.
    pub fn begin_message(&mut self) {
        self.core.begin_message();
    }

    /// Does the next piece of a flush. Call it until it returns [`EncodeStatus::Done`]. Further calls add no byte.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode).
    pub fn flush(&mut self, flush: Flush) -> Result<EncodeStatus> {
        self.core.guarded(|core| {
            if let Some(threads) = &mut self.threads
                && threads.takes_over(core)
            {
                return threads.flush(core, flush).inspect_err(|_| threads.stop());
            }
            core.flush(flush)
        })
    }

    /// Compressed bytes that are ready and not yet consumed.
    pub fn output(&self) -> &[u8] {
        self.core.output()
    }

    /// Marks the first `count` bytes of [`output`](Self::output) as delivered, or all if there are fewer.
    pub fn consume(&mut self, count: usize) {
        self.core.consume(count);
    }

    /// Frees all memory except the window and the model. Between frames it frees those too. The stream can go on, and its
    /// reader does not need to be told.
    ///
    /// The next block first indexes the window again, within the work limit. That takes about half as long as
    /// compressing a window does, and the block may come out a little different. A block that is being compressed keeps
    /// what it needs.
    pub fn shrink(&mut self) {
        self.threads.iter_mut().filter(|_| !self.core.has_failed()).for_each(|threads| threads.shrink());
        self.core.shrink();
    }

    /// Discards the stream, including any unsent bytes and any error. Memory, options and the work limit are kept.
    pub fn reset(&mut self) {
        self.threads.iter_mut().for_each(|threads| threads.reset());
        self.core.reset();
    }

    /// The count of bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.core.total_in()
    }

    /// The count of compressed bytes consumed since the last reset.
    pub fn total_out(&self) -> u64 {
        self.core.total_out()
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
            .field("total_in", &self.core.total_in())
            .field("total_out", &self.core.total_out())
            .finish_non_exhaustive()
    }
}
