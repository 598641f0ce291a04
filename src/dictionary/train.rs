//! Training a dictionary: choose its text, count what the other samples do with it, and weigh those counts.
//!
//! Each step sees only samples that the step before has not put into the dictionary, as every later record will be. A
//! model that coded the text's own samples would trust matches too much, and weights that met samples which the tallies
//! have counted would trust the tallies too much.

mod text;

use crate::dictionary::Dictionary;
use crate::encode::BareEncoder;
use crate::error::{Error, Result};
use crate::format::dense::{DenseProfile, TrainedModel};
use crate::format::dictionary::{DictionaryFile, FRAMING_BYTES};
use crate::format::model::State;
use crate::simd::hash_word;
use crate::{Options, memory};

/// Longer samples are cut into pieces.
const PIECE_BYTES: usize = 4 << 10;
/// A piece counts as this much more, so that tiny ones are bounded in number too.
const PIECE_OVERHEAD_BYTES: u64 = 32;
/// The text is chosen from about this much of the samples, or from four times its size.
const POOL_BYTES: u64 = 16 << 20;
/// The model counts about this much. More would not fit in its file.
const COUNTED_BYTES: usize = 8 << 20;
const COUNTING_TALLY_LOG: u8 = 20;
/// One piece in this many, from the end, is kept for weighing.
const WEIGHING_SHARE: usize = 8;
/// One piece in this many is counted as level 1 cuts it, or the model would all but rule out its phrases.
const QUICK_SHARE: usize = 8;
/// The model takes three times the text, within these bounds. A larger table would outgrow the caches.
const MODEL_BYTES: [usize; 2] = [24 << 10, 192 << 10];

impl Dictionary {
    /// Trains a dictionary with up to `text_bytes` of text on `samples`, each of which is like one record or message.
    ///
    /// 64 KiB of text and a few thousand samples suit most data. The model adds up to three times the text, though at
    /// most 192 KiB. The same samples in the same order give the same dictionary. If they change over time, put the
    /// newest last. Of more than about 16 MiB, an even selection is used, so time and memory are bounded.
    ///
    /// # Errors
    /// [`InvalidOption`](crate::ErrorKind::InvalidOption) if no sample has a byte, or if `text_bytes` is above
    /// [`MAX_TEXT_BYTES`](Self::MAX_TEXT_BYTES).
    pub fn train(samples: &[impl AsRef<[u8]>], text_bytes: usize) -> Result<Self> {
        Self::train_with_progress(samples, text_bytes, |_| {})
    }

    /// As [`train`](Self::train), and tells `progress` often what share of the work is done, from 0 to 1.
    ///
    /// # Errors
    /// As for [`train`](Self::train).
    pub fn train_with_progress(
        samples: &[impl AsRef<[u8]>],
        text_bytes: usize,
        mut progress: impl FnMut(f64),
    ) -> Result<Self> {
        Self::check_text_bytes(text_bytes)?;
        train(&pool(samples, text_bytes)?, text_bytes, &mut progress)
    }
}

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

fn train(pieces: &[&[u8]], text_bytes: usize, progress: &mut dyn FnMut(f64)) -> Result<Dictionary> {
    progress(0.0);
    let early = pieces.len() - pieces.len() / WEIGHING_SHARE;
    let chosen = text::choose(&pieces[..early], text_bytes)?;
    let text = text::join(pieces, &chosen, text_bytes)?;
    // Where samples are scarce, half of them are left out of the text until the model is trained.
    let mut trial_chosen = chosen;
    trial_chosen.truncate(early / 2);
    let trial_text = text::join(pieces, &trial_chosen, text_bytes)?;
    trial_chosen.sort_unstable();
    let others = (0..early).filter(|index| trial_chosen.binary_search(index).is_err());
    let counted = shuffled(pieces, others, COUNTED_BYTES)?;
    let weighed = shuffled(pieces, early..pieces.len(), COUNTED_BYTES / WEIGHING_SHARE)?;

    let (steps, mut done) = (counted.len() + 2 * weighed.len(), 0);
    let mut step = || {
        done += 1;
        progress(f64::from(done) / steps as f64);
    };
    let model_bytes = (3 * text_bytes).clamp(MODEL_BYTES[0], MODEL_BYTES[1]) - FRAMING_BYTES;
    let assemble = |text: &[u8], weigher: &mut BareEncoder, counter: Option<&mut BareEncoder>| {
        let weighed = &*weigher.model();
        let counted = counter.map_or(weighed, |counter| counter.model());
        Dictionary::from_bytes(&DictionaryFile::write(text, |file| {
            TrainedModel::write(weighed, counted, model_bytes, file)
        })?)
    };
    let encoder = |dictionary: Dictionary| BareEncoder::new(&Options::messages().with_dictionary(dictionary));
    let trial = Dictionary::from_text(&trial_text)?;
    let mut quick = BareEncoder::new(&Options::messages().with_level(1)?.with_dictionary(trial.clone()));
    let mut turns = (0..QUICK_SHARE).rev().cycle();
    let mut count = |counter: &mut BareEncoder, piece: &[u8]| {
        counter.model().state = State::START;
        if turns.next() != Some(0) {
            return counter.code(piece);
        }
        std::mem::swap(counter.model(), quick.model());
        quick.code(piece).map(|()| std::mem::swap(counter.model(), quick.model()))
    };

    let mut counter = encoder(trial);
    let bytes: usize = pieces.iter().map(|piece| piece.len()).sum();
    let tally_log = (bytes.ilog2() as u8 + 4).clamp(*TrainedModel::TALLY_LOGS.end(), COUNTING_TALLY_LOG);
    counter.model().start_training(tally_log)?;
    counted.iter().try_for_each(|piece| count(&mut counter, piece).map(|()| step()))?;

    let mut weigher = encoder(assemble(&trial_text, &mut counter, None)?);
    weigher.model().rewind(DenseProfile::Rich)?;
    for piece in &weighed {
        weigher.model().rewind_tallies();
        weigher.code(piece)?;
        step();
    }
    weighed.iter().try_for_each(|piece| count(&mut counter, piece).map(|()| step()))?;
    assemble(&text, &mut weigher, Some(&mut counter))
}
