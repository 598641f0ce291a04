//! Choosing the codes of a block.
//!
//! For each stream, the candidates are the previous block's map with refitted tables, the built-in code, a preset code,
//! and a new map found by clustering the contexts. Literals try each literal mode too. The cheapest candidate wins,
//! counting the bits to send its tables and a penalty for its decoding time. The search is a list of steps, so that it
//! can pause between any two when the call's work limit is reached.

use alloc::vec::Vec;
use core::mem::swap;

use super::cluster::{Clusterer, Grouping, sending_cost};
use super::codes::{Codes, CountedCode};
use super::cost::{best_preset, bits_with};
use super::gather::Streams;
use super::huffman::{self, Histogram, best_table, entropy};
use super::time_price::TimePrice;
use crate::budget::Budget;
use crate::coding::light::format::bits::BitCount;
use crate::coding::light::format::code::{Code, CodeSet, Map};
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::light::format::streams::{Context, PerStream, Stream};
use crate::coding::light::format::table::Table;
use crate::coding::light::preset_tables::PresetTables;
use crate::error::Result;
use crate::memory::{self, Growth};

/// A step spends this much budget for each table, plus one for every four symbols. One unit is about the time to parse
/// a byte.
const STEP_COST: usize = 64;

/// One step of the search for a stream's code.
#[derive(Clone, Copy, Debug)]
enum Step {
    /// Refit the tables of the old map, and compare that with the built-in and the preset codes.
    Keep,
    /// Cluster the contexts of this kind, and estimate the cost of the resulting map.
    Group(LiteralMode, Context),
    /// Fit tables to the map with the best estimate, and take it if it is the cheapest.
    Decide,
}

impl Step {
    /// Each stream has this many numbered steps: `Keep`, a `Group` for each literal mode and kind of context, and `Decide`.
    const PER_STREAM: usize = 2 + 2 * LiteralMode::ALL.len();

    /// Step `number` of `stream`, or `None` if it does not apply.
    fn numbered(number: usize, stream: Stream, max_tables: usize) -> Option<Self> {
        let (modes, contexts): (_, &[Context]) = match stream {
            Stream::Literals if max_tables == 1 => (stream.choices().0, &[Context::Key]),
            _ if max_tables == 1 => (&[], &[]),
            _ => stream.choices(),
        };
        match number {
            0 => Some(Self::Keep),
            _ if number == Self::PER_STREAM - 1 => Some(Self::Decide),
            _ => Some(Self::Group(*modes.get((number - 1) / 2)?, *contexts.get((number - 1) % 2)?)),
        }
    }
}

#[derive(Debug, Default)]
pub struct Chooser {
    pub steps_done: usize,
    /// The cost of the current stream's best code so far, including penalties.
    least: u64,
    /// The current stream's new map with the best estimate.
    candidate: Option<(Grouping, LiteralMode)>,
    clusterer: Clusterer,
    trial: CountedCode,
    /// Scratch space for literals that are converted to deltas.
    pub buffer: Vec<u8>,
}

impl Chooser {
    pub fn memory(block_bytes: usize, tables: usize) -> usize {
        block_bytes + CountedCode::memory(tables) + if tables > 1 { Clusterer::memory(block_bytes) } else { 0 }
    }

    pub fn reserve(&mut self, block_bytes: usize, tables: usize) -> Result<()> {
        memory::grow(&mut self.buffer, block_bytes, Growth::Exact)?;
        self.trial.reserve(tables)?;
        if tables > 1 { self.clusterer.reserve(block_bytes) } else { Ok(()) }
    }

    /// Makes the next search start over.
    pub fn restart(&mut self) {
        self.steps_done = 0;
    }

