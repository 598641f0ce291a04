//! From values to records. `decode/record.rs` is its mirror.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;

use super::block::BlockEncoder;
use super::plan::Plan;
use crate::budget::Budget;
use crate::coding::{BareWriter, DEFAULT_RECORDS, Records};
use crate::dictionary::Dictionary;
use crate::error::{Error, Limit, Result};
use crate::frame::record::{BLOCK_BYTES, BLOCKS, STORED, trailer};
use crate::frame::{BlockStart, Coding};
use crate::parse::BlockParser;
use crate::{Options, memory};

/// Compresses values that each stand alone. See [the module](crate::record) for an example.
///
/// Keep one for each thread and reuse it: its first call sets up its tables, and later ones only undo what they touched.
pub struct RecordEncoder {
    options: Options,
    /// For values that are shorter than a block, and for the rest, once there has been one.
    bare: Option<(Box<dyn BareWriter>, BlockParser)>,
    blocks: Option<Box<BlockEncoder>>,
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
            Self::Vec { bytes, .. } => memory::append(bytes, more, usize::MAX),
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
        Self { options: options.clone(), bare: None, blocks: None }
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
        let records = self.options.coding.map_or(Some(&DEFAULT_RECORDS as &dyn Records), Coding::records);
        let records = records.ok_or_else(|| {
            Error::misuse("this coding serves no records; Options::with_coding chooses one that does")
        })?;
        Limit::Message.check(input.len() as u64, self.options.message_limit())?;
        let is_coded = match input.len() {
            0 => false,
            len if len < BLOCK_BYTES => self.write_bare(records, input, output)?,
            _ => self.write_blocks(records, input, output)?,
        };
        if !is_coded {
            output.clear();
            output.push(&[STORED])?;
            output.push(input)?;
        }
        let id = self.options.dictionary().map_or(0, Dictionary::id);
        if self.options.checksums { output.push(&trailer(output.record(), id).to_le_bytes()) } else { Ok(()) }
    }

    /// Returns false if that would be longer than `input`.
    fn write_bare(&mut self, records: &dyn Records, input: &[u8], output: &mut RecordOutput<'_>) -> Result<bool> {
        let (level, primer) = (self.options.level(), self.options.dictionary().map(Dictionary::primer));
        let is_trained = primer.is_some_and(|primer| primer.is_trained());
        let (writer, parser) = match &mut self.bare {
            Some(bare) => bare,
            none => {
                let plan = Plan::for_bare_blocks(records.header(primer), level, is_trained);
                none.insert((
                    records.record_writer(primer),
                    BlockParser::new(&plan, primer.map(|primer| primer.text.clone()))?,
                ))
            }
        };
        let body = writer.write_bare(input, level == 1 && is_trained, parser)?;
        if body.len() > input.len() { Ok(false) } else { output.push(body).map(|()| true) }
    }

    /// Returns false once that has grown longer than `input`.
    fn write_blocks(&mut self, records: &dyn Records, input: &[u8], output: &mut RecordOutput<'_>) -> Result<bool> {
        let blocks = self.blocks.get_or_insert_with(|| {
            let primer = self.options.dictionary().map(Dictionary::primer);
            let plan = Plan::for_records(records.header(primer), self.options.level());
            Box::new(BlockEncoder::new(plan, records.record_writer(primer), primer.map(|primer| primer.text.clone())))
        });
        blocks.reset();
        output.push(&[BLOCKS])?;
        let mut chunks = input.chunks(BLOCK_BYTES);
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
