//! The old version that a patch refers to.

use alloc::{boxed::Box, sync::Arc};
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

use twox_hash::XxHash64;

use super::anchors::Anchors;
use super::pages::Pages;
use super::storage::{Content, Storage, Stored};
use crate::error::{BaseId, Cause, Error, Result};
use crate::sync::Lazy;

/// The old version that a patch is made from and applied to. [`Options::with_base`](crate::Options::with_base) takes it.
///
/// Clones share the bytes. They also share the index of the base, which the first encoder builds.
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
    content: Arc<Content>,
    anchors: Lazy<Anchors>,
}

// A base never changes, and every read from storage is verified, so a panic cannot leave it in a broken state.
impl UnwindSafe for Base {}
impl RefUnwindSafe for Base {}

impl Base {
    /// A base in memory, such as a `Vec<u8>`, a `&'static [u8]` or a mapped file. The bytes are hashed, but not copied.
    pub fn new(bytes: impl AsRef<[u8]> + Send + Sync + 'static) -> Self {
        let id = BaseId { size: bytes.as_ref().len() as u64, hash: XxHash64::oneshot(0, bytes.as_ref()) };
        Self::of(id, Content::Memory(Box::new(bytes)))
    }

    /// Reads all `size` bytes of `storage` once, to hash them.
    pub(crate) fn stored(storage: Box<dyn Storage>, size: u64) -> Result<Self> {
        let (stored, hash) = Stored::new(storage, size)?;
        Ok(Self::of(BaseId { size, hash }, Content::Stored(stored)))
    }

    fn of(id: BaseId, content: Content) -> Self {
        Self(Arc::new(Shared { id, content: Arc::new(content), anchors: Lazy::new() }))
    }

    /// The size and hash by which a patch identifies this base.
    pub fn id(&self) -> BaseId {
        self.0.id
    }

    /// A reader of its bytes, with a page cache of `cache_bytes` if they are not in memory.
    pub(super) fn pages(&self, cache_bytes: usize) -> Pages {
        Pages::new(self.0.content.clone(), self.0.id.size, cache_bytes)
    }

    pub(super) fn anchors(&self) -> &Lazy<Anchors> {
        &self.0.anchors
    }

    /// Refuses a frame if it needs a base, and that is not the one `given`.
    pub(crate) fn check_id(needed: Option<BaseId>, given: Option<BaseId>) -> Result<()> {
        let needed = needed.filter(|&needed| given != Some(needed));
        needed.map_or(Ok(()), |needed| Err(Error::of(Cause::OtherBase { needed, given })))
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
