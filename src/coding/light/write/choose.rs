//! Choosing a block's codes: the last block's, the built-in ones, or new ones where they earn their bits and their time.

use alloc::vec::Vec;
use core::mem::swap;

use super::cluster::{Census, Grouping, TABLE_BITS, charge_for_sending};
use super::gather::Streams;
use super::huffman::{self, BIT, Counts, best_table};
use super::stocked::best_stocked;
use super::symbols::Symbols;
use crate::budget::Budget;
use crate::coding::light::format::bits::BitCount;
use crate::coding::light::format::code::{Code, CodeSet, Differences, Map};
use crate::coding::light::format::streams::{Context, PerStream, Stream};
use crate::coding::light::format::table::{ABSENT, Table};
use crate::coding::light::stock::Stock;
use crate::error::Result;
use crate::memory::{self, Growth};

/// What the decoder's time is worth: this many parts of a bit for an instruction. With this and the charge for a table,
/// files are about 1% larger than with hardly any charges.
const INSTRUCTION_PARTS: u32 = 4;
/// A step of the search takes about as long as parsing this many bytes for each table, and one for each four symbols.
const STEP_COST: usize = 64;

/// A stream's code, with the symbols that each of its tables has lately had.
#[derive(Debug, Default)]
pub struct Coded {
    pub code: Code,
    /// One for each table, or none.
    pub counts: Vec<Counts>,
}

impl Coded {
    fn memory(tables: usize) -> usize {
        tables * (size_of::<Table>() + size_of::<Counts>())
    }

    pub fn reserve(&mut self, tables: usize) -> Result<()> {
        memory::grow(&mut self.code.sent, tables, Growth::Exact)
            .and_then(|()| memory::grow(&mut self.counts, tables, Growth::Exact))
    }

    pub fn reset(&mut self, stocked: Option<u8>) {
        self.code.reset(stocked);
        self.counts.clear();
    }

    /// Starts a code with `map`, and counts `symbols` into its `tables`.
    fn count(&mut self, symbols: Symbols<'_>, map: &Map, tables: usize) -> Result<()> {
        self.reset(None);
        self.code.map = *map;
        self.reserve(tables)?;
        memory::lengthen(&mut self.counts, tables, Growth::Exact, [0; 256])?;
        if let [only] = &mut self.counts[..] {
            *only = huffman::count(symbols.symbols);
            return Ok(());
        }
        for strand in symbols.strands() {
            strand.for_each(map.context, |context, symbol| {
                self.counts[usize::from(map.tables[context])][usize::from(symbol)] += 1;
            });
        }
        Ok(())
    }
}

#[derive(Debug, Default)]
pub struct Codes {
    pub differences: Differences,
    pub streams: PerStream<Coded>,
}

impl Codes {
    pub fn memory(tables: usize) -> usize {
        Stream::ALL.len() * Coded::memory(tables)
    }

    /// Whether they say nothing yet of the frame's text.
    pub fn is_fresh(&self) -> bool {
        self.streams[Stream::Tokens].counts.is_empty()
    }

    pub fn shrink(&mut self) {
        for coded in &mut self.streams.0 {
            memory::trim(&mut coded.code.sent);
            memory::trim(&mut coded.counts);
        }
    }

    /// Become those that a frame starts with.
    pub fn reset(&mut self, stock: &Stock) {
        let (set, differences) = stock.first();
        self.differences = differences;
        self.streams.0.iter_mut().for_each(|coded| coded.reset(set));
    }

    pub fn are_first(&self) -> bool {
        self.streams.0.iter().all(|coded| coded.code.stocked == Some(0))
    }
}

/// The charge for what decoding takes beyond one table, raw low bits and plain literals.
fn toll(lens: &PerStream<usize>, stream: Stream, map: &Map, tables: usize, differences: Differences) -> u64 {
    let (symbols, sequences) = (lens[stream] as u64, lens[Stream::Tokens] as u64);
    // Instructions, for each symbol and for each sequence.
    let (mut each, mut each_sequence) = match (tables, stream, map.context) {
        (1, ..) => (0, 0),
        (_, Stream::Literals, Context::Previous) => (8, 8),
        (_, Stream::Literals, Context::Key) => (3, 12),
        (_, _, Context::Previous) => (6, 0),
        (_, _, Context::Key) => (3, 0),
    };
    match (stream, differences) {
        (Stream::Lows, _) => each += 7,
        (Stream::Literals, Differences::Heads) => each_sequence += 4,
        (Stream::Literals, Differences::All) => each_sequence += 12,
        _ => {}
    }
    (symbols * each + sequences * each_sequence) * u64::from(INSTRUCTION_PARTS) / u64::from(BIT)
}

/// The same for a code of a stock, or a record's own. A short block spends less of its time on its symbols.
pub fn short_toll(lens: &PerStream<usize>, stream: Stream, map: &Map, tables: usize, differences: Differences) -> u64 {
    toll(lens, stream, map, tables, differences) / 2
}

