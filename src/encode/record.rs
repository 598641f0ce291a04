//! Compresses values into records. `decode/record.rs` is the inverse, and `frame/record.rs` describes the layout.
//!
//! A short value is written as one *bare* block, which has no block header. A longer value is written as a series of
//! ordinary blocks. If either would be longer than the value, the value is stored as it is.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;

use super::block::BlockEncoder;
use super::levels::{DictionaryKind, Use};
use super::plan::Plan;
use crate::Options;
use crate::budget::Budget;
use crate::coding::{BareWriter, Records};
use crate::dictionary::Dictionary;
use crate::error::{Error, Limit, Result};
use crate::frame::record::{Layout, trailer};
use crate::frame::{BlockStart, Role};
use crate::memory::{self, Growth};
use crate::parse::BlockParser;

/// Compresses values that are each decoded on their own. See [the module](crate::record) for an example.
///
/// Keep one for each thread and reuse it: a call allocates only for a value that is longer than any before it.
#[derive(Default)]
pub struct RecordEncoder {
    options: Options,
    /// The coder for short values.
    bare: Option<(Box<dyn BareWriter>, BlockParser)>,
    /// The coder for long values, made when the first one arrives.
    blocks: Option<Box<BlockEncoder>>,
    /// The coders have all the memory that they need for any value of up to this many bytes.
    reserved_bytes: usize,
}

/// Where a record goes.
enum RecordOutput<'a> {
    /// The record follows the first `start` bytes, which are the caller's.
    Vec {
        bytes: &'a mut Vec<u8>,
        start: usize,
    },
    Slice {
        bytes: &'a mut [u8],
        len: usize,
    },
}

impl RecordOutput<'_> {
    fn record(&self) -> &[u8] {
        match self {
            Self::Vec { bytes, start } => &bytes[*start..],
            Self::Slice { bytes, len } => &bytes[..*len],
        }
    }

    fn clear(&mut self) {
        match self {
            Self::Vec { bytes, start } => bytes.truncate(*start),
            Self::Slice { len, .. } => *len = 0,
        }
    }

    fn push(&mut self, more: &[u8]) -> Result<()> {
        match self {
            Self::Vec { bytes, .. } => memory::append(bytes, more, Growth::Double),
            Self::Slice { bytes, len } => memory::fill(bytes, len, more),
        }
    }
}

impl RecordEncoder {
    /// An encoder with the default options, and so with no dictionary.
    pub fn new() -> Self {
        Self::default()
    }

    /// An encoder with the level, coding, dictionary, checksums and message limit of `options`.
    pub fn with_options(options: &Options) -> Self {
        Self { options: options.clone(), ..Self::default() }
    }

    /// Appends the record of `input` to `output`. It is at most 5 bytes longer than `input`, or 1 without checksums.
    ///
    /// # Errors
    /// [`MessageLimit`](crate::ErrorKind::MessageLimit), [`OutOfMemory`](crate::ErrorKind::OutOfMemory), or
    /// [`InvalidOption`](crate::ErrorKind::InvalidOption) for a coding that does not support records. After an error
    /// `output` is unchanged, and the encoder can still be used.
    pub fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<()> {
        let output = &mut RecordOutput::Vec { start: output.len(), bytes: output };
        self.write(input, output).inspect_err(|_| output.clear())
    }

