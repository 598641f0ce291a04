//! Choosing among the codes of a stock, and for a record that is too short for several tables, between those and its own.

use alloc::vec::Vec;

use super::choose::{Chooser, Codes, bits_with, entropy, short_toll};
use super::gather::Streams;
use super::huffman::{self, Counts, best_table};
use crate::coding::WriterEffort;
use crate::coding::light::format::bits::BitCount;
use crate::coding::light::format::built_in::BUILT_IN;
use crate::coding::light::format::code::{CodeSet, Differences, Map};
use crate::coding::light::format::streams::Stream;
use crate::coding::light::stock::Stock;
use crate::error::Result;
use crate::simd::{Kernel, Simd};

/// A hasty writer picks a set by so many symbols of a stream, or three times as many literals, and then weighs it by more.
const SAMPLED_SYMBOLS: usize = 32;
const WEIGHED_SYMBOLS: usize = 384;
/// Fewer symbols never earn back a table.
const MIN_OWN_SYMBOLS: usize = 32;
/// What a record's own table is charged for the time that it takes to read and build.
const OWN_TABLE_BITS: u64 = 64;
/// About the least that sending a table takes for each symbol that it has.
const SYMBOL_BITS: u64 = 2;
/// What a record takes to say that it changes its codes.
const CHANGE_BITS: u64 = 32;

/// The best code of the stock for a stream. Bits come with their toll.
pub struct Stocked {
    pub set: u8,
    pub bits: u64,
    /// How many more the first set takes.
    gain: u64,
}

/// The bits of a stream under the code of a `set`, with their toll, as judged by up to `sampled` symbols.
fn weigh(buffer: &mut Vec<u8>, streams: &Streams, stream: Stream, set: &CodeSet, sampled: usize) -> Result<u64> {
    let (len, code) = (streams.symbols(stream).len(), &set.codes[stream]);
    let (first, count) = (len.saturating_sub(sampled) / 2, len.min(sampled));
    let bits = bits_with(code, streams.sent(buffer, stream, set.differences, first..first + count)?).unwrap_or(0);
    let toll = short_toll(&streams.progress.lens, stream, &code.map, code.sent.len(), set.differences);
    Ok(u64::from(bits) * len as u64 / count.max(1) as u64 + if code.is_built_in() { 0 } else { toll })
}

/// Judges each set by up to `sampled` symbols.
pub fn best_stocked(
    buffer: &mut Vec<u8>,
    streams: &Streams,
    stream: Stream,
    stock: &[CodeSet],
    sampled: usize,
) -> Result<Option<Stocked>> {
    let mut best = None::<Stocked>;
    for (set, codes) in (0..).zip(stock) {
        let bits = weigh(buffer, streams, stream, codes, sampled)?;
        if best.as_ref().is_none_or(|best| bits < best.bits) {
            best = Some(Stocked { set, bits, gain: best.map_or(0, |best| best.gain + best.bits - bits) });
        }
    }
    Ok(best)
}

/// As [`Chooser::choose`], at once, for a record whose own codes have one table.
pub struct ChooseAlone<'a> {
    pub chooser: &'a mut Chooser,
    pub streams: &'a Streams,
    pub stock: &'a Stock,
    pub new: &'a mut Codes,
    pub effort: WriterEffort,
}

impl Kernel for ChooseAlone<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(mut self, _: S) -> Result<()> {
        if core::mem::replace(&mut self.chooser.steps_done, usize::MAX) > 0 {
            return Ok(());
        }
        let (is_hasty, stock, mut gain) = (self.effort == WriterEffort::Fast, &self.stock.sets[..], 0);
        for stream in Stream::ALL {
            let sampled = SAMPLED_SYMBOLS * if stream == Stream::Literals { 3 } else { 1 };
            let (buffer, sampled) = (&mut self.chooser.differences, if is_hasty { sampled } else { usize::MAX });
            let Some(best) = best_stocked(buffer, self.streams, stream, stock, sampled)? else { continue };
            let (set, is_guess) = (&stock[usize::from(best.set)], sampled < self.streams.symbols(stream).len());
            let bits = if is_guess { weigh(buffer, self.streams, stream, set, WEIGHED_SYMBOLS)? } else { best.bits };
            self.new.streams[stream].reset(Some(best.set));
            self.new.differences = set.differences;
            gain += best.gain + bits - self.try_own(stream, bits)?;
        }
        if gain <= CHANGE_BITS {
            self.new.reset(self.stock);
        }
        Ok(())
    }
}

impl ChooseAlone<'_> {
    /// Takes the built-in table or one of the record's own if that beats the `least` bits so far. Returns the least now.
    #[inline(always)]
    fn try_own(&mut self, stream: Stream, mut least: u64) -> Result<u64> {
        let Self { chooser, streams, new, .. } = self;
        if streams.symbols(stream).len() < MIN_OWN_SYMBOLS {
            return Ok(least);
        }
        let (coded, mut likeliest) = (&mut new.streams[stream], None::<(u64, u64, Differences, Counts)>);
        coded.reserve(1)?;
        for &differences in stream.choices().0 {
            let counts = huffman::count(chooser.symbols(streams, stream, differences)?.symbols);
            let built_in = huffman::bits(&BUILT_IN[stream], &counts).map_or(u64::MAX, u64::from);
            if differences == Differences::None && built_in < least {
                coded.reset(None);
                coded.counts.push(counts);
                (least, new.differences) = (built_in, differences);
            }
            let charges = OWN_TABLE_BITS + short_toll(&streams.progress.lens, stream, &Map::default(), 1, differences);
            let guess =
                entropy(&counts) + SYMBOL_BITS * counts.iter().filter(|&&count| count > 0).count() as u64 + charges;
            if guess < likeliest.as_ref().map_or(least, |&(bits, ..)| bits) {
                likeliest = Some((guess, charges, differences, counts));
            }
            // Differences serve numbers, and those have zeros.
            if self.effort == WriterEffort::Fast && counts[0] == 0 {
                break;
            }
        }
        if let Some((_, charges, differences, counts)) = likeliest {
            let table = best_table(&counts);
            let sent = BitCount::of(|bits| table.write(stream.symbols(), None, bits));
            let bits = u64::from(huffman::bits(&table, &counts).unwrap_or(0) + sent) + charges;
            if bits < least {
                coded.reset(None);
                coded.code.sent.push(table);
                coded.counts.push(counts);
                (least, new.differences) = (bits, differences);
            }
        }
        Ok(least)
    }
}
