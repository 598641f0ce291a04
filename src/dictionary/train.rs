//! Training a dictionary: choose its text, count what the other samples do with it, and weigh those counts.
//!
//! Each step sees only samples that the step before has not put into the dictionary, as every later record will be. A
//! model that coded the text's own samples would trust matches too much, and weights that met samples which the tallies
//! have counted would trust the tallies too much.

use alloc::vec::Vec;

use super::{Dictionary, cover, file};
use crate::coding::{Lesson, Primer, Records};
use crate::error::{Error, Result};
use crate::memory;
use crate::parse::BlockParser;
use crate::simd::hash_word;

/// Longer samples are cut into pieces.
const PIECE_BYTES: usize = 4 << 10;
/// A piece counts as this much more, so that tiny ones are bounded in number too.
const PIECE_OVERHEAD_BYTES: u64 = 32;
/// The text is chosen from about this much of the samples, or from four times its size.
const POOL_BYTES: u64 = 16 << 20;
/// The model counts about this much. More would not fit in its file.
const COUNTED_BYTES: usize = 8 << 20;
/// One piece in this many, from the end, is kept for weighing.
const WEIGHING_SHARE: usize = 8;
/// The model takes three times the text, within these bounds. A larger table would outgrow the caches.
const MODEL_BYTES: [usize; 2] = [24 << 10, 192 << 10];

/// A number that looks random, and is the same every time.
fn lot(index: usize) -> u64 {
    let hash = hash_word(index as u64 + 1, 8);
    hash_word(hash ^ hash >> 29, 8)
}

/// An even selection of the samples' pieces, in order.
fn pool(samples: &[impl AsRef<[u8]>], text_bytes: usize) -> Result<Vec<&[u8]>> {
    let pieces = || samples.iter().flat_map(|sample| sample.as_ref().chunks(PIECE_BYTES));
    let total: u64 = pieces().map(|piece| piece.len() as u64 + PIECE_OVERHEAD_BYTES).sum();
    let (wanted, mut pool) = (POOL_BYTES.max(4 * text_bytes as u64), Vec::new());
    for (_, piece) in pieces().enumerate().filter(|&(index, _)| (lot(index) >> 8) % total.max(1) < wanted) {
        let len = pool.len() + 1;
        memory::grow(&mut pool, len, usize::MAX)?;
        pool.push(piece);
    }
    if pool.is_empty() { Err(Error::no_samples()) } else { Ok(pool) }
}

/// The pieces at `indices` in a mixed order, up to about `bytes` of them.
fn shuffled<'a>(pieces: &[&'a [u8]], indices: impl Iterator<Item = usize>, bytes: usize) -> Result<Vec<&'a [u8]>> {
    let (mut order, mut taken, mut total) = (Vec::new(), Vec::new(), 0);
    memory::grow(&mut order, pieces.len(), 0)?;
    order.extend(indices);
    order.sort_unstable_by_key(|&index| lot(index));
    memory::grow(&mut taken, order.len(), 0)?;
    taken.extend(order.iter().map(|&index| pieces[index]).take_while(|piece| {
        total += piece.len();
        total <= bytes
    }));
    Ok(taken)
}

impl Dictionary {
    /// Trains for the coding of `records`. The last two arguments are as in a [`Lesson`].
    pub(crate) fn train_on(
        samples: &[impl AsRef<[u8]>],
        text_bytes: usize,
        records: &dyn Records,
        parser: &dyn Fn(&Primer, bool) -> Result<BlockParser>,
        progress: &mut dyn FnMut(f64),
    ) -> Result<Self> {
        Self::check_text_bytes(text_bytes)?;
        let pieces = &pool(samples, text_bytes)?;
        progress(0.0);
        let early = pieces.len() - pieces.len() / WEIGHING_SHARE;
        let chosen = cover::choose(&pieces[..early], text_bytes)?;
        let text = cover::join(pieces, &chosen, text_bytes)?;
        // Where samples are scarce, half of them are left out of the text until the model is trained.
        let mut trial_chosen = chosen;
        trial_chosen.truncate(early / 2);
        let trial_text = cover::join(pieces, &trial_chosen, text_bytes)?;
        trial_chosen.sort_unstable();
        let others = (0..early).filter(|index| trial_chosen.binary_search(index).is_err());
        let counted = shuffled(pieces, others, COUNTED_BYTES)?;
        let weighed = shuffled(pieces, early..pieces.len(), COUNTED_BYTES / WEIGHING_SHARE)?;

        let lesson = Lesson {
            text: &trial_text,
            counted: &counted,
            weighed: &weighed,
            sample_bytes: pieces.iter().map(|piece| piece.len()).sum(),
            model_bytes: (3 * text_bytes).clamp(MODEL_BYTES[0], MODEL_BYTES[1]) - file::FRAMING_BYTES,
            parser,
            progress,
        };
        Self::from_bytes(&file::write(&text, |file| records.train(lesson, file))?)
    }
}
