//! A dictionary's file: its text, its model, and a checksum that is also its id.

use alloc::vec::Vec;

use crate::coding::{FileFields, PreparedDictionary};
use crate::error::{Cause, Error, Result};
use crate::frame::{CHECKSUM_BYTES, Checksum, Coding, DICTIONARY_MAGIC as MAGIC};
use crate::memory::{self, Growth};

/// The version says which coding the file's model is for.
const DENSE_VERSION: u8 = 1;
const LIGHT_VERSION: u8 = 2;
/// The size of a file without its text and its model.
pub const FRAMING_BYTES: usize = MAGIC.len() + 1 + size_of::<u32>() + CHECKSUM_BYTES;

/// Verifies a dictionary file, and returns its id and its contents.
pub fn parse(bytes: &[u8]) -> Result<(u32, PreparedDictionary)> {
    let mut fields = FileFields(bytes.strip_prefix(&MAGIC).ok_or(Error::of(Cause::NotADictionary))?);
    let read = match fields.array()? {
        [DENSE_VERSION] => PreparedDictionary::read,
        [LIGHT_VERSION] => PreparedDictionary::read_light,
        [version] => return Err(Error::of(Cause::DictionaryVersion { version })),
    };
    let mut rest = FileFields(fields.bytes(fields.0.len().saturating_sub(CHECKSUM_BYTES))?);
    let claimed = fields.array()?;
    if Checksum::default().then(&bytes[..bytes.len() - CHECKSUM_BYTES]).to_bytes() != claimed {
        return Err(Error::dictionary_file("its checksum does not match"));
    }
    let text_bytes = u32::from_le_bytes(rest.array()?) as usize;
    if text_bytes > PreparedDictionary::MAX_TEXT_BYTES {
        return Err(Error::dictionary_file("its text is too long"));
    }
    Ok((u32::from_le_bytes(claimed), read(rest.bytes(text_bytes)?, rest.0)?))
}

/// Makes a dictionary file from `text` and a model for `coding`, which `write_model` appends.
pub fn write(coding: Coding, text: &[u8], write_model: impl FnOnce(&mut Vec<u8>) -> Result<()>) -> Result<Vec<u8>> {
    let (mut file, version) = (Vec::new(), if coding == Coding::Light { LIGHT_VERSION } else { DENSE_VERSION });
    for field in [&MAGIC[..], &[version], &(text.len() as u32).to_le_bytes(), text] {
        memory::append(&mut file, field, Growth::Exact)?;
    }
    write_model(&mut file)?;
    let checksum = Checksum::default().then(&file);
    memory::append(&mut file, &checksum.to_bytes(), Growth::Exact)?;
    Ok(file)
}
