//! Cutting one block after another into phrases, for any coding.

use alloc::{sync::Arc, vec::Vec};

use super::{Phrase, PhraseSink};
use crate::budget::Budget;
use crate::encode::{Block, Plan, SearchStatus, Searcher};
use crate::error::Result;
use crate::search::DictionaryText;
use crate::text::{Position, Text};

pub struct BlockParser {
    pub searcher: Searcher,
    window_bytes: u32,
    dictionary: Option<Arc<DictionaryText>>,
    block_start: Position,
    pub status: SearchStatus,
    phrases: Vec<Phrase>,
}

impl BlockParser {
    pub fn new(plan: &Plan, dictionary: Option<Arc<DictionaryText>>) -> Result<Self> {
        let (searcher, window_bytes) = (Searcher::new(plan)?, plan.header.window_bytes);
        Ok(Self {
            searcher,
            window_bytes,
            dictionary,
            block_start: 0,
            status: SearchStatus::default(),
            phrases: Vec::new(),
        })
    }

    pub fn start_block(&mut self, text: Text<'_>, start: Position) {
        self.block_start = start;
        self.status =
            self.searcher.start_block(text, start, self.dictionary.is_some() && start < self.window_bytes.into());
    }

    pub fn advance(&mut self, text: Text<'_>, sink: &mut dyn PhraseSink, budget: Budget) -> Result<()> {
        let Self { searcher, window_bytes, dictionary, block_start, status, phrases } = self;
        let dictionary = dictionary.as_deref().filter(|_| *block_start < (*window_bytes).into());
        searcher.advance(
            &mut Block { text, status, writer: sink, phrases, window_bytes: *window_bytes, dictionary },
            budget,
        )
    }

    /// Parses a `value` that is not empty as a frame's only block, and never takes it for noise.
    pub fn parse_alone(&mut self, value: &[u8], sink: &mut dyn PhraseSink) -> Result<()> {
        let text = Text { bytes: value, start: 0 };
        self.searcher.restart();
        (self.block_start, self.status) = (0, self.searcher.start_block(text, 0, true));
        self.advance(text, sink, Budget::new(None))
    }
}
