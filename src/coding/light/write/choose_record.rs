//! Choosing the codes of a record that is too short for several tables in a code.
//!
//! Each stream takes the cheapest preset code, the built-in code, or one table of its own. No later block reuses a
//! record's tables, so none of the clustering and blending in `choose.rs` applies.

use super::choose::Chooser;
use super::codes::Codes;
use super::cost::{best_preset, weigh};
use super::gather::Streams;
use super::huffman::{self, Histogram, best_table, entropy};
use super::time_price::TimePrice;
use crate::coding::WriterEffort;
use crate::coding::light::format::bits::BitCount;
use crate::coding::light::format::built_in::BUILT_IN;
use crate::coding::light::format::code::Map;
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::light::format::streams::Stream;
use crate::coding::light::preset_tables::PresetTables;
use crate::error::Result;

/// A fast writer picks a preset set from this many symbols of a stream, or three times as many literals.
const SAMPLED_SYMBOLS: usize = 32;
/// It then estimates the cost of that set from this many.
const WEIGHED_SYMBOLS: usize = 384;
/// A stream with fewer symbols never earns back the cost of its own table.
const MIN_OWN_SYMBOLS: usize = 32;
/// The penalty for the time that the decoder takes to read and build a record's own table. With 64, pages of 4 KiB are
/// 0.1% smaller, and decode 5% slower.
const OWN_TABLE_BITS: u64 = 160;
/// Sending a table takes at least about this many bits for each symbol that has a codeword.
const SYMBOL_BITS: u64 = 2;
/// The overhead of a record that does not keep the first preset set for all streams.
const CHANGE_BITS: u64 = 32;

/// Sets `new` to the codes for `streams`, unless the `chooser` has already done so for this block.
pub struct ChooseForRecord<'a> {
    pub chooser: &'a mut Chooser,
    pub streams: &'a Streams,
    pub presets: &'a PresetTables,
    pub new: &'a mut Codes,
    pub effort: WriterEffort,
}

impl ChooseForRecord<'_> {
    pub fn run(mut self) -> Result<()> {
        if core::mem::replace(&mut self.chooser.steps_done, usize::MAX) > 0 {
            return Ok(());
        }
        let (is_fast, presets, mut gain) = (self.effort == WriterEffort::Fast, &self.presets.sets[..], 0);
        for stream in Stream::each() {
            let sampled = SAMPLED_SYMBOLS * if stream == Stream::Literals { 3 } else { 1 };
            let (buffer, sampled) = (&mut self.chooser.buffer, if is_fast { sampled } else { usize::MAX });
            let Some(best) = best_preset(buffer, self.streams, stream, presets, sampled)? else { continue };
            let (set, is_guess) = (&presets[usize::from(best.set)], sampled < self.streams.symbols(stream).len());
            let bits = if is_guess { weigh(buffer, self.streams, stream, set, WEIGHED_SYMBOLS)? } else { best.bits };
            self.new.streams[stream].reset(Some(best.set));
            self.new.mode = set.mode;
            gain += best.gain + bits - self.try_own(stream, bits)?;
        }
        if gain <= CHANGE_BITS {
            self.new.reset(self.presets);
        }
        Ok(())
    }

    /// Switches `stream` to the built-in table or to a table of its own if that costs less than `least` bits. Returns
    /// the lowest cost.
    fn try_own(&mut self, stream: Stream, mut least: u64) -> Result<u64> {
        let Self { chooser, streams, new, .. } = self;
        if streams.symbols(stream).len() < MIN_OWN_SYMBOLS {
            return Ok(least);
        }
        let (coded, mut candidate) = (&mut new.streams[stream], None::<(u64, u64, LiteralMode, Histogram)>);
        coded.reserve(1)?;
        for &mode in stream.choices().0 {
            let counts = huffman::count(streams.all_sent(&mut chooser.buffer, stream, mode)?.symbols);
            let built_in = huffman::bits(&BUILT_IN[stream], &counts).map_or(u64::MAX, u64::from);
            if mode == LiteralMode::Raw && built_in < least {
                coded.reset(None);
                coded.counts.push(counts);
                (least, new.mode) = (built_in, mode);
            }
            let penalties = OWN_TABLE_BITS
                + TimePrice::SHORT_BLOCK.of_code(&streams.progress.lens, stream, &Map::default(), 1, mode);
            let guess =
                entropy(&counts) + SYMBOL_BITS * counts.iter().filter(|&&count| count > 0).count() as u64 + penalties;
            if guess < candidate.as_ref().map_or(least, |&(bits, ..)| bits) {
                candidate = Some((guess, penalties, mode, counts));
            }
            // Deltas help with binary numbers, and data without a zero byte has none of those.
            if self.effort == WriterEffort::Fast && counts[0] == 0 {
                break;
            }
        }
        if let Some((_, penalties, mode, counts)) = candidate {
            let table = best_table(&counts);
            let sent = BitCount::of(|bits| table.write(stream.symbols(), None, bits));
            let bits = u64::from(huffman::bits(&table, &counts).unwrap_or(0) + sent) + penalties;
            if bits < least {
                coded.reset(None);
                coded.code.sent.push(table);
                coded.counts.push(counts);
                (least, new.mode) = (bits, mode);
            }
        }
        Ok(least)
    }
}
