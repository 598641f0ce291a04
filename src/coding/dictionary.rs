//! A dictionary as the codings see it.

use alloc::sync::Arc;

use super::dense::{DictionaryRanks, TrainedModel};
use super::light::PresetTables;
use crate::error::{Error, Result};
use crate::frame::Coding;
use crate::search::DictionaryText;

/// A dictionary's text, which serves any coding, and what each keeps beside it.
#[derive(Debug)]
pub struct PreparedDictionary {
    pub text: Arc<DictionaryText>,
    pub(super) ranks: DictionaryRanks,
    pub(super) model: Arc<TrainedModel>,
    pub(super) preset_tables: Option<Arc<PresetTables>>,
}

impl PreparedDictionary {
    pub const MAX_TEXT_BYTES: usize = DictionaryRanks::MAX_BYTES;
    /// What a file has for a model that has learnt nothing.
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

    /// The same for a light one.
    pub fn read_light(text: &[u8], model: &[u8]) -> Result<Self> {
        Ok(Self { preset_tables: Some(Arc::new(PresetTables::read(model)?)), ..Self::read(text, Self::NO_MODEL)? })
    }

    /// The coding that it was trained for, if that is not the dense one.
    pub fn coding(&self) -> Coding {
        if self.preset_tables.is_some() { Coding::Light } else { Coding::Dense }
    }

    /// The most heap that it takes, without the finders of its text.
    pub fn memory(&self) -> usize {
        let (text_bytes, preset_tables) = (self.text.bytes().len(), self.preset_tables.as_deref());
        text_bytes
            + DictionaryRanks::memory(text_bytes)
            + self.model.memory()
            + preset_tables.map_or(0, PresetTables::memory)
    }

    /// Whether the dense coding has a model in it.
    pub fn is_trained(&self) -> bool {
        self.model.is_trained()
    }
}

/// The fields of a dictionary's file that are yet to be read.
pub struct FileFields<'a>(pub &'a [u8]);

impl<'a> FileFields<'a> {
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(|| Error::dictionary_file("it ends too early"))
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.bytes(N).map(|bytes| core::array::from_fn(|at| bytes[at]))
    }

    pub fn shorts<const N: usize>(&mut self) -> Result<[i16; N]> {
        self.bytes(2 * N).map(|bytes| core::array::from_fn(|at| i16::from_le_bytes(bytes.as_chunks().0[at])))
    }
}
