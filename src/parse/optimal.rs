//! The optimal parser: index a chunk, find the cheapest path through a stretch, code it, and price the next one afresh.
//!
//! [`OptimalParser`] runs the match finders, on this thread or ahead of it on others, and they fill the REP(SPF) lists.
//! [`StretchParser`] chooses the next stretch and its prices, and `shortest_path.rs` finds the path through it.
//!
//! A *stretch* is the text that is parsed under one set of prices, at most 2 KiB. An adaptive coding's prices change with
//! every phrase, so longer stretches would be parsed at stale prices, and shorter ones would spend their time on pricing.
//! The prices are usually the coding's own. `trials.rs` explains why a static price model sometimes takes their place.

use alloc::vec::Vec;

use super::dictionary_lists::DictionaryLists;
use super::period::Period;
use super::phrase::{Phrase, Stretch, total_bytes};
use super::plan::{OptimalPlan, ParsePlan, Passes};
use super::prices::MAX_CONTEXT_BYTES;
use super::progress::{Block, NOISE_REPEAT_BYTES, Parser, Progress};
use super::shortest_path::{PathBuffers, PathSearch};
use super::static_prices::STEADY;
use super::trials::{Cost, PriceSource, Step, TRIAL_BYTES, TrialSchedule};
use crate::budget::Budget;
use crate::error::Result;
use crate::index::{AtEnd, LEAD_CHUNKS, RepLists};
use crate::search::{DictionaryText, FinderStack};
use crate::sync::thread_count;
use crate::text::Position;

// These four constants are guesses at a fair balance. None was tuned.
/// How many positions are indexed at a time, unless blocks are small.
const CHUNK_BYTES: usize = 4096;
/// A new model changes fast, so the first stretches of a frame are this short.
const FIRST_STRETCH_BYTES: usize = 256;
/// The coding's price tables are computed again after this many phrases. Computing them takes as long as parsing a few
/// phrases, and a few phrases hardly change them.
const PHRASES_BETWEEN_REPRICING: usize = 48;
/// A stretch goes this far past the phrases that are wanted, so that its end does not shorten the last of them.
const OVERSHOOT_BYTES: usize = 320;

pub struct OptimalParser {
    finders: FinderStack,
    threads: usize,
    skips_noise: bool,
    stretches: StretchParser,
}

struct StretchParser {
    lists: RepLists,
    buffers: PathBuffers,
    chunk_bytes: usize,
    stretch_bytes: usize,
    /// How many positions of the lists are needed at once, apart from the chunk being added and the text of trials.
    kept_positions: usize,
    passes: Passes,
    /// How many more phrases may be coded before the coding computes its price tables again.
    phrases_until_repricing: usize,
    schedule: TrialSchedule,
    period: Period,
    /// While trials run, the sink is marked, and this is the period as it was at the mark.
    marked_period: Option<Period>,
    /// Whether a static price model has chosen any of this block's phrases.
    has_used_static_prices: bool,
    /// The second pass over a block runs no trials, and follows only the coding's prices.
    is_second_pass: bool,
}

/// The next stretch to parse.
#[derive(Clone, Copy, Debug)]
struct Task {
    step: Step,
    start: Position,
    span: usize,
    /// Phrases that start after this many bytes are dropped, because the period is due to be checked there.
    wanted_bytes: usize,
}

impl OptimalParser {
    pub fn new(plan: &ParsePlan, optimal: &OptimalPlan) -> Result<Self> {
        let &OptimalPlan { effort, passes, stretch_bytes, skips_noise, .. } = optimal;
        let stretches = StretchParser {
            lists: RepLists::default(),
            buffers: PathBuffers::new(effort),
            chunk_bytes: chunk_bytes(plan),
            stretch_bytes,
            kept_positions: if passes.has_second_pass() { plan.block_bytes } else { stretch_bytes + MAX_CONTEXT_BYTES },
            passes,
            phrases_until_repricing: 0,
            schedule: TrialSchedule::default(),
            period: Period::START,
            marked_period: None,
            has_used_static_prices: false,
            is_second_pass: false,
        };
        let finders = FinderStack::new(&optimal.layers, plan.far.clone())?;
        Ok(Self { finders, threads: thread_count(plan.threads), skips_noise, stretches })
    }