    /// Continues the search for the codes of `streams`, which follow the codes in `old`. Returns true once `new` has
    /// them.
    pub fn choose(
        &mut self,
        streams: &Streams,
        presets: &[CodeSet],
        (old, new): (&Codes, &mut Codes),
        max_tables: usize,
        budget: &mut Budget,
    ) -> Result<bool> {
        for index in self.steps_done..Stream::ALL.len() * Step::PER_STREAM {
            let stream = Stream::ALL[index / Step::PER_STREAM];
            let Some(step) = Step::numbered(index % Step::PER_STREAM, stream, max_tables) else { continue };
            if budget.is_spent() {
                return Ok(false);
            }
            let (kept, best) = (&old.streams[stream], &mut new.streams[stream]);
            // Only literals have a mode. They are the last stream, so their choice is the one that stays in `new.mode`.
            let mode = if stream == Stream::Literals { old.mode } else { LiteralMode::Raw };
            match step {
                Step::Keep => {
                    new.mode = self.keep(streams, stream, mode, kept, best)?;
                    let preset = best_preset(&mut self.buffer, streams, stream, presets, usize::MAX)?;
                    if let Some(found) = preset.filter(|found| found.bits < self.least) {
                        best.reset(Some(found.set));
                        (self.least, new.mode) = (found.bits, presets[usize::from(found.set)].mode);
                    }
                }
                Step::Group(mode, context) => self.group(streams, stream, mode, context, max_tables)?,
                Step::Decide => {
                    let (least, candidate) = (self.least, self.candidate.take());
                    let is_worth_fitting = |&(found, other): &(Grouping, LiteralMode)| {
                        found.bits < least + least / 128 && (found.map != kept.code.map || other != mode)
                    };
                    if let Some((Grouping { map, tables, .. }, other)) = candidate.filter(is_worth_fitting) {
                        self.trial.count(streams.all_sent(&mut self.buffer, stream, other)?, &map, tables)?;
                        let penalty = streams.time_price.of_code(&streams.progress.lens, stream, &map, tables, other);
                        if fit(&mut self.trial, stream, &kept.code, &[], streams.time_price) + penalty < least {
                            swap(best, &mut self.trial);
                            new.mode = other;
                        }
                    }
                }
            }
            self.steps_done = index + 1;
            budget.spend(STEP_COST * max_tables + streams.symbols(stream).len() / 4);
        }
        Ok(true)
    }

    /// Sets `best` to the cheaper of the refitted old code and the built-in code. Returns the literal mode that goes
    /// with it.
    fn keep(
        &mut self,
        streams: &Streams,
        stream: Stream,
        mode: LiteralMode,
        kept: &CountedCode,
        best: &mut CountedCode,
    ) -> Result<LiteralMode> {
        let (map, tables) = (&kept.code.map, kept.code.sent.len().max(1));
        best.count(streams.all_sent(&mut self.buffer, stream, mode)?, map, tables)?;
        let is_plain = tables == 1 && mode == LiteralMode::Raw;
        let counts = if is_plain { best.counts[0] } else { huffman::count(streams.symbols(stream)) };
        let fitted = fit(best, stream, &kept.code, &kept.counts, streams.time_price)
            + streams.time_price.of_code(&streams.progress.lens, stream, map, tables, mode);
        let built_in = huffman::bits(&Code::default().tables(stream)[0], &counts).map_or(u64::MAX, u64::from);
        (self.least, self.candidate) = (fitted.min(built_in), None);
        if fitted < built_in {
            return Ok(mode);
        }
        best.reset(None);
        best.counts.push(counts);
        Ok(LiteralMode::Raw)
    }

    fn group(
        &mut self,
        streams: &Streams,
        stream: Stream,
        mode: LiteralMode,
        context: Context,
        max_tables: usize,
    ) -> Result<()> {
        let symbols = streams.all_sent(&mut self.buffer, stream, mode)?;
        let mut found = if max_tables == 1 {
            Grouping { map: Map::default(), tables: 1, bits: entropy(&huffman::count(symbols.symbols)) }
        } else {
            self.clusterer.take(symbols, context)?;
            self.clusterer.group(max_tables, streams.time_price.of_table())
        };
        found.map.tables[stream.contexts(context)..].fill(0);
        found.bits += streams.time_price.of_code(&streams.progress.lens, stream, &found.map, found.tables, mode);
        if self.candidate.is_none_or(|(candidate, _)| found.bits < candidate.bits) {
            self.candidate = Some((found, mode));
        }
        Ok(())
    }

