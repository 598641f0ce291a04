//! Training from the public side. It lies here because the samples are parsed as the levels would parse them.

use super::plan::Plan;
use crate::coding::{DEFAULT_RECORDS, Primer, Records};
use crate::dictionary::Dictionary;
use crate::error::Result;
use crate::options::DEFAULT_LEVEL;
use crate::parse::BlockParser;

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
        let parser = |primer: &Primer, is_hasty| {
            let level = if is_hasty { 1 } else { DEFAULT_LEVEL };
            BlockParser::new(
                &Plan::for_bare_blocks(DEFAULT_RECORDS.header(None), level, primer.is_trained()),
                Some(primer.text.clone()),
            )
        };
        Self::train_on(samples, text_bytes, &DEFAULT_RECORDS, &parser, &mut progress)
    }
}