/// One step of the search for a stream's code.
#[derive(Clone, Copy, Debug)]
enum Step {
    /// Fit tables to the old map, or take the built-in one.
    Keep,
    /// Estimate what the best map for these contexts would take.
    Group(Differences, Context),
    /// Fit tables to the likeliest of those, and take the best.
    Decide,
}

impl Step {
    /// The steps for all streams.
    fn all(max_tables: usize) -> impl Iterator<Item = (Stream, Self)> {
        Stream::ALL.into_iter().flat_map(move |stream| {
            let (differences, contexts): (_, &[Context]) = match stream {
                Stream::Literals if max_tables == 1 => (stream.choices().0, &[Context::Key]),
                _ if max_tables == 1 => (&[], &[]),
                _ => stream.choices(),
            };
            let groups =
                differences.iter().flat_map(move |&it| contexts.iter().map(move |&context| Self::Group(it, context)));
            [Self::Keep].into_iter().chain(groups).chain([Self::Decide]).map(move |step| (stream, step))
        })
    }
}

#[derive(Debug, Default)]
pub struct Chooser {
    pub steps_done: usize,
    /// The bits of the stream's best code so far, with their charges.
    least: u64,
    likeliest: Option<(Grouping, Differences)>,
    census: Census,
    trial: Coded,
    /// The symbols of the literals, unless those are their bytes.
    pub differences: Vec<u8>,
}

impl Chooser {
    pub fn memory(block_bytes: usize, tables: usize) -> usize {
        block_bytes + Coded::memory(tables) + if tables > 1 { Census::memory(block_bytes) } else { 0 }
    }

    pub fn reserve(&mut self, block_bytes: usize, tables: usize) -> Result<()> {
        memory::grow(&mut self.differences, block_bytes, Growth::Exact)?;
        self.trial.reserve(tables)?;
        if tables > 1 { self.census.reserve(block_bytes) } else { Ok(()) }
    }

    /// Makes the next search start over.
    pub fn restart(&mut self) {
        self.steps_done = 0;
    }

    /// A stream's symbols as they are sent.
    pub fn symbols<'a>(
        &'a mut self,
        streams: &'a Streams,
        stream: Stream,
        differences: Differences,
    ) -> Result<Symbols<'a>> {
        symbols(&mut self.differences, streams, stream, differences)
    }

    /// Goes on setting `new` to the codes for `streams`, which follow those of `old`. Returns whether it is done.
    pub fn choose(
        &mut self,
        streams: &Streams,
        stock: &[CodeSet],
        (old, new): (&Codes, &mut Codes),
        max_tables: usize,
        budget: &mut Budget,
    ) -> Result<bool> {
        for (stream, step) in Step::all(max_tables).skip(self.steps_done) {
            if budget.is_spent() {
                return Ok(false);
            }
            let (kept, best) = (&old.streams[stream], &mut new.streams[stream]);
            // Only literals have any, and they come last.
            let differences = if stream == Stream::Literals { old.differences } else { Differences::None };
            match step {
                Step::Keep => {
                    new.differences = self.keep(streams, stream, differences, kept, best)?;
                    let stocked = best_stocked(&mut self.differences, streams, stream, stock, usize::MAX)?;
                    if let Some(found) = stocked.filter(|found| found.bits < self.least) {
                        best.reset(Some(found.set));
                        (self.least, new.differences) = (found.bits, stock[usize::from(found.set)].differences);
                    }
                }
                Step::Group(differences, context) => self.group(streams, stream, differences, context, max_tables)?,
                Step::Decide => {
                    let (least, likeliest) = (self.least, self.likeliest.take());
                    let is_news = |&(found, other): &(Grouping, Differences)| {
                        found.bits < least + least / 128 && (found.map != kept.code.map || other != differences)
                    };
                    if let Some((Grouping { map, tables, .. }, other)) = likeliest.filter(is_news) {
                        self.trial.count(symbols(&mut self.differences, streams, stream, other)?, &map, tables)?;
                        let toll = toll(&streams.progress.lens, stream, &map, tables, other);
                        if fit(&mut self.trial, stream, &kept.code, &[]) + toll < least {
                            swap(best, &mut self.trial);
                            new.differences = other;
                        }
                    }
                }
            }
            self.steps_done += 1;
            budget.spend(STEP_COST * max_tables + streams.symbols(stream).len() / 4);
        }
        Ok(true)
    }

    /// Returns the differences that go with `best`.
    fn keep(
        &mut self,
        streams: &Streams,
        stream: Stream,
        differences: Differences,
        kept: &Coded,
        best: &mut Coded,
    ) -> Result<Differences> {
        let (map, tables) = (&kept.code.map, kept.code.sent.len().max(1));
        best.count(self.symbols(streams, stream, differences)?, map, tables)?;
        let is_plain = tables == 1 && differences == Differences::None;
        let counts = if is_plain { best.counts[0] } else { huffman::count(streams.symbols(stream)) };
        let fitted = fit(best, stream, &kept.code, &kept.counts)
            + toll(&streams.progress.lens, stream, map, tables, differences);
        let built_in = huffman::bits(&Code::default().tables(stream)[0], &counts).map_or(u64::MAX, u64::from);
        (self.least, self.likeliest) = (fitted.min(built_in), None);
        if fitted < built_in {
            return Ok(differences);
        }
        best.reset(None);
        best.counts.push(counts);
        Ok(Differences::None)
    }

    fn group(
        &mut self,
        streams: &Streams,
        stream: Stream,
        differences: Differences,
        context: Context,
        max_tables: usize,
    ) -> Result<()> {
        let symbols = symbols(&mut self.differences, streams, stream, differences)?;
        let mut found = if max_tables == 1 {
            Grouping { map: Map::default(), tables: 1, bits: entropy(&huffman::count(symbols.symbols)) }
        } else {
            self.census.take(symbols, context)?;
            self.census.group(max_tables)
        };
        found.map.tables[stream.contexts(context)..].fill(0);
        found.bits += toll(&streams.progress.lens, stream, &found.map, found.tables, differences);
        if self.likeliest.is_none_or(|(likeliest, _)| found.bits < likeliest.bits) {
            self.likeliest = Some((found, differences));
        }
        Ok(())
    }

    /// The same for a short block, which sends no table. Returns false, and sets nothing, if it keeps all codes.
    pub fn choose_briefly(&mut self, streams: &Streams, stock: &Stock, old: &Codes, new: &mut Codes) -> Result<bool> {
        let mut drops = PerStream([false; 6]);
        for stream in Stream::ALL.into_iter().filter(|&stream| !old.streams[stream].code.sent.is_empty()) {
            let kept = bits_with(&old.streams[stream].code, self.symbols(streams, stream, old.differences)?);
            drops[stream] = kept.is_none();
        }
        if !drops.0.contains(&true) {
            return Ok(false);
        }
        for stream in Stream::ALL {
            let (kept, coded) = (&old.streams[stream], &mut new.streams[stream]);
            coded.reset(stock.first().0);
            if !drops[stream] {
                coded.code.copy_from(&kept.code)?;
                memory::grow(&mut coded.counts, kept.counts.len(), Growth::Exact)?;
                coded.counts.extend_from_slice(&kept.counts);
            }
        }
        new.differences = if drops[Stream::Literals] { stock.first().1 } else { old.differences };
        Ok(true)
    }
}

