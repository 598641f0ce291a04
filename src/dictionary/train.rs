//! Training a dictionary, in three steps: choose the text, count statistics by compressing other samples with that text, and
//! fit the model's weights.
//!
//! The text consists of the samples that cover the most recurring strings. A dense model keeps the statistics that are used most
//! for their size. A light model fits Huffman codes to the counts, and then counts again with the prices of those codes.
//!
//! Each step uses samples that the earlier steps have not seen, because real records will be unseen too. A model trained on the
//! samples in the text would trust matches too much. Likewise, weights fitted on the samples that were counted would trust
//! those counts too much.

use alloc::vec::Vec;

use super::handle::Dictionary;
use super::{cover, file};
use crate::coding::{ParserLevel, PreparedDictionary, Records, TrainingSet};
use crate::error::{Cause, Error, Result};
use crate::memory::{self, Growth};
use crate::parse::BlockParser;

/// Longer samples are split into pieces.
const PIECE_BYTES: usize = 4 << 10;
/// Each piece counts as this much longer, which also bounds the number of tiny pieces.
const PIECE_OVERHEAD_BYTES: u64 = 32;
/// The text is chosen from about this much of the samples, or from four times the text's size if that is more.
const POOL_BYTES: u64 = 16 << 20;
/// Statistics are counted on about this much of the samples. Those of more would not fit in the model.
const COUNTED_BYTES: usize = 4 << 20;
/// One piece in this many is held back for fitting the weights.
const WEIGHING_SHARE: usize = 8;
/// The model is three times the size of the text, within these bounds. A larger one would outgrow the processor's caches.
const MODEL_BYTES: [usize; 2] = [24 << 10, 192 << 10];
/// The approximate fraction of the time that choosing the text takes, for reporting progress.
const TEXT_SHARE: f64 = 0.2;

/// The two uses of pseudorandom numbers. They are independent of each other, and of any pattern in the samples' order.
#[derive(Clone, Copy)]
enum Draw {
    Pool = 1,
    Order = 2,
}

/// A pseudorandom number that depends only on the arguments, so that training is reproducible.
fn random(index: usize, draw: Draw) -> u64 {
    let mix = |word: u64| (word ^ word >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    mix(mix(mix(4 * index as u64 + draw as u64))) >> 8
}

/// A uniform random sample of the samples' pieces, in their original order.
fn pool(samples: &[impl AsRef<[u8]>], text_bytes: usize) -> Result<Vec<&[u8]>> {
    let pieces = || samples.iter().flat_map(|sample| sample.as_ref().chunks(PIECE_BYTES));
    let total: u64 = pieces().map(|piece| piece.len() as u64 + PIECE_OVERHEAD_BYTES).sum();
    let (wanted, mut pool) = (POOL_BYTES.max(4 * text_bytes as u64), Vec::new());
    for (_, piece) in pieces().enumerate().filter(|&(index, _)| random(index, Draw::Pool) % total.max(1) < wanted) {
        memory::push(&mut pool, piece)?;
    }
    if pool.is_empty() { Err(Error::of(Cause::NoSamples)) } else { Ok(pool) }
}

/// The pieces in a pseudorandom order.
fn shuffled<'a>(pieces: &[&'a [u8]]) -> Result<Vec<&'a [u8]>> {
    let (mut order, mut mixed) = (Vec::new(), Vec::new());
    memory::grow(&mut order, pieces.len(), Growth::Exact)?;
    order.extend(0..pieces.len());
    order.sort_unstable_by_key(|&index| random(index, Draw::Order));
    memory::grow(&mut mixed, pieces.len(), Growth::Exact)?;
    mixed.extend(order.iter().map(|&index| pieces[index]));
    Ok(mixed)
}

/// The leading `pieces` that fit in `bytes`.
fn first<'a>(pieces: impl Iterator<Item = &'a [u8]>, mut bytes: usize) -> Result<Vec<&'a [u8]>> {
    let mut taken = Vec::new();
    for piece in pieces {
        let Some(left) = bytes.checked_sub(piece.len()) else { break };
        memory::push(&mut taken, piece)?;
        bytes = left;
    }
    Ok(taken)
}

impl Dictionary {
    /// Trains for the coding of `records`. The last two arguments are as in a [`TrainingSet`].
    pub(crate) fn train_on(
        samples: &[impl AsRef<[u8]>],
        text_bytes: usize,
        records: &dyn Records,
        parser: &dyn Fn(&PreparedDictionary, ParserLevel) -> Result<BlockParser>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Self> {
        Self::check_text_bytes(text_bytes)?;
        let pieces = shuffled(&pool(samples, text_bytes)?)?;
        progress(0.0);
        let (weighed, others) = pieces.split_at(pieces.len() / WEIGHING_SHARE);
        let chosen = cover::choose(others, text_bytes, &mut |share| progress(TEXT_SHARE * share))?;
        let text = cover::join(others, &chosen, text_bytes)?;
        // Where samples are scarce, half of them are left out of the text until the model is trained.
        let mut trial_chosen = chosen;
        trial_chosen.truncate(others.len() / 2);
        let trial_text = cover::join(others, &trial_chosen, text_bytes)?;
        trial_chosen.sort_unstable();
        let counted = (0..others.len()).filter(|index| trial_chosen.binary_search(index).is_err());
        let counted = first(counted.map(|index| others[index]), COUNTED_BYTES)?;
        let weighed = first(weighed.iter().copied(), COUNTED_BYTES / WEIGHING_SHARE)?;

        let training = TrainingSet {
            text: &trial_text,
            counted: &counted,
            weighed: &weighed,
            sample_bytes: pieces.iter().map(|piece| piece.len()).sum(),
            model_bytes: (3 * text_bytes).clamp(MODEL_BYTES[0], MODEL_BYTES[1]) - file::FRAMING_BYTES,
            parser,
            progress: &mut |share| progress(TEXT_SHARE + (1.0 - TEXT_SHARE) * share),
        };
        Self::from_bytes(&file::write(records.header(None).coding, &text, |file| records.train(training, file))?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_order_keeps_a_kind_out_of_the_pool_or_of_those_that_are_weighed() {
        const COUNT: usize = 1 << 20;
        let orders: [fn(usize) -> bool; 5] =
            [|at| at % 2 == 1, |at| at % 8 == 7, |at| at % 100 == 0, |at| at >= COUNT / 8 * 7, |at| at / 999 % 5 == 0];
        for is_rare in orders {
            let samples = Vec::from_iter((0..COUNT).map(|at| &[[0; 32], [1; 32]][usize::from(is_rare(at))]));
            let share = (0..COUNT).filter(|&at| is_rare(at)).count() as f64 / COUNT as f64;
            let pieces = shuffled(&pool(&samples, 0).unwrap()).unwrap();
            assert!(pieces.len() < COUNT / 3);
            for drawn in [&pieces[..], &pieces[..pieces.len() / WEIGHING_SHARE]] {
                let (rare, fair) = (drawn.iter().filter(|piece| piece[0] == 1).count(), share * drawn.len() as f64);
                assert!((rare as f64 - fair).abs() < 4.0 * fair.sqrt(), "{rare} for {fair}");
            }
        }
    }
}
