//! Turning one block's bytes into its payload, and back.

use std::num::NonZeroUsize;

use crate::error::{Error, Result};
use crate::frame::{BlockHeader, Coding, FrameHeader};
use crate::levels::Plan;

/// How many more bytes one call may work through.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget(usize);

impl Budget {
    pub fn new(limit: Option<NonZeroUsize>) -> Self {
        Self(limit.map_or(usize::MAX, NonZeroUsize::get))
    }
}

/// Why a block could not be decoded. The caller knows where it lies.
#[derive(Debug)]
pub(crate) enum BlockError {
    Damaged(&'static str),
}

impl BlockError {
    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::Damaged(fault) => Error::corrupt(offset, fault),
        }
    }
}

pub(crate) fn encoder_memory(plan: &Plan) -> u64 {
    3 * plan.header.block_bytes() as u64
}

pub(crate) fn decoder_memory(header: FrameHeader) -> u64 {
    2 * header.block_bytes() as u64
}

#[derive(Default)]
pub(crate) struct BlockEncoder {
    pending: Vec<u8>,
    sealed: Vec<u8>,
    done: usize,
}

impl BlockEncoder {
    pub fn new(_: Plan) -> Self {
        Self::default()
    }
    pub fn reset(&mut self) {
        self.pending.clear();
    }
    pub fn pending(&self) -> &[u8] {
        &self.pending
    }
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        crate::memory::append(&mut self.pending, bytes, usize::MAX)
    }
    pub fn seal(&mut self, _ends_frame: bool) -> Result<()> {
        self.sealed.clone_from(&self.pending);
        self.pending.clear();
        self.done = 0;
        Ok(())
    }
    pub fn advance(&mut self, budget: Budget) -> Result<Option<(Coding, bool)>> {
        self.done = self.done.saturating_add(budget.0);
        Ok((self.done >= self.sealed.len()).then_some((Coding::Stored, false)))
    }
    pub fn payload(&self) -> &[u8] {
        &self.sealed
    }
}

#[derive(Default)]
pub(crate) struct BlockDecoder(Vec<u8>);

impl BlockDecoder {
    pub fn start_frame(&mut self, _: FrameHeader) {}
    pub fn start_block(&mut self, header: BlockHeader, _: &[u8]) -> std::result::Result<(), BlockError> {
        self.0.clear();
        if header.coding == Coding::Stored { Ok(()) } else { Err(BlockError::Damaged("the block is not stored")) }
    }
    pub fn advance(&mut self, payload: &[u8], budget: Budget) -> std::result::Result<bool, BlockError> {
        let rest = &payload[self.0.len()..];
        self.0.extend_from_slice(&rest[..rest.len().min(budget.0)]);
        Ok(self.0.len() == payload.len())
    }
    pub fn output(&self) -> &[u8] {
        &self.0
    }
}
