//! Coding a short value as one bare block, straight from the caller's slice.

use super::levels::Plan;
use super::parse::Phrase;
use super::search::{Block, Searcher};
use super::write::PhraseWriter;
use crate::Options;
use crate::budget::Budget;
use crate::error::Result;
use crate::format::dense::{DenseModel, DenseProfile};
use crate::format::entropy::serial;
use crate::memory;
use crate::text::Text;

/// A longer value has too much to teach the model for the quick profile.
const QUICK_BYTES: usize = 4 << 10;

pub(crate) struct BareEncoder {
    plan: Plan,
    is_hasty: bool,
    searcher: Option<Searcher>,
    writer: PhraseWriter,
    phrases: Vec<Phrase>,
    payload: Vec<u8>,
}

impl BareEncoder {
    pub fn new(options: &Options) -> Self {
        let plan = Plan::for_bare_blocks(options);
        let is_hasty = options.level() == 1 && plan.is_trained();
        Self {
            is_hasty,
            searcher: None,
            writer: PhraseWriter::of(&plan),
            phrases: Vec::new(),
            payload: Vec::new(),
            plan,
        }
    }

    /// A value must be shorter than this.
    pub fn limit_bytes(&self) -> usize {
        self.plan.header.block_bytes()
    }

    pub fn profile_for(&self, value_bytes: usize) -> DenseProfile {
        if self.is_hasty && value_bytes <= QUICK_BYTES { DenseProfile::Quick } else { DenseProfile::Rich }
    }

    pub fn model(&mut self) -> &mut DenseModel {
        self.writer.model.dense()
    }

    /// Teaches the model, as it stands, a value that is not empty.
    pub fn code(&mut self, bytes: &[u8]) -> Result<()> {
        let text = Text { bytes, start: 0 };
        let searcher = match &mut self.searcher {
            Some(searcher) => searcher,
            none => none.insert(Searcher::new(&self.plan)?),
        };
        searcher.restart();
        let status = &mut searcher.start_block(text, 0, true);
        let coded = self.writer.start_bare_block(text).and_then(|()| {
            let block = &mut Block { text, status, writer: &mut self.writer, phrases: &mut self.phrases };
            searcher.advance(block, Budget::new(None))
        });
        self.writer.ordinals.forget(bytes);
        coded
    }

    /// The payload of the value just coded.
    pub fn payload(&mut self) -> Result<&[u8]> {
        self.payload.clear();
        memory::grow(&mut self.payload, serial::bound(self.writer.steps.len()), usize::MAX)?;
        serial::encode(&self.writer.steps, &mut self.payload);
        Ok(&self.payload)
    }
}
