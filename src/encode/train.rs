//! The public methods that train a dictionary.
//!
//! They are here, and not in `dictionary/`, because training parses the samples with the encoder's own levels.

use super::levels::{DictionaryKind, Use};
use super::plan::Plan;
use crate::coding::{ParserLevel, PreparedDictionary};
use crate::dictionary::Dictionary;
use crate::error::{Error, Result};
use crate::frame::Coding;
use crate::frame::record::DEFAULT_CODING;
use crate::options::DEFAULT_LEVEL;
use crate::parse::BlockParser;

impl Dictionary {
    /// Trains a dictionary with up to `text_bytes` of text on `samples`, each of which is like one record or message.
    ///
    /// 64 KiB of text and a few thousand samples suit most data. The model adds up to three times the text, though at
    /// most 192 KiB. The same samples in the same order give the same dictionary, and another order an equally good one. If the
    /// samples exceed about 16 MiB, a random subset is used, which bounds time and memory. The model is for the
    /// [dense](Coding::Dense) coding.
    ///
    /// # Errors
    /// [`InvalidOption`](crate::ErrorKind::InvalidOption) if no sample has a byte, or if `text_bytes` is above
    /// [`MAX_TEXT_BYTES`](Self::MAX_TEXT_BYTES).
    pub fn train(samples: &[impl AsRef<[u8]>], text_bytes: usize) -> Result<Self> {
        Self::train_with_progress(samples, text_bytes, |_| {})
    }

    /// As [`train`](Self::train), and often calls `progress` with the share of the work that is done, from 0 to 1.
    ///
    /// # Errors
    /// As for [`train`](Self::train).
    pub fn train_with_progress(
        samples: &[impl AsRef<[u8]>],
        text_bytes: usize,
        progress: impl FnMut(f64),
    ) -> Result<Self> {
        Self::train_for_with_progress(DEFAULT_CODING, samples, text_bytes, progress)
    }

    /// As [`train`](Self::train), with a model for `coding`. The text can be used with any coding that takes a dictionary.
    ///
    /// The model of the [light](Coding::Light) coding takes a few KiB, and mlz 0.2 cannot read its file.
    ///
    /// ```
    /// let rows: Vec<_> = (0..300).map(|id| format!(r#"{{"id":{id},"state":"shipped"}}"#)).collect();
    /// let dictionary = mlz::Dictionary::train_for(mlz::Coding::Light, &rows, 4096)?;
    /// assert_eq!(mlz::Options::new().with_dictionary(dictionary).coding(), mlz::Coding::Light);
    /// # Ok::<(), mlz::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`train`](Self::train), and for the [plain](Coding::Plain) coding, which takes no dictionary.
    pub fn train_for(coding: Coding, samples: &[impl AsRef<[u8]>], text_bytes: usize) -> Result<Self> {
        Self::train_for_with_progress(coding, samples, text_bytes, |_| {})
    }

    /// As [`train_for`](Self::train_for), and often calls `progress` with the share of the work that is done, from 0 to 1.
    ///
    /// # Errors
    /// As for [`train_for`](Self::train_for).
    pub fn train_for_with_progress(
        coding: Coding,
        samples: &[impl AsRef<[u8]>],
        text_bytes: usize,
        mut progress: impl FnMut(f64),
    ) -> Result<Self> {
        let records = coding
            .records()
            .ok_or_else(|| Error::misuse("this coding takes no dictionary; the dense and the light one do"))?;
        let parser = |prepared: &PreparedDictionary, level| {
            let level = match level {
                ParserLevel::Fastest => 1,
                ParserLevel::Default => DEFAULT_LEVEL,
                ParserLevel::Thorough => DEFAULT_LEVEL + 1,
            };
            let plan = Plan::for_records(Use::ShortRecord, records.header(None), level, DictionaryKind::TextAndModel);
            BlockParser::new(&plan.parse, Some(prepared.text.clone()))
        };
        Self::train_on(samples, text_bytes, records, &parser, &mut progress)
    }
}
