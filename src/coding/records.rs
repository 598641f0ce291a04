//! What a coding needs besides to serve records, and to train dictionaries for them.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::{BlockError, Primer, Reader, Window, Writer, dense};
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::parse::BlockParser;

/// Those of a record whose options name no coding.
pub const DEFAULT_RECORDS: dense::Dense = dense::Dense;

/// A record shorter than a block is one *bare* block, and a longer one is blocks as in a frame.
///
/// A writer or a reader serves either for all its life: bare blocks never restart it, but undo what they touched.
pub trait Records {
    /// What every record has in place of a header.
    fn header(&self, primer: Option<&Arc<Primer>>) -> FrameHeader;

    fn record_writer(&self, primer: Option<&Arc<Primer>>) -> Box<dyn BareWriter>;

    fn record_reader(&self, primer: Option<&Arc<Primer>>) -> Box<dyn BareReader>;

    /// Appends to a dictionary's `file` what the `lesson` teaches.
    fn train(&self, lesson: Lesson<'_>, file: &mut Vec<u8>) -> Result<()>;
}

pub trait BareWriter: Writer {
    /// The record of a `value` that is not empty, without its checksum. If it `is_hasty`, time matters more than size.
    fn write_bare(&mut self, value: &[u8], is_hasty: bool, parser: &mut BlockParser) -> Result<&[u8]>;
}

pub trait BareReader: Reader {
    /// Decodes such a record into a `window` that has just started its first block.
    fn read_bare(&mut self, body: &[u8], window: &mut dyn Window) -> Result<(), BlockError>;
}

/// What a dictionary's model is trained on. No piece is in the text, or in both lists.
pub struct Lesson<'a> {
    pub text: &'a [u8],
    pub counted: &'a [&'a [u8]],
    /// Fewer, to find out how far the counts can be trusted.
    pub weighed: &'a [&'a [u8]],
    /// Of all samples together.
    pub sample_bytes: usize,
    /// The most that the model may take in the file.
    pub model_bytes: usize,
    /// Gives the parser that records have with a dictionary: at the default level or, if it is hasty, at the first.
    pub parser: &'a dyn Fn(&Primer, bool) -> Result<BlockParser>,
    /// Is told what share is done.
    pub progress: &'a mut dyn FnMut(f64),
}
