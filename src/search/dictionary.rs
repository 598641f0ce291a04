//! A dictionary's text, which lies just before position 0 of every frame and record that uses it, and is never copied.

use std::sync::{Mutex, OnceLock};

use super::hashes::SharedHashes;
use crate::error::Result;
use crate::index::FrozenLayer;
use crate::memory;

/// The text and its finders. Each is built when an encoder first needs it, and then serves them all.
#[derive(Debug, Default)]
pub struct DictionaryText {
    bytes: Vec<u8>,
    building: Mutex<()>,
    layer: OnceLock<FrozenLayer>,
    hashes: OnceLock<SharedHashes>,
}

impl DictionaryText {
    pub fn new(bytes: &[u8]) -> Result<Self> {
        let mut text = Self::default();
        memory::append(&mut text.bytes, bytes, 0).map(|()| text)
    }

    #[inline(always)]
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub fn layer(&self) -> Result<&FrozenLayer> {
        built(&self.building, &self.layer, || FrozenLayer::new(&self.bytes))
    }

    pub fn hashes(&self) -> Result<&SharedHashes> {
        built(&self.building, &self.hashes, || SharedHashes::new(&self.bytes))
    }
}

/// Builds a value once, while other threads wait. A failure is not kept, so that a later call may succeed.
fn built<'a, T>(building: &Mutex<()>, cell: &'a OnceLock<T>, build: impl FnOnce() -> Result<T>) -> Result<&'a T> {
    if let Some(value) = cell.get() {
        return Ok(value);
    }
    let _turn = building.lock();
    match cell.get() {
        Some(value) => Ok(value),
        None => build().map(|value| cell.get_or_init(|| value)),
    }
}

/// What a match at `distance` from `position` can copy of a `dictionary`'s text: nothing, unless it starts there.
#[inline(always)]
pub fn shared_source(dictionary: &[u8], position: usize, distance: u32) -> &[u8] {
    let back = (distance as usize).saturating_sub(position);
    dictionary.get(dictionary.len().wrapping_sub(back)..).unwrap_or_default()
}
