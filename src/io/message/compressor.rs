//! Compresses whole messages.

use alloc::vec::Vec;
use core::{fmt, mem};

use crate::encode::FrameProgress;
use crate::error::{Limit, Result};
use crate::io::encoder::Encoder;
use crate::io::engine::{Compress, Engine};
use crate::io::time_slice::TimeSlice;
use crate::memory::{self, Growth};
use crate::{Flush, Options};

/// Compresses each message against all those before it, for a transport that has its own API: a WebSocket, a QUIC
/// stream, a channel.
///
/// Every result must reach one [`MessageDecompressor`](crate::MessageDecompressor), in order. Concatenated, they are an
/// ordinary mlz stream, and the same bytes as the codec sends.
///
/// ```
/// let (mut sender, mut receiver) = (mlz::MessageCompressor::new(), mlz::MessageDecompressor::new());
/// let message = b"order 1001 has left the warehouse and is on its way";
/// let (first, second) = (sender.compress(message)?, sender.compress(message)?);
/// assert!(second.len() < 15);
/// assert_eq!(receiver.decompress(&first)?, message);
/// assert_eq!(receiver.decompress(&second)?, message);
/// # Ok::<(), mlz::Error>(())
/// ```
pub struct MessageCompressor {
    engine: Compress,
    message_limit: u64,
    /// Whether the open frame must end before the next message.
    afresh: bool,
    stage: MessageStage,
}

/// What comes next, once the engine has finished any flush that it is working on.
#[derive(Clone, Copy)]
enum MessageStage {
    Nothing,
    OpenMessage,
    TakeMessage,
}

/// A growable buffer for compressed bytes, which reports a lack of memory as an error.
pub(crate) trait Buffer {
    fn try_append(&mut self, bytes: &[u8]) -> Result<()>;
}

impl Buffer for Vec<u8> {
    fn try_append(&mut self, bytes: &[u8]) -> Result<()> {
        memory::append(self, bytes, Growth::Double)
    }
}

impl MessageCompressor {
    /// A compressor with [`Options::messages`]. It allocates no window until it has a message.
    pub fn new() -> Self {
        Self::with_options(&Options::messages())
    }

    /// A compressor with the given options.
    pub fn with_options(options: &Options) -> Self {
        Self::in_slices(options, &TimeSlice::ENDLESS)
    }

    /// Compresses one message, which may be empty.
    ///
    /// # Errors
    /// A message over [`Options::with_message_limit`], or lack of memory. Either way, later messages can still be sent.
    pub fn compress(&mut self, message: &[u8]) -> Result<Vec<u8>> {
        let mut packed = Vec::new();
        self.compress_into(message, &mut packed).map(|()| packed)
    }

    /// Returns the end marker, for a receiver that requires one.
    ///
    /// A second call returns no bytes, and a later message starts a new frame.
    ///
    /// # Errors
    /// Only when memory runs out.
    pub fn finish(&mut self) -> Result<Vec<u8>> {
        let mut packed = Vec::new();
        self.finish_into(&mut packed).map(|()| packed)
    }

    /// Makes the next message start a new frame, so that its size does not depend on the messages before it.
    pub fn start_afresh(&mut self) {
        self.afresh = true;
    }

    /// Frees all memory except the window and the model, as [`Encoder::shrink`] does.
    pub fn shrink(&mut self) {
        self.engine.shrink();
    }

    /// Makes the compressor ready for a new connection. Memory and settings are kept.
    pub fn reset(&mut self) {
        self.engine.reset();
        self.stage = MessageStage::Nothing;
    }

    /// The count of message bytes taken since the last reset.
    pub fn total_in(&self) -> u64 {
        self.engine.totals().0
    }

    /// The count of compressed bytes returned since the last reset.
    pub fn total_out(&self) -> u64 {
        self.engine.totals().1
    }

    /// A compressor whose steps each fit in `slice`.
    pub(crate) fn in_slices(options: &Options, slice: &TimeSlice) -> Self {
        let engine = Compress::around(Encoder::with_serial_parts(options), options.level(), slice);
        Self { engine, message_limit: options.message_limit(), afresh: false, stage: MessageStage::Nothing }
    }

    /// Appends the compressed message to `buffer`. After an error, the caller must remove what was appended.
    pub(crate) fn compress_into(&mut self, message: &[u8], buffer: &mut impl Buffer) -> Result<()> {
        self.begin_message(message)?;
        self.all_or_nothing(message, buffer)
    }

    /// Appends the end marker to `buffer`. After an error, the caller must remove what was appended.
    pub(crate) fn finish_into(&mut self, buffer: &mut impl Buffer) -> Result<()> {
        self.begin_finish();
        self.all_or_nothing(&[], buffer)
    }

    /// Starts a message, unless it is over the limit. Then call [`step`](Self::step) for as long as the compressor is busy.
    pub(crate) fn begin_message(&mut self, message: &[u8]) -> Result<()> {
        Limit::Message.check(message.len() as u64, self.message_limit)?;
        if mem::take(&mut self.afresh) && self.progress().is_some() {
            self.end_frame(true);
        }
        self.stage = MessageStage::OpenMessage;
        Ok(())
    }

    pub(crate) fn begin_finish(&mut self) {
        self.end_frame(false);
    }

    /// The state of the open frame between two messages, or `None` if no frame is open.
    pub(crate) fn progress(&self) -> Option<FrameProgress> {
        self.engine.encoder.core.progress()
    }

    /// Whether a step is due.
    pub(crate) fn is_busy(&self) -> bool {
        self.engine.is_busy() || !self.engine.output().is_empty() || !matches!(self.stage, MessageStage::Nothing)
    }

    /// Does one step of work. `rest` is the part of the message that has not been taken, and the result is how much of it
    /// this step took.
    pub(crate) fn step(&mut self, rest: &[u8], buffer: &mut impl Buffer, slice: &mut TimeSlice) -> Result<usize> {
        if !self.engine.output().is_empty() {
            buffer.try_append(self.engine.output())?;
            self.engine.consume(usize::MAX);
        }
        if !self.engine.is_busy() {
            match self.stage {
                MessageStage::Nothing => return Ok(0),
                MessageStage::OpenMessage => self.engine.encoder.begin_message(),
                MessageStage::TakeMessage => {}
            }
            self.stage = if rest.is_empty() { MessageStage::Nothing } else { MessageStage::TakeMessage };
            if rest.is_empty() {
                self.engine.request(Flush::Message);
            }
        }
        self.engine.step(rest, slice)
    }

    fn end_frame(&mut self, continued: bool) {
        self.engine.encoder.core.set_continued(continued);
        self.engine.request(Flush::Frame);
    }

    /// Runs all steps. If one fails, the stream goes back to where it was before the first.
    fn all_or_nothing(&mut self, mut rest: &[u8], buffer: &mut impl Buffer) -> Result<()> {
        let (checkpoint, mut slice) = (self.engine.encoder.core.checkpoint(), TimeSlice::ENDLESS);
        while self.is_busy() {
            match self.step(rest, buffer, &mut slice) {
                Ok(taken) => rest = &rest[taken..],
                Err(error) => {
                    self.reset();
                    self.engine.encoder.core.rewind(checkpoint);
                    // The rewind has lost the window and the model, so the next message needs a new frame.
                    self.afresh = true;
                    return Err(error);
                }
            }
        }
        Ok(())
    }
}

impl Default for MessageCompressor {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for MessageCompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MessageCompressor").field("encoder", &self.engine.encoder).finish_non_exhaustive()
    }
}
