//! Finding a block's phrases in small steps: index a chunk, parse a stretch, code it, and price the next one afresh.

#[cfg(test)]
mod tests;
use alloc::{boxed::Box, vec::Vec};

use super::guided::GuidedParser;
use super::levels::{Finder, Plan, TreePlan};
use super::parse::{LazyParser, Phrase};
use crate::budget::Budget;
use crate::error::Result;
use crate::index::{AtEnd, LEAD_CHUNKS, MultilayerTree, RepLists};
use crate::parse::{MAX_CONTEXT_BYTES, PhraseSink, Stretch, noise};
use crate::search::DictionaryText;
use crate::text::{Position, Text};

/// How many positions are indexed at a time, unless blocks are small.
const CHUNK_BYTES: usize = 4096;
/// A shorter block does not repay starting a thread.
const THREADED_BYTES: u64 = 4 * CHUNK_BYTES as u64;
/// No match this long occurs in noise by chance.
const REPEAT_BYTES: u32 = 32;

/// Where the search of a block stands.
#[derive(Clone, Copy, Debug, Default)]
pub struct SearchStatus {
    written: Position,
    /// The first position not yet parsed. What lies between the writer's position and this is owed as literals.
    parsed: Position,
    /// Whether the block looks like noise.
    noise: bool,
    /// Whether it is noise with no repeat so far. Nothing is coded until that changes.
    pub quiet: bool,
    pub done: bool,
}

pub enum Searcher {
    Hash(Box<LazyParser>),
    Tree(Box<TreeSearcher>),
}

pub struct TreeSearcher {
    layers: MultilayerTree,
    threads: usize,
    chunk_bytes: usize,
    hurries: bool,
    path: PathSearcher,
}

struct PathSearcher {
    lists: RepLists,
    parser: GuidedParser,
}

fn chunk_bytes(plan: &Plan) -> usize {
    CHUNK_BYTES.min(plan.header.block_bytes() / 4)
}

impl Searcher {
    pub fn new(plan: &Plan) -> Result<Self> {
        let tree = match &plan.finder {
            Finder::Hash(shape) => return Ok(Self::Hash(Box::new(LazyParser::new(*shape, plan.far.clone())))),
            Finder::Tree(tree) => tree,
        };
        let layers = MultilayerTree::bounded(&tree.layers)?.with_far(plan.far.clone())?;
        let path = PathSearcher { lists: RepLists::default(), parser: GuidedParser::new(tree) };
        let (threads, chunk_bytes) = (plan.thread_count(), chunk_bytes(plan));
        Ok(Self::Tree(Box::new(TreeSearcher { layers, threads, chunk_bytes, hurries: tree.hurries, path })))
    }

    /// The heap of a full searcher, with its phrases.
    pub fn memory(plan: &Plan) -> u64 {
        let tree_memory = |tree: &TreePlan| {
            let queued = if plan.thread_count() > 1 { 2 * (LEAD_CHUNKS + 1) } else { 0 };
            let positions = (1 + queued) * chunk_bytes(plan) + GuidedParser::reach_bytes(tree);
            let layers = MultilayerTree::memory(&tree.layers, plan.far.clone(), positions);
            layers + GuidedParser::memory(tree, plan.header) as u64
        };
        let phrases = |span_bytes: usize| ((span_bytes + 2) * size_of::<Phrase>()) as u64;
        match &plan.finder {
            Finder::Hash(shape) => phrases(CHUNK_BYTES) + LazyParser::memory(*shape, plan.far.clone()),
            Finder::Tree(tree) => phrases(tree.span_bytes) + tree_memory(tree),
        }
    }

    pub fn set_threads(&mut self, count: usize) {
        if let Self::Tree(tree) = self {
            tree.threads = count;
        }
    }

    pub fn restart(&mut self) {
        match self {
            Self::Hash(parser) => parser.restart(),
            Self::Tree(tree) => {
                tree.layers.restart();
                tree.path.parser.restart();
            }
        }
    }

    /// Starts on the block from `start` to the end of `text`.
    ///
    /// If it `has_dictionary`, it is never hurried through as noise, which may yet be there.
    pub fn start_block(&mut self, text: Text<'_>, start: Position, has_dictionary: bool) -> SearchStatus {
        let may_hurry = match self {
            Self::Hash(_) => true,
            Self::Tree(tree) => tree.hurries && tree.layers.covers_noise(text.end()),
        };
        let noise = may_hurry && !has_dictionary && noise::is_noise(&text.bytes[text.index(start)..]);
        if let Self::Tree(tree) = self {
            tree.layers.start_block(start, noise);
            tree.path.lists.restart(start);
        }
        SearchStatus { written: start, parsed: start, noise, quiet: noise, done: false }
    }

