//! A dictionary in memory, with all that its users share.

mod hashes;

use std::fmt;
use std::sync::{Arc, Mutex, OnceLock};

pub(crate) use self::hashes::SharedHashes;
use crate::error::{Error, Result};
use crate::format::dense::{Origin, SharedText, TrainedModel};
use crate::format::dictionary::DictionaryFile;
use crate::format::frame::{FrameHeader, Parsed};
use crate::index::FrozenLayer;
use crate::memory;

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
    text: SharedText,
    model: Arc<TrainedModel>,
    building: Mutex<()>,
    layer: OnceLock<FrozenLayer>,
    hashes: OnceLock<SharedHashes>,
}

impl Dictionary {
    /// The most text that a dictionary can hold: 8 MiB.
    pub const MAX_TEXT_BYTES: usize = SharedText::MAX_BYTES;

    /// A dictionary of any bytes as they are, with no model. What is likeliest to recur should come last.
    ///
    /// # Errors
    /// More than [`MAX_TEXT_BYTES`](Self::MAX_TEXT_BYTES) is refused.
    pub fn from_text(text: &[u8]) -> Result<Self> {
        Self::check_text_bytes(text.len())?;
        Self::from_bytes(&DictionaryFile::write(text, |file| memory::append(file, &[0], 0))?)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) or `mlz --train` wrote. The bytes need not be trusted.
    ///
    /// # Errors
    /// [`UnknownFormat`](crate::ErrorKind::UnknownFormat) if they are no dictionary,
    /// [`Unsupported`](crate::ErrorKind::Unsupported) for a later version, and [`Corrupt`](crate::ErrorKind::Corrupt).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (DictionaryFile { id, text, model }, mut file) = (DictionaryFile::parse(bytes)?, Vec::new());
        memory::append(&mut file, bytes, 0)?;
        let (model, layer, hashes) = (Arc::new(model), OnceLock::new(), OnceLock::new());
        Ok(Self(Arc::new(Shared { id, file, text, model, building: Mutex::new(()), layer, hashes })))
    }

    /// The dictionary as a file. Keep it for as long as anything that was compressed with it.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.0.file.clone()
    }

    /// What frames and records name the dictionary by. It is a checksum of the content, and no defence against forgery.
    pub fn id(&self) -> u32 {
        self.0.id
    }

    /// The text that matches refer to.
    pub fn text(&self) -> &[u8] {
        self.0.text.bytes()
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

    /// The dictionary of a frame that names `id`, which has to be the `given` one.
    pub(crate) fn named(id: Option<u32>, given: Option<&Self>) -> Result<Option<&Self>> {
        let named =
            |id| given.filter(|given| given.id() == id).ok_or_else(|| Error::other_dictionary(id, given.map(Self::id)));
        id.map(named).transpose()
    }

    pub(crate) fn check_text_bytes(bytes: usize) -> Result<()> {
        Error::check_range("a dictionary's text in bytes", bytes as u64, 0, Self::MAX_TEXT_BYTES as u64)
    }

    pub(crate) fn shared_text(&self) -> &SharedText {
        &self.0.text
    }

    /// Where a model of up to 2 to the `tally_log` tallies starts.
    pub(crate) fn origin(&self, tally_log: u8) -> Origin {
        Origin { trained: self.0.model.clone(), tally_log }
    }

    /// Where the model of a record starts.
    pub(crate) fn record_origin(dictionary: Option<&Self>) -> Origin {
        let trained = dictionary.map_or_else(|| Arc::new(TrainedModel::UNTRAINED), |it| it.0.model.clone());
        Origin { tally_log: trained.tally_log, trained }
    }

    pub(crate) fn layer(&self) -> Result<&FrozenLayer> {
        built(&self.0.building, &self.0.layer, || FrozenLayer::new(self.text()))
    }

    pub(crate) fn hashes(&self) -> Result<&SharedHashes> {
        built(&self.0.building, &self.0.hashes, || SharedHashes::new(self.text()))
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