    /// The heap that a parser takes once its window is full, without the far layer's own.
    pub fn memory(plan: &ParsePlan, optimal: &OptimalPlan, has_dictionary: bool) -> u64 {
        let &OptimalPlan { effort, passes, stretch_bytes, .. } = optimal;
        let queued_chunks = if thread_count(plan.threads) > 1 { 2 * (LEAD_CHUNKS + 1) } else { 0 };
        let ahead = stretch_bytes + if passes.has_trials() { TRIAL_BYTES } else { 0 };
        let positions =
            (1 + queued_chunks) * chunk_bytes(plan) + if passes.has_second_pass() { plan.block_bytes } else { ahead };
        let dictionary = if has_dictionary { DictionaryLists::memory(stretch_bytes + MAX_CONTEXT_BYTES) } else { 0 };
        FinderStack::memory(&optimal.layers, plan.far.is_some(), positions)
            + (PathBuffers::memory(effort, stretch_bytes) + dictionary) as u64
    }
}

fn chunk_bytes(plan: &ParsePlan) -> usize {
    CHUNK_BYTES.min(plan.block_bytes / 4)
}

impl Parser for OptimalParser {
    fn reserve(&mut self, bytes: usize, dictionary: Option<&DictionaryText>) -> Result<usize> {
        let StretchParser { lists, buffers, chunk_bytes, stretch_bytes, kept_positions, .. } = &mut self.stretches;
        dictionary.map(DictionaryText::layer).transpose()?;
        self.finders.reserve(bytes)?;
        buffers.reserve(*stretch_bytes, dictionary.is_some())?;
        lists.restart(0);
        lists.extend(self.finders.tree.rows(), bytes.min(*kept_positions + *chunk_bytes)).map(|_| *stretch_bytes)
    }

    fn set_threads(&mut self, count: usize) {
        self.threads = count;
    }

    fn restart(&mut self) {
        let stretches = &mut self.stretches;
        self.finders.restart();
        stretches.buffers.restart();
        (stretches.schedule, stretches.period) = (TrialSchedule::default(), Period::START);
        (stretches.phrases_until_repricing, stretches.marked_period) = (0, None);
    }

    fn may_skip_noise(&self, end: Position) -> bool {
        self.skips_noise && FinderStack::may_skip(end)
    }

    fn start_block(&mut self, progress: &mut Progress, end: Position) {
        let stretches = &mut self.stretches;
        self.finders.start_block(progress.start..end, progress.is_noise);
        stretches.lists.restart(progress.start);
        (stretches.has_used_static_prices, stretches.is_second_pass) = (false, false);
        progress.wants_second_pass = stretches.passes.has_second_pass() && !progress.is_noise;
    }

    fn advance(&mut self, block: &mut Block<'_>, budget: Budget) -> Result<()> {
        let Self { finders, stretches, threads, .. } = self;
        let (text, first, chunk_bytes) = (block.text, stretches.lists.end(), stretches.chunk_bytes);
        // Threads cannot pause at a work limit, and a short block does not repay starting them.
        if *threads > 1 && budget.is_unlimited() && text.end() - first >= 4 * CHUNK_BYTES as u64 {
            while !finders.prepare(text, chunk_bytes)? {}
            #[cfg(not(any(target_os = "none", mlz_no_std)))]
            return finders.tree.run_ahead(text, first, chunk_bytes, *threads - 1, |pipeline| {
                block.run(budget, &mut |block| stretches.step(block, &mut |lists, count| pipeline.take(lists, count)))
            });
        }
        let mut index = |lists: &mut RepLists, count: usize| match finders.prepare(text, count)? {
            true => finders.tree.advance(text, lists, count, AtEnd::Settle),
            false => Ok(()),
        };
        block.run(budget, &mut |block| stretches.step(block, &mut index))
    }
}

impl StretchParser {
    /// Parses one stretch if the lists cover it, and otherwise has `index` add one more chunk to them. Returns the bytes of
    /// work done.
    fn step(
        &mut self,
        block: &mut Block<'_>,
        index: &mut dyn FnMut(&mut RepLists, usize) -> Result<()>,
    ) -> Result<usize> {
        let (parsed, indexed) = (block.progress.parsed, self.lists.end());
        let task = (!block.progress.awaits_repeat).then(|| self.next_task(block.rest()));
        if block.rest_bytes() == 0 && indexed == parsed {
            (block.progress.is_parsed, self.is_second_pass) = (true, true);
            // Static prices that beat the coding's first prices would beat those of a second pass too.
            block.progress.wants_second_pass &= !self.has_used_static_prices;
            return Ok(0);
        }
        if let Some(task) = task.filter(|task| task.start + task.span as u64 <= indexed) {
            return self.run(task, block);
        }
        let count = ((block.text.end() - indexed) as usize).min(self.chunk_bytes);
        let first_needed = if block.progress.wants_second_pass { block.progress.start } else { parsed };
        self.lists.release(first_needed.saturating_sub(MAX_CONTEXT_BYTES as u64));
        index(&mut self.lists, count)?;
        if block.progress.awaits_repeat && !self.lists.has_repeats(NOISE_REPEAT_BYTES) {
            block.progress.parsed = self.lists.end();
        } else {
            block.progress.awaits_repeat = false;
        }
        Ok(count)
    }