    /// Writes the same record to the start of `output`, and returns its length. Bytes past it may be overwritten.
    ///
    /// # Errors
    /// As for [`encode`](Self::encode), and [`ShortOutput`](crate::ErrorKind::ShortOutput) if the record does not fit.
    pub fn encode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        let output = &mut RecordOutput::Slice { bytes: output, len: 0 };
        self.write(input, output).map(|()| output.record().len())
    }

    fn write(&mut self, input: &[u8], output: &mut RecordOutput<'_>) -> Result<()> {
        if self.options.base().is_some() {
            return Err(Error::misuse("records take no base; a dictionary serves them"));
        }
        let native = self.options.native_coding();
        let coding = self.options.coding.unwrap_or(native);
        let records = coding.served_records()?;
        Limit::Message.check(input.len() as u64, self.options.message_limit())?;
        if input.len() > self.reserved_bytes {
            self.reserve(records, input.len())?;
        }
        let is_coded = match (&mut self.bare, &mut self.blocks) {
            (_, Some(blocks)) if input.len() > records.max_bare_bytes() => {
                output.push(Layout::Blocks(coding).tag(&[], native))?;
                write_blocks(blocks, input, output)?
            }
            (Some((writer, parser)), _) if !input.is_empty() => {
                let bare = writer.write_bare(input, parser)?;
                let bare = bare.map(|(form, payload)| [Layout::Bare(coding, form).tag(payload, native), payload]);
                let bare = bare.filter(|[tag, payload]| tag.len() + payload.len() <= input.len());
                bare.iter().flatten().try_for_each(|piece| output.push(piece)).map(|()| bare.is_some())?
            }
            _ => false,
        };
        if !is_coded {
            output.clear();
            output.push(Layout::Stored.tag(input, native))?;
            output.push(input)?;
        }
        let id = self.options.dictionary().map_or(0, Dictionary::id);
        if self.options.checksums { output.push(&trailer(output.record(), id).to_le_bytes()) } else { Ok(()) }
    }

    /// Allocates all the memory needed for any value of up to `len` bytes.
    #[cold]
    fn reserve(&mut self, records: &dyn Records, len: usize) -> Result<()> {
        let (level, prepared) = (self.options.level(), self.options.dictionary().map(Dictionary::prepared));
        let (header, text) = (records.header(prepared), prepared.map(|prepared| prepared.text.clone()));
        let dictionary = match prepared {
            None => DictionaryKind::Absent,
            Some(prepared) if prepared.is_trained() => DictionaryKind::TextAndModel,
            Some(_) => DictionaryKind::Text,
        };
        let plan = |usage| Plan::for_records(usage, header, level, dictionary);
        let (writer, parser) = match &mut self.bare {
            Some(bare) => bare,
            none => {
                let plan = plan(Use::ShortRecord);
                let mut parser = BlockParser::new(&plan.parse, text.clone())?;
                let mut writer = records.record_writer(prepared, plan.effort);
                // Writing one byte allocates everything that has a fixed size.
                writer.write_bare(&[0], &mut parser)?;
                none.insert((writer, parser))
            }
        };
        let bytes = len.checked_next_power_of_two().unwrap_or(len);
        let bare_bytes = bytes.min(records.max_bare_bytes());
        writer.reserve(bare_bytes)?;
        parser.reserve(bare_bytes)?;
        if len > records.max_bare_bytes() {
            let new = || {
                let plan = plan(Use::LongRecord);
                let writer = records.record_writer(prepared, plan.effort);
                Box::new(BlockEncoder::new(plan, writer, text))
            };
            self.blocks.get_or_insert_with(new).reserve(bytes)?;
        }
        self.reserved_bytes = if self.blocks.is_some() { bytes } else { bare_bytes };
        Ok(())
    }
}

/// Writes `input` as a series of blocks. Gives up and returns false as soon as the record would be longer than `input`.
fn write_blocks(blocks: &mut BlockEncoder, input: &[u8], output: &mut RecordOutput<'_>) -> Result<bool> {
    blocks.reset();
    let mut chunks = input.chunks(blocks.block_bytes());
    while let Some(chunk) = chunks.next() {
        blocks.push(chunk)?;
        blocks.close_block(Role::Bytes, false)?;
        let header = loop {
            if let Some(header) = blocks.advance(Budget::new(None), chunks.len() == 0)? {
                break BlockStart::Data(header).to_bytes();
            }
        };
        for piece in [&header, blocks.ranges(), blocks.payload()] {
            if output.record().len() + piece.len() > input.len() {
                return Ok(false);
            }
            output.push(piece)?;
        }
    }
    Ok(true)
}

impl fmt::Debug for RecordEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordEncoder").field("options", &self.options).finish_non_exhaustive()
    }
}
