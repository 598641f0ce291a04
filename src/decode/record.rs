//! From records to values. `encode/record.rs` is its mirror.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;

use super::block::BlockDecoder;
use super::quota::Quota;
use crate::budget::Budget;
use crate::coding::{BareReader, BlockError, DEFAULT_RECORDS, Flat, Records, Ring, Window};
use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::frame::record::{BLOCKS, STORED, trailer};
use crate::frame::{BlockStart, FrameHeader, Parsed};
use crate::{Options, memory};

/// The id of the dictionary that a record with a checksum was written with, or `None` for none. Nothing is decoded.
///
/// The id is hidden in the checksum, so a damaged record gives one that no dictionary has.
pub fn dictionary_id(record: &[u8]) -> Option<u32> {
    record.split_last_chunk().map(|(body, &last)| trailer(body, u32::from_le_bytes(last))).filter(|&id| id != 0)
}

/// Decompresses what a [`RecordEncoder`](crate::record::RecordEncoder) wrote. See [the module](crate::record).
///
/// Keep one for each thread and reuse it: its first call sets up its tables, and later ones only undo what they touched.
pub struct RecordDecoder {
    dictionary: Option<Dictionary>,
    checksums: bool,
    quota: Quota,
    header: FrameHeader,
    /// These two are for bare blocks.
    ring: Ring,
    reader: Box<dyn BareReader>,
    blocks: BlockDecoder,
}

/// Where a value goes.
enum ValueOutput<'a, 's> {
    Vec(&'a mut Vec<u8>),
    Slice(&'a mut Flat<'s>),
}

impl RecordDecoder {
    /// A decoder with the default limits, and with no dictionary.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// A decoder with the dictionary and checksums of `options`. Their message limit and size limit bound each value.
    pub fn with_options(options: &Options) -> Self {
        let primer = options.dictionary().map(Dictionary::primer);
        Self {
            dictionary: options.dictionary().cloned(),
            checksums: options.checksums,
            quota: Quota::new(options.size_limit(), options.message_limit()),
            header: DEFAULT_RECORDS.header(primer),
            ring: Ring::default(),
            reader: DEFAULT_RECORDS.record_reader(primer),
            blocks: BlockDecoder::default(),
        }
    }

    /// Appends to `output` the value of `input`, which is exactly one record.
    ///
    /// # Errors
    /// Damage, another dictionary than the record's, a limit, or lack of memory. Then `output` is as it was, and the
    /// decoder can go on. Without checksums, damage or the wrong dictionary may give wrong bytes instead.
    pub fn decode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<()> {
        let start = output.len();
        self.read(input, ValueOutput::Vec(output)).inspect_err(|_| output.truncate(start))
    }

    /// Decodes the same value straight into the start of `output`, and returns its length.
    ///
    /// Bytes past the value may be overwritten, and after an error none of `output` can be trusted.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode), and [`ShortOutput`](crate::ErrorKind::ShortOutput) if the value does not fit.
    pub fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        let mut slice = Flat::new(output);
        slice.start_frame(self.header);
        self.read(input, ValueOutput::Slice(&mut slice)).map(|()| slice.end)
    }

    fn read(&mut self, record: &[u8], output: ValueOutput<'_, '_>) -> Result<()> {
        let trailer_bytes = if self.checksums { size_of::<u32>() } else { 0 };
        let body = &record[..record.len().saturating_sub(trailer_bytes)];
        let (&first, rest) = body.split_first().ok_or_else(|| Error::corrupt(0, "it is too short to be a record"))?;
        let given = self.dictionary.as_ref().map(Dictionary::id);
        if self.checksums && dictionary_id(record) != given.filter(|&id| id != 0) {
            return Err(Error::record_checksum(dictionary_id(record), given));
        }
        let mut quota = self.quota;
        match (first, output) {
            (BLOCKS, output) => self.read_blocks(body, output),
            (STORED, ValueOutput::Vec(output)) => {
                quota.admit(rest.len(), true).and_then(|()| memory::append(output, rest, usize::MAX))
            }
            (STORED, ValueOutput::Slice(slice)) => {
                quota.admit(rest.len(), true).and_then(|()| memory::fill(slice.bytes, &mut slice.end, rest))
            }
            (_, ValueOutput::Vec(output)) => {
                self.ring.start_frame(self.header, usize::MAX, usize::MAX);
                self.ring.start_block()?;
                self.reader.read_bare(body, &mut self.ring).map_err(|error| error.at(0))?;
                quota.admit(self.ring.block().len(), true)?;
                memory::append(output, self.ring.block(), usize::MAX)
            }
            (_, ValueOutput::Slice(slice)) => {
                self.reader.read_bare(body, slice).map_err(|error| error.at(0))?;
                quota.admit(slice.end, true)
            }
        }
    }

    fn read_blocks(&mut self, body: &[u8], output: ValueOutput<'_, '_>) -> Result<()> {
        let (mut vec, mut slice) = match output {
            ValueOutput::Vec(vec) => (Some(vec), None),
            ValueOutput::Slice(slice) => (None, Some(slice)),
        };
        let (blocks, mut quota, mut at) = (&mut self.blocks, self.quota, 1);
        let primer = self.dictionary.as_ref().map(Dictionary::primer);
        blocks.start_frame(self.header, quota);
        loop {
            let (offset, cut) = (at as u64, || Error::corrupt(body.len() as u64, "the record is cut"));
            let Parsed::Done(start, header_bytes) = BlockStart::parse(&body[at..], self.header, offset)? else {
                return Err(cut());
            };
            let BlockStart::Data(header) = start else {
                return Err(Error::corrupt(offset, "a record has an end marker"));
            };
            let payload = body[at + header_bytes..].get(..header.payload_bytes).ok_or_else(cut)?;
            let (budget, locate) = (&mut Budget::new(None), |error: BlockError| error.at(offset));
            blocks
                .start_block(header, payload, slice.as_deref_mut(), || DEFAULT_RECORDS.record_reader(primer))
                .map_err(locate)?;
            while !blocks.advance(header.kind, payload, budget, quota, slice.as_deref_mut()).map_err(locate)? {}
            let block = blocks.unfilter(BlockStart::ranges(&body[at..][..header_bytes]), slice.as_deref_mut())?;
            quota.admit(block.len(), false)?;
            vec.iter_mut().try_for_each(|vec| memory::append(vec, block, usize::MAX))?;
            at += header_bytes + payload.len();
            match (header.ends_message, at == body.len()) {
                (true, true) => break,
                (true, false) => return Err(Error::corrupt(at as u64, "bytes follow the record's last block")),
                (false, _) => {}
            }
        }
        slice.into_iter().for_each(|slice| blocks.end_frame_in(slice));
        Ok(())
    }
}

impl Default for RecordDecoder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for RecordDecoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("RecordDecoder").field("dictionary", &self.dictionary).finish_non_exhaustive()
    }
}