fn symbols<'a>(
    buffer: &'a mut Vec<u8>,
    streams: &'a Streams,
    stream: Stream,
    differences: Differences,
) -> Result<Symbols<'a>> {
    streams.sent(buffer, stream, differences, 0..streams.symbols(stream).len())
}

/// The bits that `code` takes for `symbols`, if it has a code for each.
pub fn bits_with(code: &Code, symbols: Symbols<'_>) -> Option<u32> {
    let (tables, mut bits, mut longest) = (code.tables(symbols.stream), 0, 0);
    for strand in symbols.strands() {
        strand.for_each(code.map.context, |context, symbol| {
            let length = tables[usize::from(code.map.tables[context])].0[usize::from(symbol)];
            (bits, longest) = (bits + u32::from(length), longest.max(length));
        });
    }
    (longest < ABSENT).then_some(bits)
}

/// About what one table takes for `counts`.
#[inline(always)]
pub fn entropy(counts: &Counts) -> u64 {
    let total_log = huffman::log2(counts.iter().sum());
    counts.iter().map(|&count| u64::from(count * huffman::cost(count, total_log))).sum::<u64>() / u64::from(BIT)
}

/// Gives `coded` a table for each of its counts, and returns its bits with their charges. If it has the map of the `old`
/// code, `history` is that one's counts, and they are carried on.
fn fit(coded: &mut Coded, stream: Stream, old: &Code, history: &[Counts]) -> u64 {
    let charge = |sent: u32| charge_for_sending(sent.into());
    // A sole table stays in the nearest cache.
    let (mut total, table_bits) = (0, if coded.counts.len() == 1 { TABLE_BITS / 2 } else { TABLE_BITS });
    if coded.code.map != old.map {
        total += charge(BitCount::of(|bits| coded.code.write_map(stream, coded.counts.len(), old, bits)));
    }
    for (index, counts) in coded.counts.iter_mut().enumerate() {
        let own = *counts;
        // A table that has the last blocks' symbols too changes little, and the next block can more often keep it.
        let blended = history.get(index).map(|earlier| {
            counts.iter_mut().zip(earlier).for_each(|(count, earlier)| *count += (3 * earlier).div_ceil(4));
            best_table(counts)
        });
        let weigh = |table: Table| {
            let bits = u64::from(huffman::bits(&table, &own)?);
            Some((bits + charge(coded.code.bits_to_add(&table, stream, old)), table))
        };
        let lighter = |tables: [Option<(u64, Table)>; 2]| tables.into_iter().flatten().min_by_key(|&(bits, _)| bits);
        let mut best = lighter([old.tables(stream).get(index).copied().and_then(weigh), blended.and_then(weigh)]);
        // The block's own table takes a bit or more for each symbol to send.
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
