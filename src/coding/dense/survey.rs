//! Choosing how a dense block is predicted.

use super::model::{DenseModel, Opening};
use super::ordinals::Ordinals;
use super::profile::{DenseProfile, Predictor, Samples};
use super::write::WriteDense;
use crate::coding::adaptive::Steps;
use crate::error::Result;
use crate::frame::FrameHeader;
use crate::parse::Phrase;
use crate::simd::dispatch;
use crate::text::{Position, Text};

/// A shorter block is rich, and so is one that ends earlier than this in its frame.
const LEAN_BYTES: usize = 16 << 10;
const SHORT_FRAME_BYTES: u64 = 256 << 10;
/// A shorter block says too little about itself to be taken for samples.
const SAMPLES_BYTES: usize = 4 << 10;
/// Text misses by more bits than this for each byte, at any stride.
const SMOOTH_BITS: usize = 3;
/// A trial codes this many pieces of the block, each of up to this many bytes.
const TRIAL_PIECES: usize = 4;
const TRIAL_PIECE_BYTES: usize = 2 << 10;
const TRIAL_TALLY_LOG: u8 = 14;
/// Rows are sought up to this long.
const ROW_BYTES: usize = 16 << 10;

/// A verdict stands for this long, while the text has the same stride. Else short blocks would be all trial.
const VERDICT_BYTES: u64 = 64 << 10;

/// What the last trials found.
#[derive(Clone, Copy, Debug, Default)]
pub struct Verdict {
    stride: u32,
    /// `None` if the text did better.
    samples: Option<Samples>,
    stands_until: Position,
}

/// How the block from `start` to the end of `text` opens. Trials overwrite `scratch`, `steps` and the `verdict`.
pub fn opening(
    text: Text<'_>,
    start: Position,
    FrameHeader { window_bytes, tables, .. }: FrameHeader,
    verdict: &mut Verdict,
    scratch: &mut DenseModel,
    steps: &mut Steps,
) -> Result<Opening> {
    let block = &text.bytes[text.index(start)..];
    // The table grows eightfold at a time, since each step leaves stale copies in it.
    let wanted = (text.end().max(1).ilog2() + 3).clamp(12, 32) as u8;
    let tally_log = tables.tally_log - tables.tally_log.saturating_sub(wanted) / 3 * 3;
    let is_short = block.len() < LEAN_BYTES || text.end() < SHORT_FRAME_BYTES;
    let profile = if is_short { DenseProfile::Rich } else { DenseProfile::Lean };
    let Some(samples) = smoothest(block) else { return Ok(Opening { profile, tally_log }) };
    if start >= verdict.stands_until || samples.stride != verdict.stride {
        *verdict = Verdict { stride: samples.stride, samples: None, stands_until: start + VERDICT_BYTES };
        let samples = Samples { row: row(block, samples.stride, window_bytes), ..samples };
        let mut trial =
            Trial { text, start, window_bytes, tally_log: tally_log.min(TRIAL_TALLY_LOG), model: scratch, steps };
        // A trial has no matches, which do more for text.
        let mut least = trial.bits(profile)? * 15 / 16;
        for rival in Predictor::ALL.map(|predictor| Samples { predictor, ..samples }) {
            let bits = trial.bits(DenseProfile::Samples(rival))?;
            if bits < least {
                (verdict.samples, least) = (Some(rival), bits);
            }
        }
    }
    Ok(Opening { profile: verdict.samples.map_or(profile, DenseProfile::Samples), tally_log })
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
        let miss = |at: usize| block[at].wrapping_sub(samples.predict(|distance| block[at - distance as usize])) as i8;
        let bits: u32 = points.map(|at| u8::BITS - miss(at).unsigned_abs().leading_zeros()).sum();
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

/// The count of strides at which the block differs least from itself, as an image does from one row to the next.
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
    tally_log: u8,
    model: &'a mut DenseModel,
    steps: &'a mut Steps,
}

impl Trial<'_> {
    /// What some of the block costs as literals, for a new model that has seen as much again.
    fn bits(&mut self, profile: DenseProfile) -> Result<u64> {
        let Self { text, window_bytes, .. } = *self;
        self.model.restart();
        self.model.prepare()?;
        self.model.open(Opening { profile, tally_log: self.tally_log })?;
        let spacing = (text.end() - self.start) as usize / TRIAL_PIECES;
        let length = TRIAL_PIECE_BYTES.min(spacing) / 2;
        let (ordinals, phrases, mut bits) = (&Ordinals::default(), &[Phrase::literals(length as u32)], 0);
        for half in 0..2 {
            bits = 0;
            for piece in 0..TRIAL_PIECES {
                self.steps.truncate(0);
                self.steps.reserve(3 * length + 1, 0)?;
                let start = self.start + (piece * spacing + spacing / 2 - length + half * length) as u64;
                dispatch(WriteDense {
                    model: self.model,
                    ordinals,
                    steps: self.steps,
                    text,
                    start,
                    window_bytes,
                    phrases,
                });
                bits += self.steps.bits_from(0);
            }
        }
        Ok(bits)
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;
    use crate::coding::{Records, dense::Dense};

    #[test]
    fn short_blocks_of_smooth_text_are_not_each_put_on_trial() {
        const BYTES: usize = 256 << 10;
        for byte_at in [|_| 0, |at: usize| (at / 64) as u8, |at: usize| [at / 512, 7][at % 2] as u8] {
            let (bytes, mut verdict): (Vec<u8>, _) = ((0..BYTES).map(byte_at).collect(), Verdict::default());
            let is_tried = |&start: &usize| {
                let (text, mut steps) = (Text { bytes: &bytes[..start + SAMPLES_BYTES], start: 0 }, Steps::default());
                opening(text, start as u64, Dense.header(None), &mut verdict, &mut DenseModel::default(), &mut steps)
                    .unwrap();
                steps.len() > 0
            };
            assert_eq!((0..BYTES).step_by(SAMPLES_BYTES).filter(is_tried).count() as u64, BYTES as u64 / VERDICT_BYTES);
        }
    }
}
