//! Decoding one block at a time, with pauses.

use super::read::{read_phrases, read_profile};
use super::window::Window;
use super::{BlockError, Budget};
use crate::entropy::{interleaved, serial};
use crate::frame::{BlockHeader, Coding, FrameHeader};
use crate::model::Model;
use crate::{filter, memory};

/// How far the payload is read.
enum Progress {
    Stored,
    Serial(serial::Place),
    Interleaved(interleaved::Place),
}

pub(crate) struct BlockDecoder {
    window: Window,
    model: Model,
    progress: Progress,
    x86: bool,
    /// The block with its filter undone. The window keeps the filtered bytes.
    unfiltered: Vec<u8>,
}

impl Default for BlockDecoder {
    fn default() -> Self {
        let (window, model) = (Window::default(), Model::new(1));
        Self { window, model, progress: Progress::Stored, x86: false, unfiltered: Vec::new() }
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
        self.progress = match header.coding {
            Coding::Stored => Progress::Stored,
            Coding::Serial => Progress::Serial(read_profile::<serial::Decoder<'_>>(
                payload,
                serial::Place::start(payload),
                &mut self.model,
            )?),
            Coding::Interleaved => {
                let place = interleaved::Place::start(payload)
                    .ok_or(BlockError::Damaged("the block's coder states are invalid"))?;
                Progress::Interleaved(read_profile::<interleaved::Decoder<'_>>(payload, place, &mut self.model)?)
            }
        };
        Ok(())
    }

    /// Goes on with the block, and returns whether it is complete.
    pub fn advance(&mut self, payload: &[u8], Budget(budget_bytes): Budget) -> Result<bool, BlockError> {
        let (model, window) = (&mut self.model, &mut self.window);
        let ended = match &mut self.progress {
            Progress::Stored => {
                let rest = &payload[window.block().len()..];
                window.push(&rest[..rest.len().min(budget_bytes)]);
                Ok(rest.len() <= budget_bytes)
            }
            Progress::Serial(place) => read_phrases::<serial::Decoder<'_>>(payload, place, model, window, budget_bytes),
            Progress::Interleaved(place) => {
                read_phrases::<interleaved::Decoder<'_>>(payload, place, model, window, budget_bytes)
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
