//! Where the bytes of a base are: in memory, or in storage that is read and verified a page at a time.

use alloc::{boxed::Box, vec::Vec};
use core::hash::Hasher;
use core::panic::RefUnwindSafe;

use twox_hash::XxHash64;

use crate::error::{Cause, Error, Result};
use crate::frame::Checksum;
use crate::memory::{self, Growth};

const MIN_PAGE_BYTES: u64 = 4 << 10;
/// A larger base has larger pages, so that their checksums take no more than 16 MiB.
const MAX_PAGES: u64 = 4 << 20;
/// Storage is hashed in pieces of this size, which stay in the processor's cache between the hash and the checksums.
const HASH_STEP_BYTES: usize = 128 << 10;

pub enum Content {
    Memory(Box<dyn AsRef<[u8]> + Send + Sync>),
    Stored(Stored),
}

// The encoders and decoders hold this, and must stay unwind safe. It never changes, and every read from storage is verified.
impl RefUnwindSafe for Content {}

/// A file or other source that holds a base.
pub(crate) trait Storage: Send + Sync {
    /// Fills all of `bytes`, starting at `offset`.
    fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()>;
}

pub struct Stored {
    storage: Box<dyn Storage>,
    /// A power of two.
    pub page_bytes: usize,
    /// The checksum that each page had when the base was hashed. Without them, a file that changed while an encoder was
    /// reading it would give a patch that applies to neither version.
    checksums: Vec<Checksum>,
}

impl Stored {
    /// Reads all `size` bytes of `storage` once, and also returns their XXH64.
    pub fn new(storage: Box<dyn Storage>, size: u64) -> Result<(Self, u64)> {
        let page_bytes = size.div_ceil(MAX_PAGES).next_power_of_two().max(MIN_PAGE_BYTES);
        let page_bytes = usize::try_from(page_bytes).map_err(|_| Error::memory(usize::MAX))?;
        let (mut hasher, mut checksums, mut buffer) = (XxHash64::with_seed(0), Vec::new(), Vec::new());
        let step = page_bytes.max(HASH_STEP_BYTES);
        memory::lengthen(&mut buffer, step, Growth::Exact, 0)?;
        memory::grow(&mut checksums, size.div_ceil(page_bytes as u64) as usize, Growth::Exact)?;
        for offset in (0..size).step_by(step) {
            let bytes = &mut buffer[..(size - offset).min(step as u64) as usize];
            storage.read(offset, bytes)?;
            hasher.write(bytes);
            checksums.extend(bytes.chunks(page_bytes).map(|page| Checksum::default().then(page)));
        }
        Ok((Self { storage, page_bytes, checksums }, hasher.finish()))
    }

    /// Fills `bytes` with whole pages, starting at page number `first`. The last page of the base may be short.
    pub fn read_pages(&self, first: u64, bytes: &mut [u8]) -> Result<()> {
        self.storage.read(first * self.page_bytes as u64, bytes)?;
        let mut pages = bytes.chunks(self.page_bytes).zip(&self.checksums[first as usize..]);
        let is_unchanged = pages.all(|(page, &expected)| Checksum::default().then(page) == expected);
        if is_unchanged { Ok(()) } else { Err(Error::of(Cause::BaseChanged)) }
    }
}
