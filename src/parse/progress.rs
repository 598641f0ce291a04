//! The loop that all parsers share: parse a little, hand the phrases to the coding, and stop when the budget is spent.
//!
//! Blocks are parsed in small steps for two reasons. An async adapter must be able to pause inside a block, and an adaptive
//! coding's prices change with every phrase that it is given.
//!
//! A block that looks like noise is searched without coding anything. If a long repeat turns up after all, the bytes
//! before it are coded as literals and parsing goes on as usual. Otherwise the coding never sees the block.

use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::phrase::{Phrase, Stretch};
use super::sink::PhraseSink;
use crate::budget::Budget;
use crate::error::Result;
use crate::search::DictionaryText;
use crate::text::{Position, Text};

/// No match this long occurs in noise by chance.
pub const NOISE_REPEAT_BYTES: u32 = 32;
/// Skipped noise is coded this many literals at a time, so that a call can pause in between.
const LITERAL_STEP_BYTES: u64 = 4096;

/// What `BlockParser` needs of the greedy, the lazy and the optimal parser.
pub trait Parser: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Takes the memory for any frame of up to `bytes`, and returns the most bytes that one step parses.
    fn reserve(&mut self, bytes: usize, dictionary: Option<&DictionaryText>) -> Result<usize>;

    fn set_threads(&mut self, _count: usize) {}

    fn restart(&mut self);

    /// Whether a block that ends at `end` may be treated as noise if it looks like noise.
    fn may_skip_noise(&self, _end: Position) -> bool {
        true
    }

    fn start_block(&mut self, _progress: &mut Progress, _end: Position) {}

    /// Calls [`Block::run`] with the parser's own step.
    fn advance(&mut self, block: &mut Block<'_>, budget: Budget) -> Result<()>;
}

/// How far the work on a block has got.
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub start: Position,
    /// The first position that the sink has not been given.
    written: Position,
    /// The first position that is not yet parsed. Any bytes from `written` up to here are skipped noise.
    pub parsed: Position,
    pub is_noise: bool,
    /// Whether the block is noise in which no repeat has been found so far.
    pub awaits_repeat: bool,
    /// Whether the current pass has reached the end of the block.
    pub is_parsed: bool,
    /// Whether a second pass is still to come.
    pub wants_second_pass: bool,
    pub is_done: bool,
}

impl Progress {
    pub fn new(start: Position, is_noise: bool) -> Self {
        Self { start, written: start, parsed: start, is_noise, awaits_repeat: is_noise, ..Self::default() }
    }
}

/// The block being parsed, which ends where `text` does.
pub struct Block<'a> {
    pub text: Text<'a>,
    pub progress: &'a mut Progress,
    pub sink: &'a mut dyn PhraseSink,
    pub window_bytes: u32,
    pub dictionary: Option<&'a DictionaryText>,
    /// The phrases of the latest step.
    pub phrases: &'a mut Vec<Phrase>,
}

impl<'a> Block<'a> {
    /// Repeats `step`, which returns how many bytes of work it did, until the block is done or `budget` is spent.
    pub fn run(&mut self, mut budget: Budget, step: &mut dyn FnMut(&mut Self) -> Result<usize>) -> Result<()> {
        while !self.progress.is_done && !budget.is_spent() {
            let skipped = (self.progress.parsed - self.progress.written).min(LITERAL_STEP_BYTES);
            if skipped > 0 && !self.progress.awaits_repeat {
                self.sink.write(self.text, self.progress.written, &[Phrase::literals(skipped as u32)])?;
                self.progress.written += skipped;
                budget.spend(skipped as usize);
            } else if !self.progress.is_parsed {
                budget.spend(step(self)?);
            } else if self.progress.awaits_repeat || self.sink.conclude(&mut budget)? {
                if self.progress.wants_second_pass && self.sink.start_again()? {
                    *self.progress = Progress::new(self.progress.start, false);
                } else {
                    self.progress.is_done = true;
                }
            }
        }
        Ok(())
    }

    /// The text that is yet to be parsed.
    pub fn rest(&self) -> Stretch<'a> {
        let Self { text, window_bytes, dictionary, .. } = *self;
        Stretch { text, start: self.progress.parsed, window_bytes, state: self.sink.state(), dictionary }
    }

    pub fn rest_bytes(&self) -> usize {
        (self.text.end() - self.progress.parsed) as usize
    }

    /// Moves past `bytes` whose phrases the sink has been given.
    pub fn pass(&mut self, bytes: u64) {
        self.progress.parsed += bytes;
        self.progress.written = self.progress.parsed;
    }
}
