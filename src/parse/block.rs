//! Finding a block's phrases in small steps: index a chunk, parse a stretch, code it, and price the next one afresh.

use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::ops::Range;

use super::guided::GuidedParser;
use super::lazy::LazyParser;
use super::plan::{Method, ParsePlan, TreePlan};
use super::{MAX_CONTEXT_BYTES, Phrase, PhraseSink, Stretch, noise};
use crate::budget::Budget;
use crate::error::Result;
use crate::index::{AtEnd, LEAD_CHUNKS, RepLists};
use crate::memory::{self, Growth};
use crate::search::{BoundedTree, DictionaryText};
use crate::sync::thread_count;
use crate::text::{MAX_WINDOW_BYTES, Position, Text};

/// How many positions are indexed at a time, unless blocks are small.
const CHUNK_BYTES: usize = 4096;
/// A shorter block does not repay starting a thread.
const THREADED_BYTES: u64 = 4 * CHUNK_BYTES as u64;
/// No match this long occurs in noise by chance.
const REPEAT_BYTES: u32 = 32;
/// From further into a frame, a distance to its dictionary could be more than a coding can say.
const MAX_DICTIONARY_REACH: u32 = MAX_WINDOW_BYTES / 2;

/// Where the search of a block stands.
#[derive(Clone, Copy, Debug, Default)]
pub struct SearchStatus {
    /// The first position that the sink has not been given.
    written: Position,
    /// The first position not yet parsed. What lies between the two is owed as literals.
    parsed: Position,
    /// Whether the block looks like noise.
    noise: bool,
    /// Whether it is noise with no repeat so far. Nothing is coded until that changes.
    pub quiet: bool,
    is_parsed: bool,
    /// Where the block starts, if it is to be parsed a second time.
    again_from: Option<Position>,
    pub done: bool,
}

/// Cuts one block after another into phrases, for any coding.
pub struct BlockParser {
    searcher: Searcher,
    window_bytes: u32,
    block_bytes: usize,
    dictionary: Option<Arc<DictionaryText>>,
    block_start: Position,
    pub status: SearchStatus,
    phrases: Vec<Phrase>,
}

enum Searcher {
    Hash(Box<LazyParser>),
    Tree(Box<TreeSearcher>),
}

struct TreeSearcher {
    layers: BoundedTree,
    threads: usize,
    chunk_bytes: usize,
    hurries: bool,
    parses_twice: bool,
    path: PathSearcher,
}

struct PathSearcher {
    lists: RepLists,
    parser: GuidedParser,
}

fn chunk_bytes(plan: &ParsePlan) -> usize {
    CHUNK_BYTES.min(plan.block_bytes / 4)
}

impl BlockParser {
    pub fn new(plan: &ParsePlan, dictionary: Option<Arc<DictionaryText>>) -> Result<Self> {
        let searcher = match &plan.method {
            Method::Hash(shape) => Searcher::Hash(Box::new(LazyParser::new(*shape, plan.far.clone()))),
            Method::Tree(tree) => Searcher::Tree(Box::new(TreeSearcher {
                layers: BoundedTree::new(&tree.layers, plan.far.clone())?,
                threads: thread_count(plan.threads),
                chunk_bytes: chunk_bytes(plan),
                hurries: tree.hurries,
                parses_twice: tree.parses_twice,
                path: PathSearcher { lists: RepLists::default(), parser: GuidedParser::new(tree) },
            })),
        };
        let (window_bytes, status) = (plan.window_bytes, SearchStatus::default());
        Ok(Self {
            searcher,
            window_bytes,
            block_bytes: plan.block_bytes,
            dictionary,
            block_start: 0,
            status,
            phrases: Vec::new(),
        })
    }

    /// The heap of a full one.
    pub fn memory(plan: &ParsePlan, has_dictionary: bool) -> u64 {
        let tree_memory = |tree: &TreePlan| {
            let queued = if thread_count(plan.threads) > 1 { 2 * (LEAD_CHUNKS + 1) } else { 0 };
            let kept = if tree.parses_twice { plan.block_bytes } else { GuidedParser::reach_bytes(tree) };
            let positions = (1 + queued) * chunk_bytes(plan) + kept;
            BoundedTree::memory(&tree.layers, plan.far.clone(), positions)
                + GuidedParser::memory(tree, has_dictionary) as u64
        };
        let phrases = |span_bytes: usize| ((span_bytes + 2) * size_of::<Phrase>()) as u64;
        match &plan.method {
            Method::Hash(shape) => phrases(CHUNK_BYTES) + LazyParser::memory(*shape, plan.far.clone()),
            Method::Tree(tree) => phrases(tree.span_bytes) + tree_memory(tree),
        }
    }

