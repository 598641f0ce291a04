//! A dictionary's file: its text, its model, and a checksum that is also its id.

use super::dense::{SharedText, TrainedModel};
use super::frame::{CHECKSUM_BYTES, Checksum};
use crate::error::{Error, Result};
use crate::memory;

pub const MAGIC: [u8; 4] = *b"\xADMLD";
const VERSION: u8 = 1;
/// What a file takes beside its text and its model.
pub const FRAMING_BYTES: usize = MAGIC.len() + 1 + size_of::<u32>() + CHECKSUM_BYTES;

fn too_short() -> Error {
    Error::dictionary_file("it ends too early")
}

/// The fields of a file that are yet to be read.
pub struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8]> {
        self.0.split_off(..count).ok_or_else(too_short)
    }

    pub fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        self.bytes(N).map(|bytes| std::array::from_fn(|at| bytes[at]))
    }

    pub fn shorts<const N: usize>(&mut self) -> Result<[i16; N]> {
        self.bytes(2 * N).map(|bytes| std::array::from_fn(|at| i16::from_le_bytes(bytes.as_chunks().0[at])))
    }
}

/// All that a file says.
#[derive(Debug)]
pub struct DictionaryFile {
    pub id: u32,
    pub text: SharedText,
    pub model: TrainedModel,
}

impl DictionaryFile {
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let mut fields = Fields(bytes.strip_prefix(&MAGIC).ok_or_else(Error::not_a_dictionary)?);
        let [version] = fields.array()?;
        if version != VERSION {
            return Err(Error::dictionary_version(version));
        }
        let (rest, &claimed) = fields.0.split_last_chunk().ok_or_else(too_short)?;
        if Checksum::default().then(&bytes[..bytes.len() - CHECKSUM_BYTES]).to_bytes() != claimed {
            return Err(Error::dictionary_file("its checksum does not match"));
        }
        let mut fields = Fields(rest);
        let text_bytes = u32::from_le_bytes(fields.array()?) as usize;
        if text_bytes > SharedText::MAX_BYTES {
            return Err(Error::dictionary_file("its text is too long"));
        }
        let (text, model) = (fields.bytes(text_bytes)?, TrainedModel::read(&mut fields)?);
        if !fields.0.is_empty() {
            return Err(Error::dictionary_file("bytes are left over after its model"));
        }
        Ok(Self { id: u32::from_le_bytes(claimed), text: SharedText::new(text)?, model })
    }

    /// The file of `text` and of the model that `write_model` appends.
    pub fn write(text: &[u8], write_model: impl FnOnce(&mut Vec<u8>) -> Result<()>) -> Result<Vec<u8>> {
        let mut file = Vec::new();
        for field in [&MAGIC[..], &[VERSION], &(text.len() as u32).to_le_bytes(), text] {
            memory::append(&mut file, field, 0)?;
        }
        write_model(&mut file)?;
        let checksum = Checksum::default().then(&file);
        memory::append(&mut file, &checksum.to_bytes(), 0)?;
        Ok(file)
    }
}
