//! Dictionaries: their file, their training, and the handle that all their users share.
//!
//! The text lies just before position 0. Its layer (`search/frozen.rs`) gives an encoder the longest match and two nearer
//! ones, as the outermost rows of its REP(SPF) lists. The lowest levels share a hash table instead.
//!
//! Under a dense model most bytes are cheap. So up to level 6, short records are pruned hard, for twice the speed and 6% in
//! size. Level 1 writes *quick* blocks, which take the mean of two contexts and teach them nothing: a seventh larger than
//! level 2's, and nearly three times as fast. A light record takes its codes from a shared *stock*, the dictionary's or the
//! built-in one, and sends a table only where that pays.

mod cover;
mod file;
mod train;

use alloc::{sync::Arc, vec::Vec};
use core::fmt;

use crate::coding::PreparedDictionary;
use crate::error::{Error, Result};
use crate::frame::record::DEFAULT_CODING;
use crate::frame::{Coding, FrameHeader, Parsed};
use crate::memory::{self, Growth};

/// Text and a trained model that both sides know in advance, so that even the first bytes shrink.
///
/// Give it to [`Options::with_dictionary`](crate::Options::with_dictionary), for frames or for [records](crate::record).
/// Clones share all their memory, on any thread. **A dictionary holds some of its samples word for word**, so keep it as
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

    /// A dictionary of any bytes as they are, with no model. What is likeliest to recur should come last.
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
    /// [`UnknownFormat`](crate::ErrorKind::UnknownFormat) if they are no dictionary,
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for a later version, and [`Corrupt`](crate::ErrorKind::Corrupt).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let ((id, prepared), mut file) = (file::parse(bytes)?, Vec::new());
        memory::append(&mut file, bytes, Growth::Exact)?;
        Ok(Self(Arc::new(Shared { id, file, prepared: Arc::new(prepared) })))
    }

    /// The dictionary as a file. Keep it for as long as anything that was compressed with it.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.file.clone()
    }

    /// What frames and records name the dictionary by. It is a checksum of the content, and no defence against forgery.
    pub fn id(&self) -> u32 {
        self.0.id
    }

    /// The coding that it was [trained for](Self::train_for), and that it implies. With no model, that is the dense one.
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
    /// Those of a decoder, if the frame's header is cut, damaged or foreign.
    pub fn id_in_frame(stream: &[u8]) -> Result<Option<u32>> {
        match FrameHeader::parse(stream, 0)? {
            Parsed::Done((header, _), _) => Ok(header.dictionary_id),
            Parsed::Needs(_) => Err(FrameHeader::cut_short(stream, stream.len() as u64)),
        }
    }

    /// Refuses a frame that names an `id`, unless it is that of the `given` dictionary.
    pub(crate) fn check_id(id: Option<u32>, given: Option<&Self>) -> Result<()> {
        let given = given.map(Self::id);
        id.filter(|&id| given != Some(id)).map_or(Ok(()), |id| Err(Error::other_dictionary(id, given)))
    }

    fn check_text_bytes(bytes: usize) -> Result<()> {
        Error::check_range("a dictionary's text in bytes", bytes as u64, 0, Self::MAX_TEXT_BYTES as u64)
    }

    /// The most heap that it takes, without the finders of its text.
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
