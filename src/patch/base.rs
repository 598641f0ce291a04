//! The old version, in memory or in storage that is read a page at a time.

use alloc::{boxed::Box, sync::Arc, vec::Vec};
use core::fmt;
use core::hash::Hasher;
use core::panic::{RefUnwindSafe, UnwindSafe};

use twox_hash::XxHash64;

use super::anchors::Anchors;
use crate::error::{BaseId, Error, Result};
use crate::frame::Checksum;
use crate::memory::{self, Growth};
use crate::sync::Lazy;

const MIN_PAGE_BYTES: u64 = 4 << 10;
/// A larger base has larger pages, so that their checksums take no more than 16 MiB.
const MAX_PAGES: u64 = 4 << 20;
/// Storage is first read this much at a time, which stays in the cache for both hashes.
const SURVEY_BYTES: usize = 128 << 10;

/// The old version that a patch is made from and applied to. [`Options::with_base`](crate::Options::with_base) takes it.
///
/// Clones share its bytes, and the index that the first encoder builds of them.
///
/// ```
/// use mlz::{Base, ErrorKind, Options};
///
/// let old: Vec<u8> = (0..50_000u32).flat_map(|n| n.pow(2).to_le_bytes()).collect();
/// let new = [&old[..70_000], b"something new", &old[70_000..]].concat();
///
/// let options = Options::new().with_base(Base::new(old));
/// let patch = mlz::compress_with(&new, &options)?;
/// assert!(patch.len() < 100);
/// assert_eq!(mlz::decompress_with(&patch, &options)?, new);
/// assert_eq!(mlz::decompress(&patch).unwrap_err().kind(), ErrorKind::Base);
/// # Ok::<(), mlz::Error>(())
/// ```
#[derive(Clone)]
pub struct Base(Arc<Shared>);

struct Shared {
    id: BaseId,
    content: Content,
    anchors: Lazy<Anchors>,
}

// A base never changes, and what is read of storage is checked, so a panic can leave nothing half done.
impl UnwindSafe for Base {}
impl RefUnwindSafe for Base {}

pub(super) enum Content {
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
    Stored(Stored),
}

/// Where a base lies that is not in memory.
pub(crate) trait Storage: Send + Sync {
    /// Fills all of `bytes`.
    fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()>;
}

pub(super) struct Stored {
    storage: Box<dyn Storage>,
    pub page_bytes: usize,
    /// Of each page as it was hashed. A file that changed under an encoder would make a patch that fits no base.
    checksums: Vec<Checksum>,
}

impl Stored {
    /// Fills `bytes` with whole pages, from number `first` on. The base's last may be short.
    pub fn read_pages(&self, first: u64, bytes: &mut [u8]) -> Result<()> {
        self.storage.read(first * self.page_bytes as u64, bytes)?;
        let mut pages = bytes.chunks(self.page_bytes).zip(&self.checksums[first as usize..]);
        if pages.all(|(page, &due)| Checksum::default().then(page) == due) {
            Ok(())
        } else {
            Err(Error::base_changed())
        }
    }
}

impl Base {
    /// A base in memory, such as a `Vec<u8>`, a `&'static [u8]` or a mapped file. It is hashed, and not copied.
    pub fn new(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let id = BaseId { size: bytes.as_ref().len() as u64, hash: XxHash64::oneshot(0, bytes.as_ref()) };
        Self::of(id, Content::Memory(Box::new(bytes)))
    }

    /// Reads all `size` bytes of `storage` once, to hash them.
    pub(crate) fn stored(storage: Box<dyn Storage>, size: u64) -> Result<Self> {
        let page_bytes = size.div_ceil(MAX_PAGES).next_power_of_two().max(MIN_PAGE_BYTES);
        let page_bytes = usize::try_from(page_bytes).map_err(|_| Error::memory(usize::MAX))?;
        let (mut hasher, mut checksums, mut buffer) = (XxHash64::with_seed(0), Vec::new(), Vec::new());
        let step = page_bytes.max(SURVEY_BYTES);
        memory::lengthen(&mut buffer, step, Growth::Exact, 0)?;
        memory::grow(&mut checksums, size.div_ceil(page_bytes as u64) as usize, Growth::Exact)?;
        for offset in (0..size).step_by(step) {
            let bytes = &mut buffer[..(size - offset).min(step as u64) as usize];
            storage.read(offset, bytes)?;
            hasher.write(bytes);
            checksums.extend(bytes.chunks(page_bytes).map(|page| Checksum::default().then(page)));
        }
        Ok(Self::of(BaseId { size, hash: hasher.finish() }, Content::Stored(Stored { storage, page_bytes, checksums })))
    }

    fn of(id: BaseId, content: Content) -> Self {
        Self(Arc::new(Shared { id, content, anchors: Lazy::new() }))
    }

    /// What a patch knows it by.
    pub fn id(&self) -> BaseId {
        self.0.id
    }

    pub(super) fn size(&self) -> u64 {
        self.0.id.size
    }

    pub(super) fn content(&self) -> &Content {
        &self.0.content
    }

    pub(super) fn anchors(&self) -> &Lazy<Anchors> {
        &self.0.anchors
    }

    /// Refuses a frame that has `needed` another base than the one `given`.
    pub(crate) fn check_id(needed: Option<BaseId>, given: Option<BaseId>) -> Result<()> {
        needed.filter(|&needed| given != Some(needed)).map_or(Ok(()), |needed| Err(Error::other_base(needed, given)))
    }
}

impl PartialEq for Base {
    fn eq(&self, other: &Self) -> bool {
        self.id() == other.id()
    }
}

impl Eq for Base {}

impl fmt::Debug for Base {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Base").field("id", &self.id()).finish_non_exhaustive()
    }
}