    /// Chooses the codes of a short block, which sends no table. A code is kept if it has a codeword for every symbol,
    /// and otherwise goes back to the frame's first code. Returns false, and leaves `new` alone, if all codes are kept.
    pub fn choose_for_short_block(
        &mut self,
        streams: &Streams,
        presets: &PresetTables,
        old: &Codes,
        new: &mut Codes,
    ) -> Result<bool> {
        let mut drops = PerStream([false; 6]);
        for stream in Stream::ALL.into_iter().filter(|&stream| !old.streams[stream].code.sent.is_empty()) {
            let kept = bits_with(&old.streams[stream].code, streams.all_sent(&mut self.buffer, stream, old.mode)?);
            drops[stream] = kept.is_none();
        }
        if !drops.0.contains(&true) {
            return Ok(false);
        }
        for stream in Stream::each() {
            let (kept, coded) = (&old.streams[stream], &mut new.streams[stream]);
            coded.reset(presets.first().0);
            if !drops[stream] {
                coded.code.copy_from(&kept.code)?;
                memory::grow(&mut coded.counts, kept.counts.len(), Growth::Exact)?;
                coded.counts.extend_from_slice(&kept.counts);
            }
        }
        new.mode = if drops[Stream::Literals] { presets.first().1 } else { old.mode };
        Ok(true)
    }
}

/// Builds a table for each histogram of `coded`, and returns the code's cost, including the bits to send it and the
/// penalty for each table.
///
/// `history` has the histograms of the `old` code if the map is the same, and is otherwise empty. It is blended into
/// `coded`'s histograms for the next block.
fn fit(coded: &mut CountedCode, stream: Stream, old: &Code, history: &[Histogram], price: TimePrice) -> u64 {
    let sending_bits = |sent: u32| sending_cost(sent.into());
    // A single table stays in the L1 cache, so its penalty is lower.
    let (mut total, table_bits) = (0, price.of_table() / if coded.counts.len() == 1 { 2 } else { 1 });
    if coded.code.map != old.map {
        total += sending_bits(BitCount::of(|bits| coded.code.write_map(stream, coded.counts.len(), old, bits)));
    }
    for (index, counts) in coded.counts.iter_mut().enumerate() {
        let own = *counts;
        // A table that also counts earlier blocks changes less, so it is cheaper to send and more often kept.
        let blended = history.get(index).map(|earlier| {
            counts.iter_mut().zip(earlier).for_each(|(count, earlier)| *count += (3 * earlier).div_ceil(4));
            best_table(counts)
        });
        let weigh = |table: Table| {
            let bits = u64::from(huffman::bits(&table, &own)?);
            Some((bits + sending_bits(coded.code.bits_to_add(&table, stream, old)), table))
        };
        let lighter = |tables: [Option<(u64, Table)>; 2]| tables.into_iter().flatten().min_by_key(|&(bits, _)| bits);
        let mut best = lighter([old.tables(stream).get(index).copied().and_then(weigh), blended.and_then(weigh)]);
        // A lower bound for a table fitted to this block alone, since sending it takes at least a bit for each symbol.
        let least = entropy(&own) + own.iter().filter(|&&count| count > 0).count() as u64;
        if best.is_none_or(|(bits, _)| bits > least + least / 128) {
            best = lighter([best, weigh(best_table(&own))]);
        }
        let (bits, table) = best.unwrap_or_else(|| (0, best_table(&own)));
        coded.code.sent.push(table);
        total += bits + table_bits;
    }
    total
}
