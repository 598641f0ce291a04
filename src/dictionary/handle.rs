//! The public [`Dictionary`].

use alloc::{sync::Arc, vec::Vec};
use core::fmt;

use super::file;
use crate::coding::PreparedDictionary;
use crate::error::{Cause, Error, Result};
use crate::frame::record::DEFAULT_CODING;
use crate::frame::{Coding, FrameHeader, Parsed};
use crate::memory::{self, Growth};

/// Text and a trained model that both sides know in advance, so that even the first bytes compress well.
///
/// Pass it to [`Options::with_dictionary`](crate::Options::with_dictionary), for frames or for [records](crate::record).
/// Clones share their memory, across threads too. **A dictionary holds some of its samples word for word**, so keep it as
/// secret as they are.
///
/// ```
/// let rows: Vec<_> = (0..300).map(|id| format!(r#"{{"id":{id},"state":"shipped","items":{}}}"#, id % 7)).collect();
/// let stored = mlz::Dictionary::train(&rows, 4096)?.to_bytes();
///
/// let dictionary = mlz::Dictionary::from_bytes(&stored)?;
/// let options = mlz::Options::messages().with_dictionary(dictionary.clone());
/// let packed = mlz::compress_with(rows[7].as_bytes(), &options)?;
/// assert_eq!(mlz::Dictionary::id_in_frame(&packed)?, Some(dictionary.id()));
/// assert_eq!(mlz::decompress_with(&packed, &options)?, rows[7].as_bytes());
/// # Ok::<(), mlz::Error>(())
/// ```
#[derive(Clone)]
pub struct Dictionary(Arc<Shared>);

struct Shared {
    id: u32,
    file: Vec<u8>,
    prepared: Arc<PreparedDictionary>,
}

impl Dictionary {
    /// The most text that a dictionary can hold: 8 MiB.
    pub const MAX_TEXT_BYTES: usize = PreparedDictionary::MAX_TEXT_BYTES;

    /// Makes a dictionary from any bytes, with no trained model. Put the content that is most likely to recur last.
    ///
    /// # Errors
    /// More than [`MAX_TEXT_BYTES`](Self::MAX_TEXT_BYTES) is refused.
    pub fn from_text(text: &[u8]) -> Result<Self> {
        Self::check_text_bytes(text.len())?;
        Self::from_bytes(&file::write(DEFAULT_CODING, text, |file| {
            memory::append(file, PreparedDictionary::NO_MODEL, Growth::Exact)
        })?)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) or `mlz --train` wrote. The bytes need not be trusted.
    ///
    /// # Errors
    /// [`UnknownFormat`](crate::ErrorKind::UnknownFormat) if the bytes are not a dictionary,
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for a later version, and [`Corrupt`](crate::ErrorKind::Corrupt) for damage.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let ((id, prepared), mut file) = (file::parse(bytes)?, Vec::new());
        memory::append(&mut file, bytes, Growth::Exact)?;
        Ok(Self(Arc::new(Shared { id, file, prepared: Arc::new(prepared) })))
    }

    /// The dictionary as a file. Keep it for as long as you keep any data that was compressed with it.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.file.clone()
    }

    /// The id by which frames and records refer to the dictionary. It is a checksum, so it does not protect against forgery.
    pub fn id(&self) -> u32 {
        self.0.id
    }

    /// The coding that the dictionary was [trained for](Self::train_for), which options with it use by default.
    ///
    /// For a dictionary with no model, it is the dense coding.
    pub fn coding(&self) -> Coding {
        self.0.prepared.coding()
    }

    /// The text that matches refer to.
    pub fn text(&self) -> &[u8] {
        self.0.prepared.text.bytes()
    }

    /// The id of the dictionary that the frame at the start of `stream` needs, if any. The first 64 bytes are enough.
    ///
    /// # Errors
    /// The same as a decoder's, if the frame header is truncated or damaged, or the data is in another format.
    pub fn id_in_frame(stream: &[u8]) -> Result<Option<u32>> {
        match FrameHeader::parse(stream, 0)? {
            Parsed::Done((header, _), _) => Ok(header.dictionary_id),
            Parsed::Needs(_) => Err(FrameHeader::truncation_error(stream, stream.len() as u64)),
        }
    }

    /// Refuses a frame if it needs the dictionary `id`, and that is not the one `given`.
    pub(crate) fn check_id(id: Option<u32>, given: Option<&Self>) -> Result<()> {
        let given = given.map(Self::id);
        let needed = id.filter(|&id| given != Some(id));
        needed.map_or(Ok(()), |needed| Err(Error::of(Cause::OtherDictionary { needed, given })))
    }

    pub(super) fn check_text_bytes(bytes: usize) -> Result<()> {
        Error::check_range("a dictionary's text in bytes", bytes as u64, 0, Self::MAX_TEXT_BYTES as u64)
    }

    /// The most heap that it uses, without the indexes of its text.
    pub(crate) fn memory(&self) -> u64 {
        (self.0.file.capacity() + self.0.prepared.memory()) as u64
    }

    pub(crate) fn prepared(&self) -> &Arc<PreparedDictionary> {
        &self.0.prepared
    }
}

impl PartialEq for Dictionary {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.file == other.0.file
    }
}

impl Eq for Dictionary {}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dictionary")
            .field("id", &format_args!("{:08x}", self.id()))
            .field("text_bytes", &self.text().len())
            .finish_non_exhaustive()
    }
}
