//! What the encoder and the decoder both have before the first byte: a dictionary's text, and preset tables.

use alloc::{sync::Arc, vec::Vec};

use super::preset_tables::PresetTables;
use crate::coding::PreparedDictionary;
use crate::error::Result;
use crate::search::DictionaryText;
use crate::sync::Lazy;

#[derive(Clone, Debug, Default)]
pub struct SharedData {
    pub text: Option<Arc<DictionaryText>>,
    /// The preset tables of a dictionary that was trained for the light coding.
    pub trained: Option<Arc<PresetTables>>,
    /// Without trained tables, records use the built-in preset tables, and frames have none.
    pub is_for_records: bool,
}

impl SharedData {
    pub fn of(prepared: Option<&Arc<PreparedDictionary>>, is_for_records: bool) -> Self {
        let (text, trained) = (prepared.map(|it| it.text.clone()), prepared.and_then(|it| it.preset_tables.clone()));
        Self { text, trained, is_for_records }
    }

    #[inline(always)]
    pub fn dictionary(&self) -> &[u8] {
        self.text.as_deref().map_or(&[], DictionaryText::bytes)
    }

    #[inline(always)]
    pub fn presets(&self) -> Result<&PresetTables> {
        static NONE: PresetTables = PresetTables::new(Vec::new());
        static BUILT_IN: Lazy<PresetTables> = Lazy::new();
        match &self.trained {
            Some(presets) => Ok(presets),
            // `docs/format-light.md` prints this file, and says how it was made. The tests of 0.3.0 include it by this name.
            None if self.is_for_records => BUILT_IN.get(|| PresetTables::read(include_bytes!("stock.bin"))),
            None => Ok(&NONE),
        }
    }
}