    /// Restarts, and takes the memory for any frame of up to `bytes`. It has no far layer, and one thread.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        let dictionary = self.dictionary.as_deref();
        let span_bytes = match &mut self.searcher {
            Searcher::Hash(parser) => {
                dictionary.map(DictionaryText::hashes).transpose()?;
                parser.reserve(bytes).map(|()| CHUNK_BYTES)?
            }
            Searcher::Tree(tree) => {
                dictionary.map(DictionaryText::layer).transpose()?;
                tree.layers.tree.layers.iter_mut().try_for_each(|layer| layer.reserve(bytes))?;
                let span_bytes = tree.path.parser.reserve(dictionary.is_some())?;
                let kept = if tree.parses_twice { self.block_bytes } else { span_bytes + MAX_CONTEXT_BYTES };
                tree.path.lists.restart(0);
                tree.path
                    .lists
                    .extend(tree.layers.tree.rows(), bytes.min(kept + tree.chunk_bytes))
                    .map(|_| span_bytes)?
            }
        };
        self.restart();
        memory::grow(&mut self.phrases, bytes.min(span_bytes) + 2, Growth::Exact)
    }

    pub fn set_threads(&mut self, count: usize) {
        if let Searcher::Tree(tree) = &mut self.searcher {
            tree.threads = count;
        }
    }

    pub fn restart(&mut self) {
        match &mut self.searcher {
            Searcher::Hash(parser) => parser.restart(),
            Searcher::Tree(tree) => {
                tree.layers.restart();
                tree.path.parser.restart();
            }
        }
    }

    /// Starts on the block from `start` to the end of `text`.
    pub fn start_block(&mut self, text: Text<'_>, start: Position) {
        let may_hurry = match &self.searcher {
            Searcher::Hash(_) => true,
            Searcher::Tree(tree) => tree.hurries && tree.layers.covers_noise(text.end()),
        };
        // Even noise may be in a dictionary.
        let has_dictionary = self.dictionary.is_some() && start < self.window_bytes.into();
        self.start(
            start..text.end(),
            may_hurry && !has_dictionary && noise::is_noise(&text.bytes[text.index(start)..]),
        );
    }

    fn start(&mut self, Range { start, end }: Range<Position>, noise: bool) {
        self.block_start = start;
        self.status = SearchStatus { written: start, parsed: start, noise, quiet: noise, ..SearchStatus::default() };
        if let Searcher::Tree(tree) = &mut self.searcher {
            tree.layers.start_block(start..end, noise);
            tree.path.lists.restart(start);
            tree.path.parser.start_block();
            self.status.again_from = (tree.parses_twice && !noise).then_some(start);
        }
    }

    /// Parses a `value` that is not empty as a frame's only block, and never takes it for noise.
    pub fn parse_alone(&mut self, value: &[u8], sink: &mut dyn PhraseSink) -> Result<()> {
        self.restart();
        self.start(0..value.len() as u64, false);
        self.advance(Text { bytes: value, start: 0 }, sink, Budget::new(None))
    }

    /// Works on the block until it is done or `budget` is spent.
    pub fn advance(&mut self, text: Text<'_>, writer: &mut dyn PhraseSink, budget: Budget) -> Result<()> {
        let Self { searcher, window_bytes, dictionary, block_start, status, phrases, .. } = self;
        let dictionary =
            dictionary.as_deref().filter(|_| *block_start < (*window_bytes).min(MAX_DICTIONARY_REACH).into());
        let block = &mut Block { text, status, writer, phrases, window_bytes: *window_bytes, dictionary };
        match searcher {
            Searcher::Hash(parser) => block.work(budget, |block| block.parse_lazily(parser)),
            Searcher::Tree(tree) => tree.advance(block, budget),
        }
    }
}

impl TreeSearcher {
    fn advance(&mut self, block: &mut Block<'_>, budget: Budget) -> Result<()> {
        let (layers, path, text, chunk_bytes) = (&mut self.layers, &mut self.path, block.text, self.chunk_bytes);
        #[cfg(not(any(target_os = "none", mlz_no_std)))]
        if self.threads > 1 && budget.is_unlimited() && text.end() - path.lists.end() >= THREADED_BYTES {
            while !layers.prepare(text, chunk_bytes)? {}
            return layers.tree.run_ahead(text, path.lists.end(), chunk_bytes, self.threads - 1, |pipeline| {
                block.work(budget, |block| path.step(block, chunk_bytes, |lists, count| pipeline.take(lists, count)))
            });
        }
        let mut index = |lists: &mut RepLists, count| match layers.prepare(text, count)? {
            true => layers.tree.advance(text, lists, count, AtEnd::Settle),
            false => Ok(()),
        };
        block.work(budget, |block| path.step(block, chunk_bytes, &mut index))
    }
}

/// The block being coded, which ends where `text` does.
struct Block<'a> {
    text: Text<'a>,
    status: &'a mut SearchStatus,
    writer: &'a mut dyn PhraseSink,
    window_bytes: u32,
    dictionary: Option<&'a DictionaryText>,
    phrases: &'a mut Vec<Phrase>,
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
            } else if self.status.is_parsed {
                self.conclude(&mut budget)?;
            } else {
                budget.spend(step(self)?);
            }
        }
        Ok(())
    }

    fn conclude(&mut self, budget: &mut Budget) -> Result<()> {
        let status = &mut *self.status;
        if status.quiet || self.writer.conclude(budget)? {
            match status.again_from.take() {
                Some(start) if self.writer.start_again()? => {
                    (status.parsed, status.written, status.is_parsed) = (start, start, false);
                }
                _ => status.done = true,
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
            self.status.is_parsed = true;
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
            // Where a habit did better than the sink's prices, it would do better than the block's own too.
            let had_no_habit = self.parser.end_pass();
            (block.status.is_parsed, block.status.again_from) =
                (true, block.status.again_from.filter(|_| had_no_habit));
            Ok(0)
        } else if let Some(task) = task.filter(|task| task.end() <= indexed) {
            #[cfg(test)]
            super::tests::note_lists(&self.lists, start..task.end(), block.text.end());
            let work = self.parser.run(task, block.stretch(), &self.lists, block.writer, block.phrases)?;
            if !task.is_trial() {
                block.pass_phrases();
            }
            Ok(work)
        } else {
            let len = ((block.text.end() - indexed) as usize).min(chunk_bytes);
            self.lists.release(block.status.again_from.unwrap_or(start).saturating_sub(MAX_CONTEXT_BYTES as u64));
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