    fn runs_trials(&self) -> bool {
        self.passes.has_trials() && !self.is_second_pass
    }

    /// Chooses the next stretch and its prices, with the block parsed up to the start of `rest`.
    fn next_task(&mut self, rest: Stretch<'_>) -> Task {
        let bytes_from = |start: Position| (rest.text.end() - start) as usize;
        let step = if !self.runs_trials() {
            Step::Code(PriceSource::Coding)
        } else if !self.schedule.is_in_round() && self.period.steady(rest).is_some() {
            Step::Code(PriceSource::Static(STEADY))
        } else {
            self.schedule.next_step(rest.start, bytes_from(rest.start))
        };
        let (start, wanted_bytes) = match step {
            Step::Trial { offset, .. } => (rest.start + offset, usize::MAX),
            Step::Code(_) if self.runs_trials() => (rest.start, self.period.unchecked_bytes(rest.start)),
            Step::Code(_) => (rest.start, usize::MAX),
        };
        let span = (start / 16).max(FIRST_STRETCH_BYTES as u64).min(self.stretch_bytes as u64) as usize;
        Task {
            step,
            start,
            span: span.min(wanted_bytes.saturating_add(OVERSHOOT_BYTES)).min(bytes_from(start)),
            wanted_bytes,
        }
    }

    /// Parses a stretch and gives its phrases to the sink. A trial's phrases are taken back when the next trial starts or
    /// the round ends.
    fn run(&mut self, task: Task, block: &mut Block<'_>) -> Result<usize> {
        #[cfg(test)]
        super::tests::note_lists(&self.lists, block.progress.parsed..task.start + task.span as u64, block.text.end());
        if let Step::Trial { offset: 0, .. } = task.step {
            if self.marked_period.is_some() { block.sink.rewind() } else { block.sink.mark() }?;
            (self.period, self.phrases_until_repricing) = (*self.marked_period.get_or_insert(self.period), 0);
        }
        self.parse(task, block)?;
        block.sink.write(block.text, task.start, block.phrases)?;
        let bytes = total_bytes(block.phrases);
        if self.runs_trials() {
            self.schedule.record(Cost { bytes, bits: block.sink.bits(block.phrases) });
        }
        match task.step {
            Step::Code(source) => {
                self.has_used_static_prices |= source != PriceSource::Coding;
                block.pass(bytes);
            }
            Step::Trial { .. } => {
                self.phrases_until_repricing = 0;
                if let Some(period) = self.marked_period.take_if(|_| !self.schedule.is_in_round()) {
                    self.period = period;
                    block.sink.rewind()?;
                }
            }
        }
        Ok((bytes as usize).min(task.span))
    }

    /// Sets the block's `phrases` to the cheapest path through the task's stretch.
    fn parse(&mut self, task: Task, block: &mut Block<'_>) -> Result<()> {
        let (Step::Code(source) | Step::Trial { source, .. }) = task.step;
        let stretch = Stretch { start: task.start, ..block.rest() };
        let mut search = PathSearch {
            buffers: &mut self.buffers,
            stretch,
            lists: &self.lists,
            span: task.span,
            phrases: block.phrases,
        };
        match source {
            PriceSource::Coding => {
                if self.phrases_until_repricing == 0 {
                    block.sink.reprice()?;
                    self.phrases_until_repricing = PHRASES_BETWEEN_REPRICING;
                }
                block.sink.parse(search)?;
                self.phrases_until_repricing = self.phrases_until_repricing.saturating_sub(block.phrases.len());
            }
            PriceSource::Static(prices) => {
                if let Some(distance) = prices.follows_period.then(|| self.period.follow(stretch)).flatten() {
                    search.stretch = stretch.with_latest_rep(distance);
                }
                search.run(prices)?;
                // A one-byte match can only be at the decoder's latest rep, and the period becomes that only once a
                // longer match has used it.
                let early = block.phrases.iter_mut().take_while(|phrase| phrase.length == 1);
                early
                    .filter(|phrase| phrase.distance != stretch.state.reps.0[0])
                    .for_each(|it| *it = Phrase::literals(1));
                self.phrases_until_repricing = 0;
            }
        }
        drop_phrases_from(block.phrases, task.wanted_bytes);
        Ok(())
    }
}

/// Drops the phrases that start at `offset` or later.
fn drop_phrases_from(phrases: &mut Vec<Phrase>, offset: usize) {
    if offset < usize::MAX {
        let starts = phrases.iter().scan(0, |end, phrase| Some(core::mem::replace(end, *end + phrase.length as usize)));
        phrases.truncate(starts.take_while(|&start| start < offset).count());
    }
}
