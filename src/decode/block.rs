//! Decoding one block at a time, with pauses.

use super::fault::BlockError;
use super::read::{read_phrases, read_profile};
use super::window::Window;
use crate::budget::Budget;
use crate::format::entropy::{interleaved, serial};
use crate::format::filter;
use crate::format::frame::{BlockHeader, Coding, FrameHeader};
use crate::format::model::Model;
use crate::memory;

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

    pub fn start_frame(&mut self, header: FrameHeader) {
        self.window.restart(header);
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

    /// Goes on with the block, and returns whether it is complete.
    pub fn advance(&mut self, payload: &[u8], budget: Budget) -> Result<bool, BlockError> {
        let budget_bytes = budget.bytes();
        let (model, window) = (&mut self.model, &mut self.window);
        let ended = match &mut self.cursor {
            Cursor::Stored => {
                let rest = &payload[window.block().len()..];
                window.push(&rest[..rest.len().min(budget_bytes)]);
                Ok(rest.len() <= budget_bytes)
            }
            Cursor::Serial(checkpoint) => {
                read_phrases::<serial::Decoder<'_>>(payload, checkpoint, model, window, budget_bytes)
            }
            Cursor::Interleaved(checkpoint) => {
                read_phrases::<interleaved::Decoder<'_>>(payload, checkpoint, model, window, budget_bytes)
            }
        };
        let ended = ended.map_err(BlockError::Damaged)?;
        if ended && self.x86 {
            self.unfiltered.clear();
            memory::append(&mut self.unfiltered, self.window.block(), 0).map_err(BlockError::Memory)?;
            filter::undo(&mut self.unfiltered, self.window.block_position());
        }
        Ok(ended)
    }

    /// The bytes of the complete block.
    pub fn output(&self) -> &[u8] {
        if self.x86 { &self.unfiltered } else { self.window.block() }
    }
}
