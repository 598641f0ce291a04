//! The model of a frame, in whichever coding the frame has.

use crate::error::Result;
use crate::format::dense::{DenseModel, Origin};
use crate::format::frame::FrameHeader;
use crate::format::model::{Model, State};

#[derive(Debug)]
pub enum FrameModel {
    Plain(Model),
    Dense(DenseModel),
}

impl FrameModel {
    /// Nothing is allocated yet.
    pub fn new(header: FrameHeader, origin: Option<Origin>) -> Self {
        match header.dense {
            None => Self::Plain(Model::new(header.window_bytes)),
            Some(_) => Self::Dense(DenseModel::starting_from(origin)),
        }
    }

    pub fn memory(header: FrameHeader) -> usize {
        header.dense.map_or(Model::memory(header.window_bytes), DenseModel::memory)
    }

    /// Forgets all, and keeps the memory.
    pub fn restart(&mut self, header: FrameHeader) {
        match self {
            Self::Plain(model) => model.restart(header.window_bytes),
            Self::Dense(model) => model.restart(),
        }
    }

    /// Takes over what `other`, a model for the same header, has learnt.
    pub fn copy_from(&mut self, other: &Self) -> Result<()> {
        match (self, other) {
            (Self::Plain(model), Self::Plain(other)) => model.copy_from(other),
            (Self::Dense(model), Self::Dense(other)) => model.copy_from(other),
            _ => unreachable!("one header has one coding"),
        }
    }

    /// The model of a record.
    pub fn dense(&mut self) -> &mut DenseModel {
        match self {
            Self::Plain(_) => unreachable!("records have the dense coding"),
            Self::Dense(model) => model,
        }
    }

    pub fn state(&self) -> State {
        match self {
            Self::Plain(model) => model.state,
            Self::Dense(model) => model.state,
        }
    }
}
