//! The parser that an encoder holds: one of the three, and its progress through the current block.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::greedy::GreedyParser;
use super::hashed::{HashedParser, STEP_BYTES};
use super::lazy::LazyParser;
use super::noise;
use super::optimal::OptimalParser;
use super::phrase::Phrase;
use super::plan::{ParsePlan, ParserPlan};
use super::progress::{Block, Parser, Progress};
use super::sink::PhraseSink;
use crate::budget::Budget;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::search::DictionaryText;
use crate::text::{MAX_WINDOW_BYTES, Position, Text};

/// From further into a frame, the distance to its dictionary could be more than a coding can express.
const MAX_DICTIONARY_REACH: u32 = MAX_WINDOW_BYTES / 2;

/// Splits one block after another into phrases, for any coding.
pub struct BlockParser {
    parser: Box<dyn Parser>,
    window_bytes: u32,
    dictionary: Option<Arc<DictionaryText>>,
    progress: Progress,
    phrases: Vec<Phrase>,
}

impl BlockParser {
    pub fn new(plan: &ParsePlan, dictionary: Option<Arc<DictionaryText>>) -> Result<Self> {
        let far = plan.far.clone();
        let parser: Box<dyn Parser> = match &plan.parser {
            ParserPlan::Greedy(settings) => Box::new(HashedParser::new(GreedyParser::new(*settings), far)),
            ParserPlan::Lazy(settings, cost) => Box::new(HashedParser::new(LazyParser::new(*settings, *cost), far)),
            ParserPlan::Optimal(optimal) => Box::new(OptimalParser::new(plan, optimal)?),
        };
        Ok(Self {
            parser,
            window_bytes: plan.window_bytes,
            dictionary,
            progress: Progress::default(),
            phrases: Vec::new(),
        })
    }

    /// The heap that a parser takes once its window is full.
    pub fn memory(plan: &ParsePlan, has_dictionary: bool) -> u64 {
        let (step_bytes, bytes) = match &plan.parser {
            ParserPlan::Greedy(settings) => (STEP_BYTES, GreedyParser::memory(*settings)),
            ParserPlan::Lazy(settings, _) => (STEP_BYTES, LazyParser::memory(*settings)),
            ParserPlan::Optimal(optimal) => {
                (optimal.stretch_bytes, OptimalParser::memory(plan, optimal, has_dictionary))
            }
        };
        ((step_bytes + 2) * size_of::<Phrase>()) as u64 + bytes + plan.far.as_ref().map_or(0, |far| far.memory())
    }

    /// Restarts, and takes the memory for any frame of up to `bytes`. This serves records, which have no far layer and no
    /// threads.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        let step_bytes = self.parser.reserve(bytes, self.dictionary.as_deref())?;
        self.restart();
        memory::grow(&mut self.phrases, bytes.min(step_bytes) + 2, Growth::Exact)
    }

    pub fn set_threads(&mut self, count: usize) {
        self.parser.set_threads(count);
    }

    /// Forgets all text, and keeps the memory.
    pub fn restart(&mut self) {
        self.parser.restart();
    }

    /// Starts on the block from `start` to the end of `text`.
    pub fn start_block(&mut self, text: Text<'_>, start: Position) {
        // Bytes that look random may still be in the dictionary.
        let has_dictionary = self.dictionary.is_some() && start < self.window_bytes.into();
        let may_skip = !has_dictionary && self.parser.may_skip_noise(text.end());
        self.progress = Progress::new(start, may_skip && noise::is_noise(&text.bytes[text.index(start)..]));
        self.parser.start_block(&mut self.progress, text.end());
    }

    /// Parses a `value` that is not empty as a frame's only block. It never takes the value for noise.
    pub fn parse_alone(&mut self, value: &[u8], sink: &mut dyn PhraseSink) -> Result<()> {
        self.restart();
        self.progress = Progress::new(0, false);
        self.parser.start_block(&mut self.progress, value.len() as u64);
        self.advance(Text { bytes: value, start: 0 }, sink, Budget::new(None))
    }

    /// Parses more of the block into `sink`, until the block is done or `budget` is spent.
    pub fn advance(&mut self, text: Text<'_>, sink: &mut dyn PhraseSink, budget: Budget) -> Result<()> {
        let Self { parser, window_bytes, dictionary, progress, phrases } = self;
        let dictionary =
            dictionary.as_deref().filter(|_| progress.start < (*window_bytes).min(MAX_DICTIONARY_REACH).into());
        parser.advance(&mut Block { text, progress, sink, phrases, window_bytes: *window_bytes, dictionary }, budget)
    }

    pub fn is_done(&self) -> bool {
        self.progress.is_done
    }

    /// Whether the block is noise with no repeat in it. The sink has then been given nothing, and the block is stored.
    pub fn is_incompressible(&self) -> bool {
        self.progress.awaits_repeat
    }
}
