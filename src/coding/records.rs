//! What a coding needs besides to serve records, and to train dictionaries for them.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::{BlockError, PreparedDictionary, Reader, Window, Writer, WriterEffort, dense, light};
use crate::error::{Error, Result};
use crate::frame::{Coding, Form, FrameHeader};
use crate::parse::BlockParser;

/// A short record is one *bare* block, and a longer one is blocks as in a frame.
///
/// A writer or a reader serves either for all its life: bare blocks never restart it, but undo what they touched.
pub trait Records {
    /// What every record has in place of a header.
    fn header(&self, prepared: Option<&Arc<PreparedDictionary>>) -> FrameHeader;

    fn max_bare_bytes(&self) -> usize;

    fn record_writer(&self, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn BareWriter>;

    /// Appends to a dictionary's `file` what the `lesson` teaches.
    fn train(&self, lesson: Lesson<'_>, file: &mut Vec<u8>) -> Result<()>;
}

impl Coding {
    pub(crate) fn served_records(self) -> Result<&'static dyn Records> {
        self.records().ok_or_else(|| Error::misuse("this coding serves no records; the dense and the light one do"))
    }
}

/// The header and a reader for records that say that they are in `coding`. In the trait, it would bring in the encoder.
pub fn record_reader(coding: Coding, prepared: Option<&Arc<PreparedDictionary>>) -> (FrameHeader, Box<dyn BareReader>) {
    match coding {
        Coding::Light => light::Light::record_reader(prepared),
        Coding::Plain | Coding::Dense => dense::DenseRecords::record_reader(prepared),
    }
}

pub trait BareWriter: Writer {
    /// The payload of a `value` that is not empty. It may give up on one that is longer than that.
    fn write_bare(&mut self, value: &[u8], parser: &mut BlockParser) -> Result<Option<(Form, &[u8])>>;
}

pub trait BareReader: Reader {
    /// Decodes such a payload into a `window` that has just started its first block.
    fn read_bare(&mut self, form: Form, payload: &[u8], window: &mut dyn Window) -> Result<(), BlockError>;

    /// As [`reserve`](Reader::reserve), for bare blocks.
    fn reserve_bare(&mut self, bytes: usize) -> Result<()> {
        self.reserve(bytes)
    }
}

/// The ways in which the levels cut a record.
#[derive(Clone, Copy, Debug)]
pub enum Pace {
    Hasty,
    Usual,
    Thorough,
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
    /// Gives the parser that records have with a dictionary: at levels of that pace.
    pub parser: &'a dyn Fn(&PreparedDictionary, Pace) -> Result<BlockParser>,
    /// Is told what share is done.
    pub progress: &'a mut dyn FnMut(f64),
}
