//! What the encoder decides about a dense block before it parses it: the profile, the table size and the literal penalty.
//!
//! The hard choice is between text and samples. A cheap scan looks for a stride at which the bytes are smooth. If it finds
//! one, a *trial* codes pieces of the block as literals under each candidate profile, and the smallest wins.

use super::model::{DenseModel, Preamble};
use super::ordinals::Ordinals;
use super::profile::{DenseProfile, Predictor, Samples};
use super::write::WritePhrases;
use crate::coding::adaptive::SymbolBuffer;
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::parse::{Phrase, Price};
use crate::simd::dispatch;
use crate::text::{Position, Text};

/// A shorter block gets the rich profile.
const LEAN_BYTES: usize = 16 << 10;
/// So does a block that ends before this position in its frame.
const SHORT_FRAME_BYTES: u64 = 256 << 10;
/// A shorter block is too small to tell whether it holds samples.
const SAMPLES_BYTES: usize = 4 << 10;
/// At any stride, the prediction errors of text average more bits than this.
const SMOOTH_BITS: usize = 3;
/// A trial codes this many pieces of the block, each of up to this many bytes.
const TRIAL_PIECES: usize = 4;
const TRIAL_PIECE_BYTES: usize = 2 << 10;
const TRIAL_TABLE_LOG: u8 = 14;
/// The longest row that is searched for.
const ROW_BYTES: usize = 16 << 10;

/// The result of a trial is reused for this many bytes, as long as the stride stays the same. Otherwise trials would take
/// most of the time on short blocks.
const TRIAL_LIFE_BYTES: u64 = 64 << 10;

/// What the last trials found.
#[derive(Clone, Copy, Debug, Default)]
pub struct TrialResult {
    stride: u32,
    /// `None` if the text profile won.
    samples: Option<Samples>,
    valid_until: Position,
}

/// The preamble for the block from `start` to the end of `text`. Trials overwrite `scratch`, `symbols` and the `last_trial`.
pub fn preamble(
    text: Text<'_>,
    start: Position,
    FrameHeader { window_bytes, tables, .. }: FrameHeader,
    last_trial: &mut TrialResult,
    scratch: &mut DenseModel,
    symbols: &mut SymbolBuffer,
) -> Result<Preamble> {
    let block = &text.bytes[text.index(start)..];
    // The table grows eightfold at a time, because each step leaves stale copies in it.
    let wanted = (text.end().max(1).ilog2() + 3).clamp(12, 32) as u8;
    let table_log = tables.table_log - tables.table_log.saturating_sub(wanted) / 3 * 3;
    let is_short = block.len() < LEAN_BYTES || text.end() < SHORT_FRAME_BYTES;
    let profile = if is_short { DenseProfile::Rich } else { DenseProfile::Lean };
    let Some(samples) = smoothest(block) else { return Ok(Preamble { profile, table_log }) };
    if start >= last_trial.valid_until || samples.stride != last_trial.stride {
        *last_trial = TrialResult { stride: samples.stride, samples: None, valid_until: start + TRIAL_LIFE_BYTES };
        let samples = Samples { row: row(block, samples.stride, window_bytes), ..samples };
        let mut trial =
            Trial { text, start, window_bytes, table_log: table_log.min(TRIAL_TABLE_LOG), model: scratch, symbols };
        // A trial has no matches, and those help the text profiles more. So text gets a discount.
        let mut least = trial.bits(profile)? * 15 / 16;
        for candidate in Predictor::ALL.map(|predictor| Samples { predictor, ..samples }) {
            let bits = trial.bits(DenseProfile::Samples(candidate))?;
            if bits < least {
                (last_trial.samples, least) = (Some(candidate), bits);
            }
        }
    }
    Ok(Preamble { profile: last_trial.samples.map_or(profile, DenseProfile::Samples), table_log })
}

/// The stride at which bytes are best predicted, if it stands out or they are smoother than text.
fn smoothest(block: &[u8]) -> Option<Samples> {
    const POINTS: usize = 512;
    const BEHIND: usize = 2 * Samples::MAX_STRIDE as usize + 1;
    // Columns of text look smooth too, but matches serve them better than any trial of literals shows.
    let is_text =
        || block.iter().step_by(block.len() / POINTS).all(|byte| matches!(byte, b' '..=b'~' | b'\t' | b'\n' | b'\r'));
    if block.len() < SAMPLES_BYTES || is_text() {
        return None;
    }
    let bits = |samples: Samples| -> usize {
        // Each point takes the next phase of every stride.
        let points = (0..POINTS).map(|point| BEHIND + point * (block.len() - BEHIND - 64) / POINTS + point % 61);
        let error = |at: usize| block[at].wrapping_sub(samples.predict(|distance| block[at - distance as usize])) as i8;
        let bits: u32 = points.map(|at| u8::BITS - error(at).unsigned_abs().leading_zeros()).sum();
        // A multiple of the true stride does about as well, and learns more slowly.
        bits as usize + 4 * samples.stride as usize
    };
    let candidates = (1..=Samples::MAX_STRIDE).flat_map(|stride| {
        [Predictor::Previous, Predictor::Linear].map(|predictor| Samples { stride, row: 2, predictor })
    });
    let (least, best) = candidates.map(|samples| (bits(samples), samples)).min_by_key(|best| best.0)?;
    let bytewise = bits(Samples { stride: 1, row: 2, predictor: Predictor::Previous });
    (least < POINTS * SMOOTH_BITS || least < bytewise * 7 / 8).then_some(best)
}

