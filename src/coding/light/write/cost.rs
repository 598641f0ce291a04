//! What a stream costs under a given code: its bits, plus a penalty for the time that the decoder will take.
//!
//! Contexts, a stream of low bits and literal deltas each make a block smaller and slower to decode. The penalty
//! converts that time into bits, so the encoder uses such a feature only where it saves enough.

use alloc::vec::Vec;

use super::gather::Streams;
use super::huffman::BIT;
use super::symbols::Symbols;
use crate::coding::light::format::code::{Code, CodeSet, Map};
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::light::format::streams::{Context, PerStream, Stream};
use crate::coding::light::format::table::ABSENT;
use crate::error::Result;

/// The price of one decoder instruction, in 256ths of a bit. With this and the penalty for each table, files are about
/// 1% larger than with hardly any penalties.
const INSTRUCTION_PARTS: u32 = 4;

/// The penalty in bits for coding `stream` this way, relative to one table, raw low bits and raw literals. `lens` has
/// the length of each stream.
pub fn penalty(lens: &PerStream<usize>, stream: Stream, map: &Map, tables: usize, mode: LiteralMode) -> u64 {
    let (symbols, sequences) = (lens[stream] as u64, lens[Stream::Tokens] as u64);
    // The decoder's extra instructions for each symbol, and for each sequence.
    let (mut each, mut each_sequence) = match (tables, stream, map.context) {
        (1, ..) => (0, 0),
        (_, Stream::Literals, Context::Previous) => (8, 8),
        (_, Stream::Literals, Context::Key) => (3, 12),
        (_, _, Context::Previous) => (6, 0),
        (_, _, Context::Key) => (3, 0),
    };
    match (stream, mode) {
        (Stream::Lows, _) => each += 7,
        (Stream::Literals, LiteralMode::DeltaFirst) => each_sequence += 4,
        (Stream::Literals, LiteralMode::DeltaAll) => each_sequence += 12,
        _ => {}
    }
    (symbols * each + sequences * each_sequence) * u64::from(INSTRUCTION_PARTS) / u64::from(BIT)
}

/// The penalty for a preset code, or for a record's own. It is lower because a short block spends a smaller share of
/// its time on symbols.
pub fn short_penalty(lens: &PerStream<usize>, stream: Stream, map: &Map, tables: usize, mode: LiteralMode) -> u64 {
    penalty(lens, stream, map, tables, mode) / 2
}

/// The bits that `symbols` take under `code`, or `None` if one of them has no codeword.
pub fn bits_with(code: &Code, symbols: Symbols<'_>) -> Option<u32> {
    let (tables, mut bits, mut longest) = (code.tables(symbols.stream), 0, 0);
    for substream in symbols.substreams() {
        substream.for_each(code.map.context, |context, symbol| {
            let length = tables[usize::from(code.map.tables[context])].0[usize::from(symbol)];
            (bits, longest) = (bits + u32::from(length), longest.max(length));
        });
    }
    (longest < ABSENT).then_some(bits)
}

/// The cheapest preset code for a stream.
pub struct PresetChoice {
    pub set: u8,
    /// Its cost, including the penalty.
    pub bits: u64,
    /// How many bits it saves over the first set.
    pub gain: u64,
}

/// The cost of `stream` under `set`, including the penalty. It is extrapolated from up to `sampled` symbols in the
/// middle of the stream.
pub fn weigh(buffer: &mut Vec<u8>, streams: &Streams, stream: Stream, set: &CodeSet, sampled: usize) -> Result<u64> {
    let (len, code) = (streams.symbols(stream).len(), &set.codes[stream]);
    let (first, count) = (len.saturating_sub(sampled) / 2, len.min(sampled));
    let bits = bits_with(code, streams.sent(buffer, stream, set.mode, first..first + count)?).unwrap_or(0);
    let penalty = short_penalty(&streams.progress.lens, stream, &code.map, code.sent.len(), set.mode);
    Ok(u64::from(bits) * len as u64 / count.max(1) as u64 + if code.is_built_in() { 0 } else { penalty })
}

/// Finds the cheapest of `presets` for `stream`, judging each by up to `sampled` symbols.
pub fn best_preset(
    buffer: &mut Vec<u8>,
    streams: &Streams,
    stream: Stream,
    presets: &[CodeSet],
    sampled: usize,
) -> Result<Option<PresetChoice>> {
    let mut best = None::<PresetChoice>;
    for (set, codes) in (0..).zip(presets) {
        let bits = weigh(buffer, streams, stream, codes, sampled)?;
        if best.as_ref().is_none_or(|best| bits < best.bits) {
            best = Some(PresetChoice { set, bits, gain: best.map_or(0, |best| best.gain + best.bits - bits) });
        }
    }
    Ok(best)
}
