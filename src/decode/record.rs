//! Decompresses records. `encode/record.rs` is the inverse, and describes their three forms.

use alloc::{boxed::Box, vec::Vec};
use core::fmt;

use super::block::BlockDecoder;
use super::quota::Quota;
use crate::Options;
use crate::budget::Budget;
use crate::coding::{BareReader, BlockError, Flat, Ring, Window, record_reader};
use crate::dictionary::Dictionary;
use crate::error::{Cause, Error, Result};
use crate::frame::record::{DEFAULT_CODING, Layout, trailer};
use crate::frame::{BlockStart, Coding, Form, FrameHeader, Parsed};
use crate::memory::{self, Growth};

/// The id of the dictionary that a record with a checksum was written with, or `None` for none. Nothing is decoded.
///
/// The id is combined with the checksum, so a damaged record yields an id that almost certainly matches no dictionary.
pub fn dictionary_id(record: &[u8]) -> Option<u32> {
    record.split_last_chunk().map(|(body, &last)| trailer(body, u32::from_le_bytes(last))).filter(|&id| id != 0)
}

/// Decompresses what a [`RecordEncoder`](crate::record::RecordEncoder) wrote. See [the module](crate::record).
///
/// Keep one for each thread and reuse it: a call allocates only for a value that is longer than any before it.
pub struct RecordDecoder {
    dictionary: Option<Dictionary>,
    checksums: bool,
    quota: Quota,
    /// The coding that a record has unless its first byte names another.
    native: Coding,
    /// The coding of the latest compressed record, and at first that of the options. A stored record reserves memory for this
    /// coding, so that a later compressed record of the same length needs no allocation.
    coding: Coding,
    /// One for the default coding and one for the other, each made when it is first needed.
    readers: [Option<Readers>; 2],
}

/// The state for decoding the records of one coding.
struct Readers {
    header: FrameHeader,
    /// The window and the reader for bare blocks.
    ring: Ring,
    bare: Box<dyn BareReader>,
    blocks: BlockDecoder,
    /// Values up to these lengths need no allocation: the first when decoding into a slice, the second into a `Vec`.
    reserved_bytes: [usize; 2],
}

