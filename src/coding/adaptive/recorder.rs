//! A model and the symbols that it has coded in this block, with the copies that let both be taken back.

use alloc::vec::Vec;
use core::ops::Range;

use super::{Steps, interleaved, serial};
use crate::error::Result;
use crate::frame::Form;
use crate::memory::{self, Growth};
use crate::parse::Phrase;

const STEPS_PER_LITERAL: usize = 3;
const STEPS_PER_MATCH: usize = 7;
const OPENING_STEPS: usize = 5;
/// From this many steps on, the interleaved coder's two dozen extra bytes are lost in the payload.
const INTERLEAVED_STEPS: usize = 16384;

/// A model. Its default holds no memory.
pub trait Learner: Default {
    /// Takes over what `other` has learnt.
    fn copy_from(&mut self, other: &Self) -> Result<()>;
}

#[derive(Default)]
pub struct Recorder<M> {
    pub model: M,
    pub steps: Steps,
    block_bytes: usize,
    /// Until a block starts, this is free for other work.
    pub before_block: M,
    marked: M,
    marked_steps: usize,
    /// How many steps there were before the latest phrases.
    earlier_steps: usize,
    coded: Vec<u8>,
    payload: Range<usize>,
}

fn max_steps(block_bytes: usize) -> usize {
    STEPS_PER_LITERAL * block_bytes + OPENING_STEPS + 1
}

impl<M: Learner> Recorder<M> {
    pub fn new(model: M, block_bytes: usize) -> Self {
        Self { model, block_bytes, ..Self::default() }
    }

    /// The heap of a full one, whose model takes `model_bytes`.
    pub fn memory(model_bytes: usize, block_bytes: usize, has_trials: bool) -> usize {
        let steps = max_steps(block_bytes);
        let coded_bytes = block_bytes.max(serial::bound(steps.min(INTERLEAVED_STEPS)));
        (2 + usize::from(has_trials)) * model_bytes + steps * Steps::BYTES_EACH + coded_bytes
    }

    /// Makes room for any block of up to `bytes`.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        let steps = max_steps(bytes.min(self.block_bytes));
        self.steps.truncate(0);
        self.steps.reserve(steps, 0)?;
        memory::grow(&mut self.coded, serial::bound(steps), Growth::Exact)
    }

    /// Keeps only the model.
    pub fn shrink(&mut self) {
        *self = Self::new(core::mem::take(&mut self.model), self.block_bytes);
    }

    /// Leaves room for what a block opens with.
    pub fn start_block(&mut self, may_be_stored: bool) -> Result<()> {
        if may_be_stored {
            self.before_block.copy_from(&self.model)?;
        }
        self.steps.truncate(0);
        self.steps.reserve(OPENING_STEPS, 0)
    }

    pub fn forget_block(&mut self) -> Result<()> {
        self.model.copy_from(&self.before_block)
    }

    /// Makes room for `phrases`, and for the end of the block.
    pub fn expect(&mut self, phrases: &[Phrase]) -> Result<()> {
        let steps = |phrase: &Phrase| {
            let as_literals = STEPS_PER_LITERAL * phrase.length as usize;
            if phrase.distance == 0 { as_literals } else { as_literals.min(STEPS_PER_MATCH) }
        };
        self.earlier_steps = self.steps.len();
        self.steps.reserve(phrases.iter().map(steps).sum::<usize>() + 1, max_steps(self.block_bytes))
    }

    /// What those phrases took.
    pub fn bits(&self) -> u64 {
        self.steps.bits_from(self.earlier_steps)
    }

    pub fn mark(&mut self) -> Result<()> {
        self.marked_steps = self.steps.len();
        self.marked.copy_from(&self.model)
    }

    pub fn rewind(&mut self) -> Result<()> {
        self.steps.truncate(self.marked_steps);
        self.model.copy_from(&self.marked)
    }

    /// Turns the steps into a payload, unless a long one would be more than the block's own `bytes`.
    pub fn end_block(&mut self, bytes: usize) -> Result<Option<Form>> {
        if self.steps.len() < INTERLEAVED_STEPS {
            self.payload = 0..self.code_serially()?.len();
            return Ok(Some(Form::Short));
        }
        memory::lengthen(&mut self.coded, bytes, Growth::Exact, 0)?;
        let start = interleaved::encode(&self.steps, &mut self.coded[..bytes]);
        self.payload = start.unwrap_or(bytes)..bytes;
        Ok(start.map(|_| Form::Long))
    }

    /// The short payload.
    pub fn code_serially(&mut self) -> Result<&[u8]> {
        self.coded.clear();
        self.payload = 0..0;
        memory::grow(&mut self.coded, serial::bound(self.steps.len()), Growth::Exact)?;
        serial::encode(&self.steps, &mut self.coded);
        Ok(&self.coded)
    }

    pub fn payload(&self) -> &[u8] {
        &self.coded[self.payload.clone()]
    }
}
