//! Applying a patch's block of edits or loads, once its text is decoded.

use super::block::BlockDecoder;
use super::quota::Quota;
use crate::budget::Budget;
use crate::coding::BlockError;
use crate::frame::{FrameHeader, Role};
use crate::patch::Patcher;

pub(super) struct Task<'a> {
    pub patcher: &'a mut Patcher,
    pub blocks: &'a mut BlockDecoder,
    pub header: FrameHeader,
    /// How many bytes the frame or part has decoded to before this block.
    pub decoded_bytes: u64,
    pub quota: &'a mut Quota,
}

/// The type of [`advance`]. The frame decoder calls it through a pointer, so that the linker can drop patching from a
/// program that never gives a decoder options.
pub(super) type Advance = fn(Task<'_>, Role, bool, &mut Budget) -> Result<bool, BlockError>;

/// Spends `budget` on the block, and returns whether it is done. `is_new` is set in the first call for a block.
pub(super) fn advance(task: Task<'_>, role: Role, is_new: bool, budget: &mut Budget) -> Result<bool, BlockError> {
    let Task { patcher, blocks, header, decoded_bytes, quota } = task;
    if role == Role::Edits {
        if is_new {
            patcher.start_edits(blocks.output(), header, decoded_bytes, |len| quota.check_early(len))?;
        }
        return patcher.edit(blocks.output(), budget);
    } else if is_new {
        patcher.start_loads(blocks.output())?;
    }
    while !budget.is_spent() {
        let Some(bytes) = patcher.load(header, decoded_bytes)? else { return Ok(true) };
        quota.admit_loads(bytes.len() as u64, header.window_bytes)?;
        blocks.load(bytes)?;
        budget.spend(bytes.len());
    }
    Ok(false)
}
