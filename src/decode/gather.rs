//! Gathering the input into headers and blocks, and decoding and verifying those.

use super::frame::Decoding;
use super::patch::Task;
use super::{DecodeStatus, FrameDecoder, OpenFrame};
use crate::coding::{BlockError, Flat};
use crate::decode::BlockDecoder;
use crate::error::{Error, Result};
use crate::frame::{Between, BlockHeader, BlockStart, CHECKSUM_BYTES, Checksum, FrameHeader, Parsed, Role};
use crate::memory::{self, Growth};
use crate::{Base, Dictionary};

/// What the input has come to, when that is more than a header.
#[derive(Clone, Copy)]
pub(crate) enum Gathered {
    Block(WholeBlock),
    LongIndex,
    IndexEnd { offset: u64 },
}

/// A block or an end marker that is gathered whole.
#[derive(Clone, Copy)]
pub(crate) struct WholeBlock {
    pub frame: OpenFrame,
    pub start: BlockStart,
    pub offset: u64,
}

impl FrameDecoder {
    /// Takes input up to the end of the next block or piece of an index, or all of it. A block is returned again until it is let go.
    pub fn gather(&mut self, input: &mut &[u8]) -> Result<Option<Gathered>> {
        loop {
            let offset = self.total_in - self.gathered.len() as u64;
            let wanted = match self.frame {
                None => match self.sequence.parse(&self.gathered, offset)? {
                    Parsed::Needs(wanted) => wanted,
                    Parsed::Done(between, _) => {
                        self.gathered.clear();
                        let (header, checksum) = match between {
                            Between::Header(header, checksum) => (header, checksum),
                            Between::Index => continue,
                            Between::LongIndex => return Ok(Some(Gathered::LongIndex)),
                            Between::IndexEnd { offset } => return Ok(Some(Gathered::IndexEnd { offset })),
                        };
                        self.admit(header, offset)?;
                        Dictionary::check_id(header.dictionary_id, self.dictionary.as_ref())?;
                        Base::check_id(header.base, self.patcher.as_ref().map(|patcher| patcher.base_id()))?;
                        self.patcher.iter_mut().for_each(|patcher| patcher.start_frame());
                        self.blocks.start_frame(header.of_part(0), self.quota);
                        self.frame = Some(OpenFrame { header, checksum, decoded_bytes: 0, has_block: false });
                        continue;
                    }
                },
                Some(frame) => match BlockStart::parse(&self.gathered, frame.header, offset)? {
                    Parsed::Needs(wanted) => wanted,
                    Parsed::Done(start, header_bytes) => {
                        self.quota.check_early(start.payload_bytes())?;
                        let wanted = header_bytes + start.payload_bytes() + start.checksum_bytes(frame.header);
                        if self.gathered.len() == wanted {
                            return Ok(Some(Gathered::Block(WholeBlock { frame, start, offset })));
                        }
                        wanted
                    }
                },
            };
            if input.is_empty() {
                return Ok(None);
            }
            let (taken, rest) = input.split_at(input.len().min(wanted - self.gathered.len()));
            memory::append(&mut self.gathered, taken, Growth::DoubleUpTo(wanted))?;
            self.total_in += taken.len() as u64;
            *input = rest;
        }
    }

    pub fn decode_gathered(&mut self, gathered: Gathered, slice: Option<&mut Flat<'_>>) -> Result<DecodeStatus> {
        match gathered {
            Gathered::Block(WholeBlock { frame, start, offset }) => match start {
                BlockStart::Data(header) => self.data_block(frame, header, offset, slice),
                BlockStart::End { decoded_bytes } => {
                    slice.into_iter().for_each(|slice| self.blocks.end_frame_in(slice));
                    self.end_block(frame, decoded_bytes, offset)
                }
            },
            Gathered::LongIndex => Ok(DecodeStatus::Output),
            Gathered::IndexEnd { offset } => self.end_frame(offset),
        }
    }

    /// Takes from the gathered end marker what later parts and frames need.
    pub fn note_end_marker(&mut self, header: FrameHeader, decoded_bytes: u64, offset: u64) -> Result<()> {
        self.continued = BlockStart::is_continued(&self.gathered[..self.gathered.len() - CHECKSUM_BYTES]);
        self.sequence.end_part(header, decoded_bytes, &self.gathered, offset)
    }

