//! Running symbol counts for each table, from which the parser's prices are computed.
//!
//! The maps are those of the previous block, since this block's are not chosen yet. The counts start from the previous
//! block's too, and then follow the symbols of this block as it is parsed.

use alloc::vec::Vec;
use core::array::from_fn;

use super::codes::Codes;
use super::gather::Streams;
use super::huffman::{self, BIT, Histogram, cost, log2};
use super::symbols::{class, phase_context};
use crate::coding::light::format::code::{Code, CodeSet, MAX_TABLES, Map};
use crate::coding::light::format::fields::{LOW_BITS, LiteralMode, SLOT_BUCKETS};
use crate::coding::light::format::streams::{Context, PerStream, Stream, literal_context};
use crate::coding::light::format::table::MAX_CODE_BITS;
use crate::error::Result;
use crate::memory::{self, Growth};

#[derive(Debug, Default)]
pub struct ContextStats {
    pub mode: LiteralMode,
    /// Where the parser cannot know a symbol's context, the contexts are merged into one table.
    pub maps: PerStream<Map>,
    counts: PerStream<Vec<Histogram>>,
    /// How many symbols of each stream have been counted.
    counted: PerStream<usize>,
}

impl ContextStats {
    pub fn memory(tables: usize) -> usize {
        Stream::ALL.len() * (tables + 1) * size_of::<Histogram>()
    }

    pub fn reserve(&mut self) -> Result<()> {
        Stream::each().try_for_each(|stream| memory::grow(&mut self.counts[stream], MAX_TABLES + 1, Growth::Exact))
    }

    pub fn copy_from(&mut self, other: &Self) -> Result<()> {
        (self.mode, self.maps, self.counted) = (other.mode, other.maps, other.counted);
        for stream in Stream::each() {
            let (counts, other) = (&mut self.counts[stream], &other.counts[stream]);
            counts.clear();
            memory::grow(counts, other.len(), Growth::Exact)?;
            counts.extend_from_slice(other);
        }
        Ok(())
    }

    /// Starts from the histograms of `codes`, scaled by `eighths / 8`. If `eighths` is `None`, or a code is a preset
    /// one, counts are derived from the code lengths instead. The first `counted` symbols of each stream are taken as
    /// counted.
    pub fn start(
        &mut self,
        codes: &Codes,
        presets: &[CodeSet],
        eighths: Option<u32>,
        counted: PerStream<usize>,
    ) -> Result<()> {
        (self.mode, self.counted) = (codes.mode, counted);
        for stream in Stream::each() {
            let (coded, map, counts) = (&codes.streams[stream], &mut self.maps[stream], &mut self.counts[stream]);
            // The contexts of a run's excess and of its first literal depend on the next token, which is not chosen
            // yet. So both are priced from merged tables.
            let code = coded.code.effective(stream, presets);
            let (tables, is_known) = (code.tables(stream), stream != Stream::Runs);
            let has_first_table =
                stream == Stream::Literals && tables.len() > 1 && code.map.context == Context::Previous;
            *map = if is_known { code.map } else { Map::default() };
            counts.clear();
            memory::lengthen(
                counts,
                if is_known { tables.len() + usize::from(has_first_table) } else { 1 },
                Growth::Exact,
                [0; 256],
            )?;
            for (index, table) in tables.iter().enumerate() {
                let more = match eighths {
                    Some(eighths) if coded.code.preset.is_none() => {
                        coded.counts.get(index).map_or([0; 256], |it| it.map(|count| count * eighths / 8))
                    }
                    _ => table.0.map(|length| (eighths.unwrap_or(8) << MAX_CODE_BITS) >> length),
                };
                huffman::add(&mut counts[if is_known { index } else { 0 }], &more);
            }
            if let [counts @ .., firsts] = &mut counts[..]
                && has_first_table
            {
                // All first literals share one extra table, which starts as the sum of the tables that they use.
                let mut is_taken = [false; MAX_TABLES];
                map.tables[256..].iter().for_each(|&table| is_taken[usize::from(table)] = true);
                counts.iter().zip(is_taken).filter(|it| it.1).for_each(|it| huffman::add(firsts, it.0));
                *firsts = firsts.map(|count| count / 4);
                map.tables[256..].fill(tables.len() as u8);
            }
        }
        Ok(())
    }

    /// Counts the symbols added since the last call, and returns an estimate of their bits.
    pub fn catch_up(&mut self, streams: &Streams) -> u64 {
        let raw_bits = |&slot: &u8| u64::from((SLOT_BUCKETS[usize::from(slot)].raw_bits - LOW_BITS) * BIT);
        let mut costs: u64 = streams.symbols(Stream::Slots)[self.counted[Stream::Slots]..].iter().map(raw_bits).sum();
        for stream in Stream::ALL {
            let (map, counts, first) = (&self.maps[stream], &mut self.counts[stream], self.counted[stream]);
            let (symbols, keys, mut totals) = (streams.symbols(stream), streams.keys(stream), [0; MAX_TABLES + 1]);
            let mut count = |context: usize, symbol: u8| {
                let table = usize::from(map.tables[context]);
                if totals[table] == 0 {
                    totals[table] = counts[table].iter().sum::<u32>() + stream.symbols() as u32 / 2;
                }
                let count = &mut counts[table][usize::from(symbol)];
                (*count, totals[table]) = (*count + 1, totals[table] + 1);
                costs += u64::from(cost(*count, log2(totals[table])));
            };
            if stream != Stream::Literals {
                for index in first..symbols.len() {
                    let context = if stream == Stream::Tokens { symbols[index.saturating_sub(1)] } else { keys[index] };
                    count(context.into(), symbols[index]);
                }
            } else if first < symbols.len() {
                let mut literals = streams.literals(first.saturating_sub(1), self.mode);
                let mut previous = if first > 0 { literals.next().unwrap_or(0) } else { 0 };
                for (symbol, &key) in literals.zip(&keys[first..]) {
                    count(context_of_literal(map, previous, key.into(), class(key) != 0), symbol);
                    previous = symbol;
                }
            }
            self.counted[stream] = symbols.len();
        }
        costs / u64::from(BIT)
    }

    /// Smoothed counts for each table, in sixteenths. The built-in table's distribution is added with the weight of 128
    /// symbols, so that no symbol has a count of zero.
    pub fn weights(&self, stream: Stream) -> impl ExactSizeIterator<Item = Histogram> {
        let built_in = Code::default().tables(stream)[0];
        let weigh = move |counts: &Histogram| from_fn(|it| 16 * counts[it] + ((1 << MAX_CODE_BITS) >> built_in.0[it]));
        self.counts[stream].iter().map(weigh)
    }
}

/// The context in which the parser prices a literal. All first literals count as class 1.
#[inline(always)]
pub fn context_of_literal(map: &Map, previous: u8, phase: usize, is_first: bool) -> usize {
    if map.context == Context::Key {
        phase_context(phase, is_first)
    } else {
        literal_context(previous, is_first.into())
    }
}
