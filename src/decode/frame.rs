//! The decompressing core: gathers frames and blocks, and releases only what a checksum vouches for.

use alloc::{boxed::Box, vec::Vec};
use core::num::NonZeroUsize;

use super::DecodeStatus;
use super::block::BlockDecoder;
use super::quota::Quota;
use crate::budget::Budget;
use crate::coding::Flat;
use crate::error::{Error, Result, Unchecked};
use crate::frame::{
    BlockHeader, BlockStart, Checksum, EndedPart, FrameHeader, IndexEntry, Role, Sequence, later_frame,
};
use crate::patch::Patcher;
use crate::{Dictionary, Options, memory};

/// [`Decoder`](crate::Decoder) describes its methods.
pub(crate) struct FrameDecoder {
    pub window_limit: u64,
    /// Set if frames without checksums are refused.
    pub unchecked: Option<Unchecked>,
    pub quota: Quota,
    pub dictionary: Option<Dictionary>,
    /// Set if the options have a base.
    pub patcher: Option<Box<Patcher>>,
    pub work_limit: Option<NonZeroUsize>,
    /// What is left of it in the present or the last call.
    pub budget: Budget,
    pub blocks: BlockDecoder,
    /// The frame or part being read, or `None` between them.
    pub frame: Option<OpenFrame>,
    pub sequence: Sequence,
    /// The bytes so far of one frame header or one block.
    pub gathered: Vec<u8>,
    /// Set while the gathered block is being decoded.
    pub decoding: Option<Decoding>,
    /// That of the last block.
    pub role: Role,
    /// How many bytes at the end of the last block are verified and not yet consumed.
    pub unread: usize,
    /// That block, if another thread decoded it.
    pub released: Vec<u8>,
    pub message_open: bool,
    /// Whether the last end marker said that another frame follows.
    pub continued: bool,
    pub total_in: u64,
    pub total_out: u64,
    pub failure: Option<Error>,
}

/// How far a block has come.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Decoding {
    Payload,
    /// Its text is complete, and the edits or loads in that are being carried out.
    Text,
}

#[derive(Clone, Copy)]
pub(crate) struct OpenFrame {
    pub header: FrameHeader,
    pub checksum: Checksum,
    pub decoded_bytes: u64,
    pub has_block: bool,
}

impl FrameDecoder {
    pub fn with_options(options: &Options) -> Self {
        Self {
            window_limit: options.window_limit(),
            unchecked: options.checksums.then_some(Unchecked::NotAllowed),
            quota: Quota::new(options.size_limit(), u64::MAX),
            dictionary: options.dictionary().cloned(),
            patcher: options.base().map(|base| Box::new(Patcher::new(base.clone()))),
            work_limit: None,
            budget: Budget::new(None),
            blocks: BlockDecoder::default(),
            frame: None,
            sequence: Sequence::default(),
            gathered: Vec::new(),
            decoding: None,
            role: Role::Bytes,
            unread: 0,
            released: Vec::new(),
            message_open: false,
            continued: false,
            total_in: 0,
            total_out: 0,
            failure: None,
        }
    }

    pub fn is_between_messages(&self) -> bool {
        // A frame header is sent as part of the first message.
        let has_no_header = self.frame.map_or(self.sequence.is_between_frames(), |frame| frame.has_block);
        self.gathered.is_empty() && !self.message_open && has_no_header
    }

    pub fn output(&self) -> &[u8] {
        if self.unread == 0 {
            return &[];
        }
        let block = match &self.patcher {
            _ if !self.released.is_empty() => &self.released,
            Some(patcher) if self.role != Role::Bytes => patcher.output(),
            _ => self.blocks.output(),
        };
        &block[block.len() - self.unread..]
    }

    pub fn consume(&mut self, count: usize) {
        let count = count.min(self.unread);
        self.unread -= count;
        self.total_out += count as u64;
        if self.unread == 0 {
            self.released = Vec::new();
        }
    }