    /// Works on the block until it is done or `budget` is spent.
    pub fn advance(&mut self, block: &mut Block<'_>, budget: Budget) -> Result<()> {
        match self {
            Self::Hash(parser) => block.work(budget, |block| block.parse_lazily(parser)),
            Self::Tree(tree) => {
                let TreeSearcher { layers, threads, chunk_bytes, path, .. } = &mut **tree;
                let (text, start, chunk_bytes) = (block.text, path.lists.end(), *chunk_bytes);
                if *threads > 1 && budget.is_unlimited() && text.end() - start >= THREADED_BYTES {
                    return layers.run_ahead(text, start, chunk_bytes, *threads - 1, |pipeline| {
                        block.work(budget, |block| {
                            path.step(block, chunk_bytes, |lists, count| pipeline.take(lists, count))
                        })
                    });
                }
                block.work(budget, |block| {
                    path.step(block, chunk_bytes, |lists, count| {
                        layers.advance(text, lists, count, AtEnd::Settle).map(drop)
                    })
                })
            }
        }
    }
}

/// The block being coded, which ends where `text` does.
pub struct Block<'a> {
    pub text: Text<'a>,
    pub status: &'a mut SearchStatus,
    pub writer: &'a mut dyn PhraseSink,
    pub window_bytes: u32,
    pub dictionary: Option<&'a DictionaryText>,
    pub phrases: &'a mut Vec<Phrase>,
}

impl<'a> Block<'a> {
    fn stretch(&self) -> Stretch<'a> {
        let Self { text, window_bytes, dictionary, .. } = *self;
        Stretch { text, start: self.status.parsed, window_bytes, state: self.writer.state(), dictionary }
    }

    fn pass_phrases(&mut self) {
        self.status.parsed += self.phrases.iter().map(|phrase| u64::from(phrase.length)).sum::<u64>();
        self.status.written = self.status.parsed;
    }

    /// Repeats `step`, which returns the work it did, until the block is parsed and coded.
    fn work(&mut self, mut budget: Budget, mut step: impl FnMut(&mut Self) -> Result<usize>) -> Result<()> {
        while !self.status.done && !budget.is_spent() {
            let owed = (self.status.parsed - self.status.written).min(CHUNK_BYTES as u64);
            if owed > 0 && !self.status.quiet {
                self.writer.write(self.text, self.status.written, &[Phrase::literals(owed as u32)])?;
                self.status.written += owed;
                budget.spend(owed as usize);
            } else {
                budget.spend(step(self)?);
            }
        }
        Ok(())
    }

    fn rest(&self) -> usize {
        (self.text.end() - self.status.parsed) as usize
    }

    fn write_phrases(&mut self) -> Result<()> {
        self.writer.write(self.text, self.status.parsed, self.phrases)?;
        self.pass_phrases();
        Ok(())
    }

    fn parse_lazily(&mut self, parser: &mut LazyParser) -> Result<usize> {
        let span = self.rest().min(CHUNK_BYTES);
        if span == 0 {
            self.status.done = true;
            return Ok(0);
        }
        parser.parse(self.stretch(), span, self.status.noise, self.phrases)?;
        if !self.status.quiet {
            self.write_phrases()?;
        } else if self.phrases.iter().any(|phrase| phrase.distance > 0 && phrase.length >= REPEAT_BYTES) {
            // The stretch is parsed again once the literals before it are coded.
            self.status.quiet = false;
        } else {
            self.status.parsed += span as u64;
        }
        Ok(span)
    }
}

impl PathSearcher {
    /// Parses and codes one stretch if the lists cover it, and otherwise has `index` fill them for one more chunk.
    fn step(
        &mut self,
        block: &mut Block<'_>,
        chunk_bytes: usize,
        index: impl FnOnce(&mut RepLists, usize) -> Result<()>,
    ) -> Result<usize> {
        let (start, indexed) = (block.status.parsed, self.lists.end());
        let task = (!block.status.quiet).then(|| self.parser.task(block.stretch()));
        if block.rest() == 0 && indexed == start {
            block.status.done = true;
            Ok(0)
        } else if let Some(task) = task.filter(|task| task.end() <= indexed) {
            #[cfg(test)]
            tests::note_lists(&self.lists, start..task.end(), block.text.end());
            let work = self.parser.run(task, block.stretch(), &self.lists, block.writer, block.phrases)?;
            if !task.is_trial() {
                block.pass_phrases();
            }
            Ok(work)
        } else {
            let len = ((block.text.end() - indexed) as usize).min(chunk_bytes);
            self.lists.release(start.saturating_sub(MAX_CONTEXT_BYTES as u64));
            index(&mut self.lists, len)?;
            if block.status.quiet && !self.lists.has_repeats(REPEAT_BYTES) {
                block.status.parsed = self.lists.end();
            } else {
                block.status.quiet = false;
            }
            Ok(len)
        }
    }
}
