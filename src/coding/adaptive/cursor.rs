//! A reader's place in a payload, under either coder.

use super::{interleaved, serial};
use crate::coding::BlockError;
use crate::frame::Form;

pub enum PayloadCursor {
    Serial(serial::Checkpoint),
    Interleaved(interleaved::Checkpoint),
}

impl PayloadCursor {
    pub fn start(form: Form, payload: &[u8]) -> Result<Self, BlockError> {
        match form {
            Form::Short => Ok(Self::Serial(serial::Checkpoint::start(payload))),
            Form::Long => interleaved::Checkpoint::start(payload)
                .map(Self::Interleaved)
                .ok_or(BlockError::Damaged("the block's coder states are invalid")),
        }
    }
}

impl Default for PayloadCursor {
    fn default() -> Self {
        Self::Serial(serial::Checkpoint::start(&[]))
    }
}
