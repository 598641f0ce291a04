//! Decoding one block at a time, with pauses.

use super::fault::BlockError;
use super::quota::Quota;
use super::read::{Stint, Stop, read_phrases, read_profile};
use super::window::Window;
use crate::budget::Budget;
use crate::format::entropy::{interleaved, serial};
use crate::format::filter;
use crate::format::frame::{BlockHeader, Coding, FrameHeader};
use crate::format::model::Model;
use crate::memory;

/// The window makes room for this much of a block at first, and then for as much again as the block has.
const FIRST_STINT_BYTES: usize = 1 << 10;
/// A phrase is charged as this many bytes at least: time goes into symbols, far more than into copying.
const PHRASE_COST: usize = 8;

/// How far the payload is read.
enum Cursor {
    Stored,
    Serial(serial::Checkpoint),
    Interleaved(interleaved::Checkpoint),
}

pub(crate) struct BlockDecoder {
    window: Window,
    model: Model,
    cursor: Cursor,
    x86: bool,
    /// The block with its filter undone. The window keeps the filtered bytes.
    unfiltered: Vec<u8>,
}

impl Default for BlockDecoder {
    fn default() -> Self {
        let (window, model) = (Window::default(), Model::new(1));
        Self { window, model, cursor: Cursor::Stored, x86: false, unfiltered: Vec::new() }
    }
}

impl BlockDecoder {
    /// The heap of a full decoder, with the block as sent and as unfiltered.
    pub fn memory(header: FrameHeader) -> u64 {
        (Window::memory(header) + Model::memory(header.window_bytes) + 2 * header.block_bytes() + 64) as u64
    }

    /// Starts a frame, none of whose blocks will be allowed more than `largest_block` bytes.
    pub fn start_frame(&mut self, header: FrameHeader, largest_block: usize) {
        self.window.restart(header, largest_block);
        self.model.restart(header.window_bytes);
    }

    pub fn start_block(&mut self, header: BlockHeader, payload: &[u8]) -> Result<(), BlockError> {
        self.window.start_block().map_err(BlockError::Memory)?;
        if header.coding != Coding::Stored {
            self.model.prepare().map_err(BlockError::Memory)?;
        }
        self.x86 = header.x86;
        self.cursor = match header.coding {
            Coding::Stored => Cursor::Stored,
            Coding::Serial => Cursor::Serial(read_profile::<serial::Decoder<'_>>(
                payload,
                serial::Checkpoint::start(payload),
                &mut self.model,
            )?),
            Coding::Interleaved => {
                let checkpoint = interleaved::Checkpoint::start(payload)
                    .ok_or(BlockError::Damaged("the block's coder states are invalid"))?;
                Cursor::Interleaved(read_profile::<interleaved::Decoder<'_>>(payload, checkpoint, &mut self.model)?)
            }
        };
        Ok(())
    }

    /// Spends `budget` on the block, and returns whether it is complete. It takes no memory for bytes past the `quota`.
    pub(super) fn advance(&mut self, payload: &[u8], budget: &mut Budget, quota: Quota) -> Result<bool, BlockError> {
        while !budget.is_spent() {
            let before = self.window.block().len();
            let until_refusal = (quota.next_block() - before).saturating_add(1);
            let bytes = before.max(FIRST_STINT_BYTES).min(budget.bytes()).min(until_refusal);
            let phrases = budget.bytes().div_ceil(PHRASE_COST);
            let mut stint = Stint { bytes, phrases };
            let stop = self.read(payload, &mut stint)?;
            let owed = if let Stop::LongMatch { length } = stop { length } else { 0 };
            let bytes = self.window.block().len() + owed;
            quota.check_early(bytes).map_err(BlockError::Limit)?;
            budget.spend((bytes - before).max((phrases - stint.phrases) * PHRASE_COST));
            match stop {
                Stop::EndOfStint => {}
                Stop::LongMatch { length } => {
                    self.window.make_room(length).map_err(BlockError::Memory)?;
                    self.window.push_match(self.model.state.recent.0[0], length);
                }
                Stop::EndOfBlock => return self.unfilter().map(|()| true),
            }
        }
        Ok(false)
    }

    fn read(&mut self, payload: &[u8], stint: &mut Stint) -> Result<Stop, BlockError> {
        let (model, window) = (&mut self.model, &mut self.window);
        window.make_room(stint.bytes).map_err(BlockError::Memory)?;
        let stop = match &mut self.cursor {
            Cursor::Stored => {
                let rest = &payload[window.block().len()..];
                window.push(&rest[..rest.len().min(stint.bytes)]);
                Ok(if rest.len() <= stint.bytes { Stop::EndOfBlock } else { Stop::EndOfStint })
            }
            Cursor::Serial(checkpoint) => {
                read_phrases::<serial::Decoder<'_>>(payload, checkpoint, model, window, stint)
            }
            Cursor::Interleaved(checkpoint) => {
                read_phrases::<interleaved::Decoder<'_>>(payload, checkpoint, model, window, stint)
            }
        };
        stop.map_err(BlockError::Damaged)
    }

    fn unfilter(&mut self) -> Result<(), BlockError> {
        if self.x86 {
            self.unfiltered.clear();
            memory::append(&mut self.unfiltered, self.window.block(), 0).map_err(BlockError::Memory)?;
            filter::undo(&mut self.unfiltered, self.window.block_position());
        }
        Ok(())
    }

    /// Keeps only the window and the model. The last block must be complete, and is no longer wanted.
    pub fn shrink(&mut self) {
        self.window.shrink();
        self.unfiltered = Vec::new();
        memory::trim(&mut self.model.table);
    }

    /// The bytes of the complete block.
    pub fn output(&self) -> &[u8] {
        if self.x86 { &self.unfiltered } else { self.window.block() }
    }
}
