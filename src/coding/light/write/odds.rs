//! How often each table has lately had each symbol, from which the parser's prices follow.

use alloc::vec::Vec;
use core::array::from_fn;

use super::choose::Codes;
use super::gather::Streams;
use super::huffman::{self, BIT, Counts, cost, log2};
use super::symbols::{phase_context, sort};
use crate::coding::light::format::code::{Code, CodeSet, Differences, MAX_TABLES, Map};
use crate::coding::light::format::fields::{LOW_BITS, SLOT_BUCKETS};
use crate::coding::light::format::streams::{Context, PerStream, Stream, literal_context};
use crate::coding::light::format::table::MAX_CODE_BITS;
use crate::error::Result;
use crate::memory::{self, Growth};

#[derive(Debug, Default)]
pub struct Odds {
    pub differences: Differences,
    /// Where the parser cannot know a symbol's context, there is one table.
    pub maps: PerStream<Map>,
    counts: PerStream<Vec<Counts>>,
    /// How much of each stream is counted.
    counted: PerStream<usize>,
}

impl Odds {
    pub fn memory(tables: usize) -> usize {
        Stream::ALL.len() * (tables + 1) * size_of::<Counts>()
    }

    pub fn reserve(&mut self) -> Result<()> {
        self.counts.0.iter_mut().try_for_each(|counts| memory::grow(counts, MAX_TABLES + 1, Growth::Exact))
    }

    pub fn copy_from(&mut self, other: &Self) -> Result<()> {
        (self.differences, self.maps, self.counted) = (other.differences, other.maps, other.counted);
        for (counts, other) in self.counts.0.iter_mut().zip(&other.counts.0) {
            counts.clear();
            memory::grow(counts, other.len(), Growth::Exact)?;
            counts.extend_from_slice(other);
        }
        Ok(())
    }

    /// Starts from the counts behind `codes`, at `eighths` of their weight, or if none from the tables themselves.
    /// The tables of the `stock` stand in for their counts.
    pub fn start(
        &mut self,
        codes: &Codes,
        stock: &[CodeSet],
        eighths: Option<u32>,
        counted: PerStream<usize>,
    ) -> Result<()> {
        (self.differences, self.counted) = (codes.differences, counted);
        for stream in Stream::ALL {
            let (coded, map, counts) = (&codes.streams[stream], &mut self.maps[stream], &mut self.counts[stream]);
            // A run's key and its head's sort go by a token that is still to be chosen.
            let code = coded.code.in_force(stream, stock);
            let (tables, is_known) = (code.tables(stream), stream != Stream::Runs);
            let has_heads = stream == Stream::Literals && tables.len() > 1 && code.map.context == Context::Previous;
            *map = if is_known { code.map } else { Map::default() };
            counts.clear();
            memory::lengthen(
                counts,
                if is_known { tables.len() + usize::from(has_heads) } else { 1 },
                Growth::Exact,
                [0; 256],
            )?;
            for (index, table) in tables.iter().enumerate() {
                let more = match eighths {
                    Some(eighths) if coded.code.stocked.is_none() => {
                        coded.counts.get(index).map_or([0; 256], |it| it.map(|count| count * eighths / 8))
                    }
                    _ => table.0.map(|length| (eighths.unwrap_or(8) << MAX_CODE_BITS) >> length),
                };
                huffman::add(&mut counts[if is_known { index } else { 0 }], &more);
            }
            if let [counts @ .., heads] = &mut counts[..]
                && has_heads
            {
                // So all heads have one more table, which starts out like those that they had.
                let mut is_taken = [false; MAX_TABLES];
                map.tables[256..].iter().for_each(|&table| is_taken[usize::from(table)] = true);
                counts.iter().zip(is_taken).filter(|it| it.1).for_each(|it| huffman::add(heads, it.0));
                *heads = heads.map(|count| count / 4);
                map.tables[256..].fill(tables.len() as u8);
            }
        }
        Ok(())
    }

    /// Counts the symbols that have come since the last time, and returns about how many bits they take.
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
                let mut literals = streams.literals(first.saturating_sub(1), self.differences);
                let mut previous = if first > 0 { literals.next().unwrap_or(0) } else { 0 };
                for (symbol, &key) in literals.zip(&keys[first..]) {
                    count(context_of_literal(map, previous, key.into(), sort(key) != 0), symbol);
                    previous = symbol;
                }
            }
            self.counted[stream] = symbols.len();
        }
        costs / u64::from(BIT)
    }

    /// For each table, its counts in sixteenths, with the built-in table's odds added as if from 128 symbols.
    pub fn weights(&self, stream: Stream) -> impl ExactSizeIterator<Item = Counts> {
        let built_in = Code::default().tables(stream)[0];
        let weigh = move |counts: &Counts| from_fn(|it| 16 * counts[it] + ((1 << MAX_CODE_BITS) >> built_in.0[it]));
        self.counts[stream].iter().map(weigh)
    }
}

#[inline(always)]
pub fn context_of_literal(map: &Map, previous: u8, phase: usize, is_head: bool) -> usize {
    if map.context == Context::Key { phase_context(phase, is_head) } else { literal_context(previous, is_head.into()) }
}