    /// Refuses a frame that the options do not allow.
    fn admit(&self, header: FrameHeader, offset: u64) -> Result<()> {
        if let Some(why) = self.unchecked.filter(|_| !header.checksums) {
            return Err(Error::no_checksums(offset, why));
        }
        Error::check_window(header.window_bytes.into(), BlockDecoder::window_needed(header), self.window_limit)
    }

    fn data_block(
        &mut self,
        mut frame: OpenFrame,
        header: BlockHeader,
        offset: u64,
        mut slice: Option<&mut Flat<'_>>,
    ) -> Result<DecodeStatus> {
        let locate = |error: BlockError| error.at(offset);
        let end = self.gathered.len() - BlockStart::Data(header).checksum_bytes(frame.header);
        let (start, payload) = self.gathered[..end].split_at(end - header.payload_bytes);
        if self.decoding.is_none() {
            (self.decoding, self.role) = (Some(Decoding::Payload), header.role);
            slice.iter_mut().filter(|_| !frame.has_block).for_each(|slice| slice.start_frame(frame.header));
            let prepared = frame.header.dictionary_id.and(self.dictionary.as_ref()).map(Dictionary::prepared);
            let reader = || frame.header.coding.reader(frame.header, prepared);
            self.blocks.start_block(header, payload, slice.as_deref_mut(), reader).map_err(locate)?;
        }
        if self.decoding == Some(Decoding::Payload)
            && !self
                .blocks
                .advance(header.kind, payload, &mut self.budget, self.quota, slice.as_deref_mut())
                .map_err(locate)?
        {
            return Ok(DecodeStatus::Paused);
        }
        let block = match self.patcher.as_deref_mut().filter(|_| header.role != Role::Bytes) {
            Some(patcher) => {
                let is_new = self.decoding.replace(Decoding::Text) == Some(Decoding::Payload);
                let mut task = Task { patcher, blocks: &mut self.blocks, frame, quota: self.quota };
                if !task.advance(header.role, is_new, &mut self.budget).map_err(locate)? {
                    return Ok(DecodeStatus::Paused);
                }
                patcher.output()
            }
            None => self.blocks.unfilter(BlockStart::ranges(start), slice)?,
        };
        let decoded = block.len();
        // For the checksum, and for the copy that the caller makes.
        self.budget.spend(decoded / 4);
        if frame.header.checksums {
            let checksum = frame.checksum.then(block);
            frame.checksum = self.verify(checksum, offset)?;
        } else {
            frame.checksum = frame.checksum.then(&self.gathered);
            self.gathered.clear();
        }
        frame.decoded_bytes += decoded as u64;
        if frame.decoded_bytes > frame.header.part_bytes() {
            return Err(Error::corrupt(offset, "the part is larger than its header allows"));
        }
        frame.has_block = true;
        self.quota.admit(decoded, header.ends_message)?;
        (self.frame, self.decoding) = (Some(frame), None);
        (self.unread, self.message_open) = (decoded, !header.ends_message);
        Ok(self.output_status())
    }

    fn end_block(&mut self, frame: OpenFrame, decoded_bytes: u64, offset: u64) -> Result<DecodeStatus> {
        self.note_end_marker(frame.header, decoded_bytes, offset)?;
        self.verify(frame.checksum, offset)?;
        if decoded_bytes != frame.decoded_bytes {
            return Err(Error::corrupt(offset, "the end marker gives the wrong size"));
        }
        self.frame = None;
        if frame.header.part.is_some() { Ok(DecodeStatus::Output) } else { self.end_frame(offset) }
    }

    fn end_frame(&self, offset: u64) -> Result<DecodeStatus> {
        if self.message_open {
            return Err(Error::corrupt(offset, "the frame ends inside a message"));
        }
        Ok(DecodeStatus::FrameEnd)
    }

    /// Continues `checksum` over the gathered block, compares it with the block's own, and lets the block go.
    fn verify(&mut self, checksum: Checksum, offset: u64) -> Result<Checksum> {
        let (sent, expected) = self.gathered.split_at(self.gathered.len() - CHECKSUM_BYTES);
        let checksum = checksum.then(sent);
        if checksum.to_bytes() != expected {
            return Err(Error::corrupt(offset, "the block's checksum does not match"));
        }
        self.gathered.clear();
        Ok(checksum)
    }
}
