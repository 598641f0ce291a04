//! From values to records. `decode/record.rs` is its mirror.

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
use crate::frame::BlockStart;
use crate::frame::record::{Layout, trailer};
use crate::memory::{self, Growth};
use crate::parse::BlockParser;

/// Compresses values that each stand alone. See [the module](crate::record) for an example.
///
/// Keep one for each thread and reuse it: a call allocates only for a value that is longer than any before it.
pub struct RecordEncoder {
    options: Options,
    /// For short values, and for the rest once there has been one.
    bare: Option<(Box<dyn BareWriter>, BlockParser)>,
    blocks: Option<Box<BlockEncoder>>,
    /// They have the memory for any value of up to this many bytes.
    reserved_bytes: usize,
}

/// Where a record goes.
enum RecordOutput<'a> {
    /// After the first `start` bytes.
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
        Self::with_options(&Options::new())
    }

    /// An encoder with the level, coding, dictionary, checksums and message limit of `options`.
    pub fn with_options(options: &Options) -> Self {
        Self { options: options.clone(), bare: None, blocks: None, reserved_bytes: 0 }
    }

    /// Appends the record of `input` to `output`. It is at most 5 bytes longer than `input`, or 1 without checksums.
    ///
    /// # Errors
    /// [`MessageLimit`](crate::ErrorKind::MessageLimit), [`OutOfMemory`](crate::ErrorKind::OutOfMemory), or
    /// [`InvalidOption`](crate::ErrorKind::InvalidOption) for a coding that serves no records. Then `output` is as it
    /// was, and the encoder can go on.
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

    /// Takes the memory for any value of up to `len` bytes.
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
                // That sets up all whose size is fixed.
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

/// Returns false once the record has grown longer than `input`.
fn write_blocks(blocks: &mut BlockEncoder, input: &[u8], output: &mut RecordOutput<'_>) -> Result<bool> {
    blocks.reset();
    let mut chunks = input.chunks(blocks.block_bytes());
    while let Some(chunk) = chunks.next() {
        blocks.push(chunk)?;
        blocks.close_block(false)?;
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

impl Default for RecordEncoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for RecordEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordEncoder").field("options", &self.options).finish_non_exhaustive()
    }
}
