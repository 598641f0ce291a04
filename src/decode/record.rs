//! From records to values. `encode/record.rs` is its mirror.

use std::fmt;

use super::block::BlockDecoder;
use super::dense::DenseReader;
use super::fault::BlockError;
use super::quota::Quota;
use super::read::{Stint, Stop};
use super::window::Window;
use crate::budget::Budget;
use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::format::dense::{DenseProfile, Origin};
use crate::format::entropy::serial;
use crate::format::frame::{BlockStart, FrameHeader, Parsed};
use crate::format::record::{self, BARE, BLOCKS, QUICK, STORED, seal};
use crate::{Options, memory};

/// A bare block's window grows by at least this much at a time.
const STINT_BYTES: usize = 1 << 10;

/// The id of the dictionary that a record with a checksum was written with, or `None` for none. Nothing is decoded.
///
/// The id is hidden in the checksum, so a damaged record gives one that no dictionary has.
pub fn dictionary_id(record: &[u8]) -> Option<u32> {
    record.split_last_chunk().map(|(body, &last)| seal(body, u32::from_le_bytes(last))).filter(|&id| id != 0)
}

/// Decompresses what a [`RecordEncoder`](crate::record::RecordEncoder) wrote. See [the module](crate::record).
///
/// Keep one for each thread and reuse it: its first call sets up its tables, and later ones only undo what they touched.
pub struct RecordDecoder {
    dictionary: Option<Dictionary>,
    checksums: bool,
    quota: Quota,
    header: FrameHeader,
    origin: Origin,
    /// These two are for bare blocks.
    window: Window,
    reader: DenseReader,
    blocks: BlockDecoder,
}

impl RecordDecoder {
    /// A decoder with the default limits, and with no dictionary.
    pub fn new() -> Self {
        Self::with_options(&Options::new())
    }

    /// A decoder with the dictionary and checksums of `options`. Their message limit and size limit bound each value.
    pub fn with_options(options: &Options) -> Self {
        let (dictionary, origin) = (options.dictionary(), Dictionary::record_origin(options.dictionary()));
        let tables = record::tables(origin.tally_log);
        let header = record::header(tables);
        Self {
            dictionary: dictionary.cloned(),
            checksums: options.checksums,
            quota: Quota::new(options.size_limit(), options.message_limit()),
            header,
            window: Window::default(),
            reader: DenseReader::new(header.window_bytes, tables, dictionary, Some(origin.clone())),
            origin,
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
        self.append(input, output).inspect_err(|_| output.truncate(start))
    }

    fn append(&mut self, record: &[u8], output: &mut Vec<u8>) -> Result<()> {
        let trailer_bytes = if self.checksums { size_of::<u32>() } else { 0 };
        let body = &record[..record.len().saturating_sub(trailer_bytes)];
        let (&form, rest) = body.split_first().ok_or_else(|| Error::corrupt(0, "it is too short to be a record"))?;
        let given = self.dictionary.as_ref().map(Dictionary::id);
        if self.checksums && dictionary_id(record) != given.filter(|&id| id != 0) {
            return Err(Error::record_checksum(dictionary_id(record), given));
        }
        let mut quota = self.quota;
        let value = match form {
            STORED => rest,
            BLOCKS => return self.append_blocks(body, output),
            _ => {
                let profile = if form == QUICK { DenseProfile::Quick } else { DenseProfile::Rich };
                let read = self.read_bare(profile, if matches!(form, QUICK | BARE) { rest } else { body });
                self.reader.forget(read.is_ok().then(|| self.window.block()));
                read.map_err(|error| error.at(0))?;
                self.window.block()
            }
        };
        quota.admit(value.len(), true)?;
        memory::append(output, value, usize::MAX)
    }

    fn read_bare(&mut self, profile: DenseProfile, payload: &[u8]) -> Result<(), BlockError> {
        let Self { window, reader, .. } = self;
        window.restart(self.header, Quota::new(u64::MAX, u64::MAX));
        window.start_block().and_then(|()| reader.model.rewind(profile)).map_err(BlockError::Memory)?;
        let mut checkpoint = serial::Checkpoint::start(payload);
        loop {
            window.make_room(STINT_BYTES).map_err(BlockError::Memory)?;
            let stint = &mut Stint { bytes: STINT_BYTES, phrases: usize::MAX };
            match reader.read::<serial::Decoder<'_>>(payload, &mut checkpoint, window, stint)? {
                Stop::EndOfBlock => return Ok(()),
                Stop::EndOfStint => {}
                Stop::LongMatch { length } => {
                    window.make_room(length).map_err(BlockError::Memory)?;
                    reader.push_match(window, length);
                }
            }
        }
    }

    fn append_blocks(&mut self, body: &[u8], output: &mut Vec<u8>) -> Result<()> {
        let (mut quota, mut at) = (self.quota, 1);
        self.blocks.start_frame_from(self.header, quota, self.dictionary.as_ref(), Some(self.origin.clone()));
        loop {
            let (offset, cut) = (at as u64, || Error::corrupt(body.len() as u64, "the record is cut"));
            let Parsed::Done(start, header_bytes) = BlockStart::parse(&body[at..], self.header, offset)? else {
                return Err(cut());
            };
            let BlockStart::Data(header) = start else {
                return Err(Error::corrupt(offset, "a record has an end marker"));
            };
            let payload = body[at + header_bytes..].get(..header.payload_bytes).ok_or_else(cut)?;
            self.blocks.start_block(header, payload).map_err(|error| error.at(offset))?;
            while !self.blocks.advance(payload, &mut Budget::new(None), quota).map_err(|error| error.at(offset))? {}
            self.blocks.unfilter(BlockStart::ranges(&body[at..][..header_bytes])).map_err(|error| error.at(offset))?;
            quota.admit(self.blocks.output().len(), false)?;
            memory::append(output, self.blocks.output(), usize::MAX)?;
            at += header_bytes + payload.len();
            match (header.ends_message, at == body.len()) {
                (true, true) => return Ok(()),
                (true, false) => return Err(Error::corrupt(at as u64, "bytes follow the record's last block")),
                (false, _) => {}
            }
        }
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
