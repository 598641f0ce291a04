//! What a stream costs under a code whose tables are already known, including the penalty for its decoding time.

use alloc::vec::Vec;

use super::gather::Streams;
use super::symbols::Symbols;
use super::time_price::TimePrice;
use crate::coding::light::format::code::{Code, CodeSet};
use crate::coding::light::format::streams::Stream;
use crate::coding::light::format::table::ABSENT;
use crate::error::Result;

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
    let penalty = TimePrice::SHORT_BLOCK.of_code(&streams.progress.lens, stream, &code.map, code.sent.len(), set.mode);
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
