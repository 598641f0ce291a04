//! The traits that a coding implements.

use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::dictionary::PreparedDictionary;
use super::fault::BlockError;
use super::output::{OutputCursor, Stop};
use super::window::Window;
use crate::budget::Budget;
use crate::error::Result;
use crate::frame::{Form, FrameHeader, Tables};
use crate::parse::{BlockParser, PhraseSink};
use crate::text::{Position, Text};

/// One coding: a factory for its writers and readers. Those allocate nothing large until they are given a block.
pub trait Scheme {
    /// About how many times as long a byte takes to encode as in the plain coding. A call's work limit is divided by it.
    fn encoding_slowdown(&self) -> usize {
        1
    }

    /// The table sizes to put in the header of a frame with this window. `frugal` tables trade some compression for memory.
    fn tables(&self, _window_bytes: u32, _frugal: bool) -> Tables {
        Tables::default()
    }

    fn writer(
        &self,
        header: FrameHeader,
        prepared: Option<&Arc<PreparedDictionary>>,
        effort: WriterEffort,
    ) -> Box<dyn Writer>;

    fn reader(&self, header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader>;

    /// The most heap that a writer takes, including its payload. If the parser `has_trials`, it also keeps a
    /// [mark](PhraseSink::mark).
    fn writer_memory(&self, header: FrameHeader, has_trials: bool) -> usize;

    /// The most heap that a reader takes.
    fn reader_memory(&self, header: FrameHeader) -> usize;

    /// The part of a reader's heap whose size the header chooses. It counts against the decoder's window limit.
    fn reader_table_memory(&self, _header: FrameHeader) -> usize {
        0
    }

    /// `None` if the coding does not support records.
    fn records(&self) -> Option<&'static dyn Records> {
        None
    }
}

/// How much time a writer may spend on its own choices, such as which tables to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WriterEffort {
    /// The parser takes only a few nanoseconds for each byte, and the writer should not take much more.
    Fast,
    Thorough,
}

/// The auto traits that the public encoders and decoders have, and that a boxed writer or reader must therefore keep.
pub trait Portable: Send + Sync + UnwindSafe + RefUnwindSafe {}

impl<T: Send + Sync + UnwindSafe + RefUnwindSafe> Portable for T {}

/// The encoding side of a coding, for one frame at a time.
///
/// For each block, the encoder calls `start_block`, lets the parser pass phrases to the [`PhraseSink`], and calls `end_block`.
/// A block always runs from position `start` to the end of `text`.
pub trait Writer: PhraseSink + Portable {
    /// Resets the writer for a new frame, and keeps its memory.
    fn restart(&mut self);

    /// Between blocks, frees all memory except the state that must stay in step with the reader.
    fn shrink(&mut self);

    /// Allocates all the memory that any frame of up to `bytes` can need. Only records call this.
    fn reserve(&mut self, _bytes: usize) -> Result<()> {
        Ok(())
    }

    /// If `may_be_stored` is false, the block is shorter than 512 bytes, and its payload must fit in 4 KiB.
    fn start_block(&mut self, text: Text<'_>, start: Position, may_be_stored: bool) -> Result<()>;

    /// Reports text from `start` on that belongs to no block, such as a patch's loads. It is no longer than a block.
    fn follow(&mut self, _text: Text<'_>, _start: Position) -> Result<()> {
        Ok(())
    }

    /// Makes the payload, after the block's last phrase. It may return `None` if the block had better be stored.
    fn end_block(&mut self, text: Text<'_>, start: Position) -> Result<Option<Form>>;

    fn payload(&self) -> &[u8];

    /// Undoes the effect on the model of a block that is being stored after all, whether or not `end_block` was called.
    fn forget_block(&mut self) -> Result<()>;
}

/// The decoding side of a coding, for one frame at a time.
pub trait Reader: Portable {
    /// Starts another frame in the same memory. The new `header` must name the same dictionary. If the coding has
    /// [table memory](Scheme::reader_table_memory), it must equal the old header.
    fn restart(&mut self, header: FrameHeader);

    /// Between blocks, frees all memory that the rest of the frame can do without.
    fn shrink(&mut self);

    /// See [`Writer::reserve`].
    fn reserve(&mut self, _bytes: usize) -> Result<()> {
        Ok(())
    }

    fn start_block(&mut self, form: Form, payload: &[u8]) -> Result<(), BlockError>;

    /// Decodes more of the block. The reader charges `budget` for its symbols, and the caller charges it for the bytes.
    fn read(&mut self, payload: &[u8], output: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError>;

    /// Called whenever the window has grown, by a stored block too.
    fn follow(&mut self, _output: &OutputCursor<'_>) -> Result<()> {
        Ok(())
    }
}

/// What a coding needs in order to code records, and to train dictionaries for them.
///
/// A short record is one *bare* block: a payload with no block header or preamble. A longer one consists of blocks as in a
/// frame. Each writer or reader is used for only one of the two. Between bare blocks it is not restarted, which would take
/// too long. Instead it undoes what the last block changed.
pub trait Records {
    /// The frame header that records imply.
    fn header(&self, prepared: Option<&Arc<PreparedDictionary>>) -> FrameHeader;

    fn max_bare_bytes(&self) -> usize;

    fn record_writer(&self, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn BareWriter>;

    /// Trains a model, and appends it to a dictionary's `file`.
    fn train(&self, training: TrainingSet<'_>, file: &mut Vec<u8>) -> Result<()>;
}

pub trait BareWriter: Writer {
    /// The payload for a non-empty `value`. It may return `None` if the payload would be longer than the value.
    fn write_bare(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<Option<(Form, &[u8])>>;
}

pub trait BareReader: Reader {
    /// Decodes a bare payload into a `window` that has just started its first block.
    fn read_bare(&mut self, form: Form, payload: &[u8], window: &mut dyn Window) -> Result<(), BlockError>;

    /// Like [`reserve`](Reader::reserve), for bare blocks.
    fn reserve_bare(&mut self, bytes: usize) -> Result<()> {
        self.reserve(bytes)
    }
}

/// The level of a parser that training asks for. A model must suit the phrases of all levels.
#[derive(Clone, Copy, Debug)]
pub enum ParserLevel {
    Fastest,
    Default,
    Thorough,
}

/// What a dictionary's model is trained on. A piece is a sample or a part of one. No piece is in the dictionary's text, or
/// in both lists.
pub struct TrainingSet<'a> {
    pub text: &'a [u8],
    /// The pieces to gather statistics from.
    pub counted: &'a [&'a [u8]],
    /// A smaller, held-out set, to find out how far those statistics can be trusted.
    pub weighed: &'a [&'a [u8]],
    /// The size of all samples together.
    pub sample_bytes: usize,
    /// The most that the model may take in the file.
    pub model_bytes: usize,
    /// Makes the parser that records would use with a dictionary.
    pub parser: &'a dyn Fn(&PreparedDictionary, ParserLevel) -> Result<BlockParser>,
    /// Called with the fraction of the work that is done.
    pub progress: &'a mut dyn FnMut(f64),
}
