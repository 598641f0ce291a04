//! From values to records. `decode/record.rs` is its mirror.

use std::fmt;

use super::bare::BareEncoder;
use super::block::{BlockEncoder, BlockForm};
use super::levels::Plan;
use crate::budget::Budget;
use crate::dictionary::Dictionary;
use crate::error::{Limit, Result};
use crate::format::dense::DenseProfile;
use crate::format::frame::{BlockHeader, BlockStart};
use crate::format::record::{BARE, BLOCKS, QUICK, STORED, seal};
use crate::{Options, memory};

/// Compresses values that each stand alone. See [the module](crate::record) for an example.
///
/// Keep one for each thread and reuse it: its first call sets up its tables, and later ones only undo what they touched.
pub struct RecordEncoder {
    options: Options,
    bare: BareEncoder,
    /// For values of a block or more, once there has been one.
    blocks: Option<Box<BlockEncoder>>,
}

impl RecordEncoder {
    /// An encoder with the default options, and so with no dictionary.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// An encoder with the level, dictionary, checksums and message limit of `options`.
    pub fn with_options(options: &Options) -> Self {
        Self { options: options.clone(), bare: BareEncoder::new(options), blocks: None }
    }

    /// Appends the record of `input` to `output`. It is at most 5 bytes longer than `input`, or 1 without checksums.
    ///
    /// # Errors
    /// [`MessageLimit`](crate::ErrorKind::MessageLimit) or [`OutOfMemory`](crate::ErrorKind::OutOfMemory). Then `output`
    /// is as it was, and the encoder can go on.
    pub fn encode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<()> {
        Limit::Message.check(input.len() as u64, self.options.message_limit())?;
        let start = output.len();
        self.append(input, output).inspect_err(|_| output.truncate(start))
    }

    fn append(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<()> {
        let start = output.len();
        if input.len() >= self.bare.limit_bytes() {
            self.append_blocks(input, output)?;
        } else if !input.is_empty() {
            let profile = self.bare.profile_for(input.len());
            self.bare.model().rewind(profile)?;
            self.bare.code(input)?;
            let payload = self.bare.payload()?;
            if profile == DenseProfile::Quick {
                memory::append(output, &[QUICK], usize::MAX)?;
            } else if payload.first().is_none_or(|&first| first >= QUICK) {
                memory::append(output, &[BARE], usize::MAX)?;
            }
            memory::append(output, payload, usize::MAX)?;
        }
        if input.is_empty() || output.len() - start > input.len() {
            output.truncate(start);
            memory::append(output, &[STORED], usize::MAX)?;
            memory::append(output, input, usize::MAX)?;
        }
        if self.options.checksums {
            let seal = seal(&output[start..], self.options.dictionary().map_or(0, Dictionary::id));
            memory::append(output, &seal.to_le_bytes(), usize::MAX)?;
        }
        Ok(())
    }

    fn append_blocks(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<()> {
        let blocks = self.blocks.get_or_insert_with(|| Box::new(BlockEncoder::new(Plan::for_records(&self.options))));
        blocks.reset();
        memory::append(output, &[BLOCKS], usize::MAX)?;
        let mut chunks = input.chunks(self.bare.limit_bytes());
        while let Some(chunk) = chunks.next() {
            blocks.push(chunk)?;
            blocks.seal(false)?;
            let BlockForm { coding, x86 } = loop {
                if let Some(form) = blocks.advance(Budget::new(None))? {
                    break form;
                }
            };
            let (payload, ends_message) = (blocks.payload(), chunks.len() == 0);
            memory::grow(
                output,
                output.len() + BlockStart::MAX_BYTES + blocks.ranges().len() + payload.len(),
                usize::MAX,
            )?;
            BlockStart::Data(BlockHeader { coding, ends_message, x86, payload_bytes: payload.len() }).write(output);
            output.extend_from_slice(blocks.ranges());
            output.extend_from_slice(payload);
        }
        Ok(())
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