    /// The open part is `elsewhere` if another thread has it.
    pub fn shrink(&mut self, elsewhere: bool) {
        memory::trim(&mut self.gathered);
        if (self.decoding.is_none() || self.failure.is_some()) && self.unread == 0 {
            self.patcher.iter_mut().for_each(|patcher| patcher.shrink());
            match self.frame.filter(|_| self.failure.is_none()) {
                Some(_) if !elsewhere => self.blocks.shrink(),
                _ => self.blocks = BlockDecoder::default(),
            }
        }
    }

    pub fn reset(&mut self) {
        self.resume_at(0);
        self.quota.restart();
        (self.unread, self.total_out, self.failure) = (0, 0, None);
        self.released = Vec::new();
    }

    pub fn step(&mut self, input: &mut &[u8]) -> Result<DecodeStatus> {
        if self.unread > 0 {
            return Ok(self.output_status());
        }
        self.gather(input)?.map_or(Ok(DecodeStatus::NeedsInput), |gathered| self.decode_gathered(gathered, None))
    }

    /// Decodes all of `input` into `slice`, which serves as the window.
    pub fn decode_into(&mut self, mut input: &[u8], slice: &mut Flat<'_>) -> Result<()> {
        while let Some(gathered) = self.gather(&mut input).map_err(|error| self.with_later_frame(error, input))? {
            self.budget = Budget::new(None);
            self.decode_gathered(gathered, Some(slice)).map_err(|error| self.with_later_frame(error, input))?;
            self.consume(usize::MAX);
        }
        Ok(())
    }

    pub fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        call(self).inspect_err(|error| self.failure = Some(error.clone()))
    }

    pub fn check_end(&self) -> Result<()> {
        match self.frame {
            Some(_) => Err(Error::truncated(self.total_in)),
            None if self.gathered.is_empty() && self.total_in > 0 && self.sequence.is_between_frames() => Ok(()),
            None => Err(self.sequence.cut_short(&self.gathered, self.total_in)),
        }
    }

    /// Drops the frame being read, and expects another at `offset`.
    pub fn resume_at(&mut self, offset: u64) {
        self.gathered.clear();
        self.sequence = Sequence::default();
        (self.frame, self.decoding, self.message_open, self.total_in) = (None, None, false, offset);
    }

    /// The same, and any part will do.
    pub fn resume_at_any_part(&mut self, offset: u64) {
        self.resume_at(offset);
        self.sequence = Sequence::from_any_part();
    }

    pub fn output_status(&self) -> DecodeStatus {
        if self.message_open { DecodeStatus::Output } else { DecodeStatus::MessageEnd }
    }

    /// The header of the frame or part whose blocks are being read.
    pub fn frame_header(&self) -> Option<FrameHeader> {
        self.frame.map(|frame| frame.header)
    }

    /// The part whose end marker was the last thing read.
    pub fn ended_part(&self) -> Option<EndedPart> {
        self.sequence.ended_part()
    }

    /// How much of the work limit the last call used.
    pub fn work_done(&self) -> usize {
        Budget::new(self.work_limit).bytes().saturating_sub(self.budget.bytes())
    }

    /// The blocks that would finish the frame or part after its last verified one, or none between frames, and the part
    /// that they would end.
    pub fn frame_ending(&self) -> (Vec<u8>, Option<EndedPart>) {
        let Some(OpenFrame { header, mut checksum, decoded_bytes, .. }) = self.frame else { return (Vec::new(), None) };
        let empty = BlockHeader::empty(true);
        let mut bytes = Vec::new();
        for start in
            self.message_open.then_some(BlockStart::Data(empty)).into_iter().chain([BlockStart::End { decoded_bytes }])
        {
            let begin = bytes.len();
            start.write(&mut bytes);
            checksum = checksum.then(&bytes[begin..]);
            bytes.extend(&checksum.to_bytes()[..start.checksum_bytes(header)]);
        }
        let part = self.sequence.part_offset().map(|offset| {
            let entry = IndexEntry { compressed_bytes: self.total_in + bytes.len() as u64 - offset, checksum };
            EndedPart { header, decoded_bytes, entry }
        });
        (bytes, part)
    }

    pub fn with_later_frame(&self, error: Error, unseen: &[u8]) -> Error {
        error.with_later_frame(|| later_frame(self.total_in - self.gathered.len() as u64, &self.gathered, unseen))
    }
}