/// Where a value goes.
enum ValueOutput<'a> {
    Vec(&'a mut Vec<u8>),
    Slice(Flat<'a>),
}

impl RecordDecoder {
    /// A decoder with the default limits, and with no dictionary.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// A decoder for any coding, with the dictionary and the checksum setting of `options`.
    ///
    /// The message limit and the size limit both apply to each value.
    pub fn with_options(options: &Options) -> Self {
        Self {
            dictionary: options.dictionary().cloned(),
            checksums: options.checksums,
            quota: Quota::new(options.size_limit(), options.message_limit()),
            native: options.native_coding(),
            coding: options.coding.unwrap_or(options.native_coding()),
            readers: [None, None],
        }
    }

    /// Appends to `output` the value of `input`, which is exactly one record.
    ///
    /// # Errors
    /// Damage, the wrong dictionary, an exceeded limit, or lack of memory. After an error `output` is unchanged, and the
    /// decoder can still be used. Without checksums, damage or the wrong dictionary may give wrong bytes instead.
    pub fn decode(&mut self, input: &[u8], output: &mut Vec<u8>) -> Result<()> {
        let start = output.len();
        self.read(input, &mut ValueOutput::Vec(output)).map(drop).inspect_err(|_| output.truncate(start))
    }

    /// Decodes the same value straight into the start of `output`, and returns its length.
    ///
    /// Bytes past the value may be overwritten, and after an error none of `output` can be trusted.
    ///
    /// # Errors
    /// As for [`decode`](Self::decode), and [`ShortOutput`](crate::ErrorKind::ShortOutput) if the value does not fit.
    pub fn decode_into(&mut self, input: &[u8], output: &mut [u8]) -> Result<usize> {
        self.read(input, &mut ValueOutput::Slice(Flat::new(output)))
    }

    /// Returns the value's length.
    fn read(&mut self, record: &[u8], output: &mut ValueOutput<'_>) -> Result<usize> {
        let trailer_bytes = if self.checksums { size_of::<u32>() } else { 0 };
        let body = &record[..record.len().saturating_sub(trailer_bytes)];
        if body.is_empty() {
            return Err(Error::corrupt(0, "it is too short to be a record"));
        }
        let (dictionary, mut quota) = (self.dictionary.as_ref(), self.quota);
        let given = dictionary.map(Dictionary::id);
        if self.checksums && dictionary_id(record) != given.filter(|&id| id != 0) {
            return Err(Error::of(Cause::Record { needed: dictionary_id(record), given }));
        }
        let (layout, rest) = Layout::parse(body, self.native);
        if let Layout::Bare(coding, _) | Layout::Blocks(coding) = layout {
            self.coding = coding;
        }
        let readers = &mut self.readers[usize::from(self.coding != DEFAULT_CODING)];
        let readers = readers.get_or_insert_with(|| Readers::new(self.coding, dictionary));
        let len = match layout {
            Layout::Bare(_, form) => readers.read_bare(form, rest, quota, output)?,
            Layout::Blocks(_) => readers.read_blocks(body, body.len() - rest.len(), dictionary, quota, output)?,
            Layout::Stored => {
                quota.admit(rest.len(), true)?;
                match output {
                    ValueOutput::Vec(output) => memory::append(output, rest, Growth::Double)?,
                    ValueOutput::Slice(slice) => memory::fill(slice.bytes, &mut slice.end, rest)?,
                }
                rest.len()
            }
        };
        let has_ring = matches!(output, ValueOutput::Vec(_));
        if len > readers.reserved_bytes[usize::from(has_ring)] {
            readers.reserve(len, has_ring, dictionary)?;
        }
        Ok(len)
    }
}

impl Readers {
    #[cold]
    fn new(coding: Coding, dictionary: Option<&Dictionary>) -> Self {
        let (header, bare) = record_reader(coding, dictionary.map(Dictionary::prepared));
        Self { header, ring: Ring::default(), bare, blocks: BlockDecoder::default(), reserved_bytes: [0; 2] }
    }

    /// Allocates all the memory needed for any value of up to `len` bytes. Decoding into a `Vec` needs a ring as well.
    #[cold]
    fn reserve(&mut self, len: usize, has_ring: bool, dictionary: Option<&Dictionary>) -> Result<()> {
        let (header, bare_bytes) = (self.header, len.min(self.header.block_bytes()));
        self.bare.reserve_bare(bare_bytes)?;
        if has_ring {
            self.ring.reserve(header, bare_bytes)?;
        }
        if len >= header.block_bytes() {
            let reader = || record_reader(header.coding, dictionary.map(Dictionary::prepared)).1 as _;
            self.blocks.reserve(header, len, has_ring, reader)?;
        }
        self.reserved_bytes[usize::from(has_ring)] = len;
        Ok(())
    }

    #[inline]
    fn read_bare(
        &mut self,
        form: Form,
        payload: &[u8],
        mut quota: Quota,
        output: &mut ValueOutput<'_>,
    ) -> Result<usize> {
        match output {
            ValueOutput::Vec(output) => {
                self.ring.start_frame(self.header, usize::MAX, usize::MAX);
                self.ring.start_block()?;
                self.bare.read_bare(form, payload, &mut self.ring).map_err(|error| error.at(0))?;
                let value = self.ring.block();
                quota.admit(value.len(), true)?;
                memory::append(output, value, Growth::Double).map(|()| value.len())
            }
            ValueOutput::Slice(slice) => {
                slice.start_frame(self.header);
                self.bare.read_bare(form, payload, slice).map_err(|error| error.at(0))?;
                quota.admit(slice.end, true).map(|()| slice.end)
            }
        }
    }

    /// Decodes the series of blocks that starts at index `at` of `body`, and returns the value's length.
    fn read_blocks(
        &mut self,
        body: &[u8],
        mut at: usize,
        dictionary: Option<&Dictionary>,
        mut quota: Quota,
        output: &mut ValueOutput<'_>,
    ) -> Result<usize> {
        let (mut vec, mut slice) = match output {
            ValueOutput::Vec(vec) => (Some(vec), None),
            ValueOutput::Slice(slice) => (None, Some(slice)),
        };
        let (blocks, mut len) = (&mut self.blocks, 0);
        let reader = || record_reader(self.header.coding, dictionary.map(Dictionary::prepared)).1 as _;
        slice.iter_mut().for_each(|slice| slice.start_frame(self.header));
        blocks.start_frame(self.header, quota);
        loop {
            let (offset, truncated) = (at as u64, || Error::corrupt(body.len() as u64, "the record is cut"));
            let Parsed::Done(start, header_bytes) = BlockStart::parse(&body[at..], self.header, offset)? else {
                return Err(truncated());
            };
            let BlockStart::Data(header) = start else {
                return Err(Error::corrupt(offset, "a record has an end marker"));
            };
            let payload = body[at + header_bytes..].get(..header.payload_bytes).ok_or_else(truncated)?;
            let (budget, locate) = (&mut Budget::new(None), |error: BlockError| error.at(offset));
            blocks.start_block(header, payload, slice.as_deref_mut(), reader).map_err(locate)?;
            while !blocks.advance(header.kind, payload, budget, quota, slice.as_deref_mut()).map_err(locate)? {}
            let block = blocks.unfilter(BlockStart::ranges(&body[at..][..header_bytes]), slice.as_deref_mut())?;
            quota.admit(block.len(), false)?;
            vec.iter_mut().try_for_each(|vec| memory::append(vec, block, Growth::Double))?;
            (at, len) = (at + header_bytes + payload.len(), len + block.len());
            match (header.ends_message, at == body.len()) {
                (true, true) => break,
                (true, false) => return Err(Error::corrupt(at as u64, "bytes follow the record's last block")),
                (false, _) => {}
            }
        }
        slice.into_iter().for_each(|slice| blocks.end_frame_in(slice));
        Ok(len)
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
