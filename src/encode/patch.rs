//! Passes the blocks of a patch from its differ to the block encoder.

use super::block::BlockEncoder;
use crate::budget::Budget;
use crate::error::Result;
use crate::frame::Checksum;
use crate::patch::{Differ, Step};

/// The type of [`close_next_block`]. The frame encoder calls it through a pointer, so that the linker can drop the differ
/// from a program that never gives an encoder options.
pub(super) type CloseNextBlock = fn(&mut Differ, &mut BlockEncoder, Option<&mut Checksum>, &mut Budget) -> Result<()>;

/// Runs the differ until `blocks` has a closed block, or until `budget` is spent.
///
/// The bytes that the block decodes to are added to the frame's `checksum`, if blocks have checksums.
pub(super) fn close_next_block(
    differ: &mut Differ,
    blocks: &mut BlockEncoder,
    mut checksum: Option<&mut Checksum>,
    budget: &mut Budget,
) -> Result<()> {
    while !blocks.is_closed() {
        // Spending from an unlimited budget would make it look limited, so the differ gets a copy.
        let mut left = *budget;
        match differ.step(blocks.text_end(), &mut left)? {
            Step::Pause => break,
            Step::Again => {}
            Step::Load(bytes) => blocks.load(bytes)?,
            Step::Block { role, text, decoded } => {
                if let Some(checksum) = checksum.as_deref_mut() {
                    *checksum = checksum.then(decoded);
                }
                blocks.push(text)?;
                blocks.close_block(role, true)?;
            }
        }
        if !budget.is_unlimited() {
            *budget = left;
        }
    }
    Ok(())
}
