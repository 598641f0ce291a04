//! A dictionary, prepared for coding. It is built once, and shared by all encoders and decoders that use it.

use alloc::sync::Arc;

use super::dense::{DictionaryRanks, TrainedModel};
use super::file_fields::FileFields;
use super::light::PresetTables;
use crate::error::{Error, Result};
use crate::frame::Coding;
use crate::search::DictionaryText;

/// A dictionary's text, which any coding can use, and the tables that each coding keeps with it.
#[derive(Debug)]
pub struct PreparedDictionary {
    pub text: Arc<DictionaryText>,
    pub(super) ranks: DictionaryRanks,
    pub(super) model: Arc<TrainedModel>,
    pub(super) preset_tables: Option<Arc<PresetTables>>,
}

impl PreparedDictionary {
    pub const MAX_TEXT_BYTES: usize = DictionaryRanks::MAX_BYTES;
    /// The stored form of an untrained model.
    pub const NO_MODEL: &[u8] = &[0];

    /// Reads the dense `model` that follows `text` in a dictionary's file.
    pub fn read(text: &[u8], model: &[u8]) -> Result<Self> {
        let mut fields = FileFields(model);
        let model = Arc::new(TrainedModel::read(&mut fields)?);
        if !fields.0.is_empty() {
            return Err(Error::dictionary_file("bytes are left over after its model"));
        }
        Ok(Self {
            text: Arc::new(DictionaryText::new(text)?),
            ranks: DictionaryRanks::new(text)?,
            model,
            preset_tables: None,
        })
    }

    /// Reads the light `model` that follows `text` in a dictionary's file.
    pub fn read_light(text: &[u8], model: &[u8]) -> Result<Self> {
        Ok(Self { preset_tables: Some(Arc::new(PresetTables::read(model)?)), ..Self::read(text, Self::NO_MODEL)? })
    }

    /// The coding that it was trained for. An untrained dictionary counts as dense.
    pub fn coding(&self) -> Coding {
        if self.preset_tables.is_some() { Coding::Light } else { Coding::Dense }
    }

    /// The most heap that it takes, not counting the match finders for its text.
    pub fn memory(&self) -> usize {
        let (text_bytes, preset_tables) = (self.text.bytes().len(), self.preset_tables.as_deref());
        text_bytes
            + DictionaryRanks::memory(text_bytes)
            + self.model.memory()
            + preset_tables.map_or(0, PresetTables::memory)
    }

    /// Whether it holds a trained model for the dense coding.
    pub fn is_trained(&self) -> bool {
        self.model.is_trained()
    }
}