/// The length of a row, in strides: the shift at which the block differs least from itself.
fn row(block: &[u8], stride: u32, window_bytes: u32) -> u32 {
    const POINTS: usize = 255;
    let (stride, span) = (stride as usize, ROW_BYTES.min(block.len() / 2).min(window_bytes as usize / 2));
    // From the farthest distance to the nearest.
    let mut differences = [0u16; ROW_BYTES];
    for at in (0..POINTS).map(|point| span + point * (block.len() - span - 64) / POINTS + point % 61) {
        for (sum, &earlier) in differences.iter_mut().zip(&block[at - span..at]) {
            *sum += u16::from((block[at].wrapping_sub(earlier) as i8).unsigned_abs().min(32));
        }
    }
    // The nearest values are always alike, and the predictor has them already.
    (4..=span / stride).min_by_key(|row| differences[span - row * stride]).unwrap_or(2) as u32
}

struct Trial<'a> {
    text: Text<'a>,
    start: Position,
    window_bytes: u32,
    table_log: u8,
    model: &'a mut DenseModel,
    symbols: &'a mut SymbolBuffer,
}

impl Trial<'_> {
    /// What pieces of the block cost as literals. A fresh model is warmed up on the first half of each piece, and measured
    /// on the second.
    fn bits(&mut self, profile: DenseProfile) -> Result<u64> {
        let Self { text, window_bytes, .. } = *self;
        self.model.restart();
        self.model.prepare()?;
        self.model.apply(Preamble { profile, table_log: self.table_log })?;
        let spacing = (text.end() - self.start) as usize / TRIAL_PIECES;
        let length = TRIAL_PIECE_BYTES.min(spacing) / 2;
        let (ordinals, phrases, mut bits) = (&Ordinals::default(), &[Phrase::literals(length as u32)], 0);
        for half in 0..2 {
            bits = 0;
            for piece in 0..TRIAL_PIECES {
                self.symbols.truncate(0);
                self.symbols.reserve(3 * length + 1, 0)?;
                let start = self.start + (piece * spacing + spacing / 2 - length + half * length) as u64;
                dispatch(WritePhrases {
                    model: self.model,
                    ordinals,
                    symbols: self.symbols,
                    text,
                    start,
                    window_bytes,
                    phrases,
                });
                bits += self.symbols.bits_from(0);
            }
        }
        Ok(bits)
    }
}

/// What the parser adds to each literal's price in `block`, after a block of `last_bytes` that took `last_symbols`.
///
/// The dense model predicts text so well that the parser would otherwise code prose almost wholly as literals. That is about
/// 8% smaller, but several times slower to decode.
pub fn literal_penalty(profile: DenseProfile, block: &[u8], last_symbols: usize, last_bytes: usize) -> Price {
    Price::in_32nds(match profile {
        DenseProfile::Rich | DenseProfile::Quick => 8,
        // Data with so few symbols decodes fast in any case.
        _ if 8 * last_symbols < last_bytes => 0,
        DenseProfile::Samples(_) => 16,
        // Matches occur only by chance here, as in genomes and hashes. A penalty would just buy more expensive phrases.
        DenseProfile::Lean if is_memoryless(block) => 0,
        // On 14 real files at level 4, no penalty would be 0.6% smaller, and twice this penalty 0.8% larger.
        DenseProfile::Lean => 24,
    })
}

/// Whether a byte says almost nothing about the next: pairs of bytes repeat hardly more often than independent bytes would.
fn is_memoryless(block: &[u8]) -> bool {
    const SLOT_BITS: u32 = 12;
    const PAIRS: usize = 8 << 10;
    let (mut singles, mut pairs, mut count) = ([0u16; 256], [0u16; 1 << SLOT_BITS], 0u64);
    for pair in block.windows(2).step_by((block.len() / PAIRS) | 1).filter_map(<[u8]>::first_chunk) {
        singles[usize::from(pair[0])] += 1;
        pairs[(u32::from(u16::from_le_bytes(*pair)).wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize] += 1;
        count += 1;
    }
    // The chance that two samples are equal, in 2²⁴ths.
    let alike = |counts: &[u16]| {
        (counts.iter().map(|&count| u64::from(count).pow(2) - u64::from(count)).sum::<u64>() << 24)
            / count.pow(2).max(1)
    };
    // The last term allows for different pairs that share a slot.
    alike(&pairs) < (alike(&singles).pow(2) >> 24) * 5 / 4 + (1 << (24 - SLOT_BITS))
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::coding::{Records, dense::DenseRecords};

    #[test]
    fn short_blocks_of_smooth_text_are_not_each_put_on_trial() {
        const BYTES: usize = 256 << 10;
        for byte_at in [|_| 0, |at: usize| (at / 64) as u8, |at: usize| [at / 512, 7][at % 2] as u8] {
            let (bytes, mut last_trial): (Vec<u8>, _) = ((0..BYTES).map(byte_at).collect(), TrialResult::default());
            let is_tried = |&start: &usize| {
                let (text, mut symbols) =
                    (Text { bytes: &bytes[..start + SAMPLES_BYTES], start: 0 }, SymbolBuffer::default());
                preamble(
                    text,
                    start as u64,
                    DenseRecords.header(None),
                    &mut last_trial,
                    &mut DenseModel::default(),
                    &mut symbols,
                )
                .unwrap();
                symbols.len() > 0
            };
            assert_eq!(
                (0..BYTES).step_by(SAMPLES_BYTES).filter(is_tried).count() as u64,
                BYTES as u64 / TRIAL_LIFE_BYTES
            );
        }
    }
}
