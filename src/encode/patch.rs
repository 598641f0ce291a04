//! Handing the blocks of a patch from its differ to the block encoder.

use super::FrameEncoder;
use crate::budget::Budget;
use crate::error::Result;
use crate::patch::Step;

impl FrameEncoder {
    /// Spends `budget` on closing a patch's next block, unless one is closed. Returns how much input is left for later ones.
    pub fn feed_patch(&mut self, budget: &mut Budget) -> Result<usize> {
        let Some(differ) = &mut self.differ else { return Ok(0) };
        while !self.blocks.is_closed() && self.output.is_empty() {
            // A budget that has been drawn on is no longer known to be unlimited.
            let mut left = *budget;
            match differ.step(self.blocks.text_end(), &mut left)? {
                Step::Pause => break,
                Step::Again => {}
                Step::Load(bytes) => self.blocks.load(bytes)?,
                Step::Block { role, text, decoded } => {
                    if self.header.checksums {
                        self.checksum = self.checksum.then(decoded);
                    }
                    self.blocks.push(text)?;
                    self.blocks.close_as(role, true)?;
                }
            }
            if !budget.is_unlimited() {
                *budget = left;
            }
        }
        Ok(differ.pending().len())
    }
}
