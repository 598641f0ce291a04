//! Reading ranges of a base: directly if it is in memory, and otherwise through a cache of its pages.
//!
//! Each encoder and decoder has a cache of its own, so reading takes no lock. The cache is direct-mapped: the low bits of a
//! page's number choose its slot.
//!
//! Most patches copy long ranges in order, and a small cache serves them well. A patch of reordered lines instead reads and
//! verifies a whole page for each line. The cache therefore counts the bytes that it reads in vain, and grows to its limit
//! once they exceed the larger size. By then, growing costs less than has already been wasted.

use alloc::{sync::Arc, vec::Vec};
use core::ops::Range;

use super::storage::{Content, Stored};
use crate::error::{Cause, Error, Result};
use crate::memory::{self, Growth};

/// A range of at least this many whole pages bypasses the cache. The value is a guess.
const DIRECT_PAGES: u64 = 4;
/// The longest range that callers pass to [`Pages::view`].
const MAX_VIEW_BYTES: usize = 64 << 10;

/// A reader of a base. Every range passed to its methods must lie within the base.
pub struct Pages {
    content: Arc<Content>,
    size: u64,
    cache: Cache,
    /// The buffer for a view that spans several pages.
    joined: Vec<u8>,
}

#[derive(Default)]
struct Cache {
    /// The current size, and the size that the cache may grow to. Both are powers of two.
    size_bytes: usize,
    limit_bytes: usize,
    /// The bytes read into the cache, less twice the bytes copied out of it.
    wasted_bytes: u64,
    /// The number of the page in each slot.
    held: Vec<Option<u64>>,
    bytes: Vec<u8>,
}

impl Pages {
    /// Allocates nothing until the first read.
    pub fn new(content: Arc<Content>, size: u64, cache_bytes: usize) -> Self {
        let cache = Cache { size_bytes: cache_bytes, limit_bytes: cache_bytes, ..Cache::default() };
        Self { content, size, cache, joined: Vec::new() }
    }

    /// The size of the base in bytes.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The most heap that this reader uses.
    pub fn memory(&self) -> usize {
        let Content::Stored(stored) = &*self.content else { return 0 };
        let slot_bytes = stored.page_bytes + size_of::<Option<u64>>();
        Cache::slot_count(self.cache.limit_bytes, stored, self.size) * slot_bytes + MAX_VIEW_BYTES
    }

    /// Lets the cache grow to `limit_bytes`, a power of two. A cache that is already larger is freed.
    pub fn set_limit(&mut self, limit_bytes: usize) {
        if self.cache.size_bytes > limit_bytes {
            self.cache = Cache { size_bytes: limit_bytes, ..Cache::default() };
        }
        self.cache.limit_bytes = limit_bytes;
    }

    pub fn shrink(&mut self) {
        (self.cache.held, self.cache.bytes, self.joined) = Default::default();
    }

    /// Returns the bytes of the base in `range`.
    pub fn view(&mut self, range: Range<u64>) -> Result<&[u8]> {
        let (size, len) = (self.size, (range.end - range.start) as usize);
        let stored = match &*self.content {
            Content::Memory(bytes) => return in_memory((**bytes).as_ref(), range),
            Content::Stored(stored) => stored,
        };
        if len > 0 && (range.start as usize & (stored.page_bytes - 1)) + len <= stored.page_bytes {
            return Ok(&self.cache.rest_of_page(stored, size, range.start)?[..len]);
        }
        memory::lengthen(&mut self.joined, len, Growth::Exact, 0)?;
        self.cache.fill(stored, size, range.start, &mut self.joined[..len])?;
        Ok(&self.joined[..len])
    }

    /// Fills `bytes` from the base, starting at `offset`.
    pub fn fill(&mut self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        match &*self.content {
            Content::Memory(all) => {
                bytes.copy_from_slice(in_memory((**all).as_ref(), offset..offset + bytes.len() as u64)?);
                Ok(())
            }
            Content::Stored(stored) => self.cache.fill(stored, self.size, offset, bytes),
        }
    }
}

fn in_memory(bytes: &[u8], range: Range<u64>) -> Result<&[u8]> {
    bytes.get(range.start as usize..range.end as usize).ok_or(Error::of(Cause::BaseChanged))
}

impl Cache {
    /// The number of slots in a cache of `cache_bytes` for a base of `size` bytes. It is a power of two.
    fn slot_count(cache_bytes: usize, stored: &Stored, size: u64) -> usize {
        (size.min(cache_bytes as u64) as usize).div_ceil(stored.page_bytes).next_power_of_two()
    }

    fn fill(&mut self, stored: &Stored, size: u64, mut offset: u64, mut bytes: &mut [u8]) -> Result<()> {
        let page_bytes = stored.page_bytes as u64;
        self.wasted_bytes = self.wasted_bytes.saturating_sub(2 * bytes.len() as u64);
        if self.size_bytes < self.limit_bytes && self.wasted_bytes > size.min(self.limit_bytes as u64) {
            // A larger cache is only faster, so lack of memory for it is not an error.
            match self.allocate(self.limit_bytes, stored, size) {
                Ok(()) => self.size_bytes = self.limit_bytes,
                Err(_) => self.limit_bytes = self.size_bytes,
            }
        }
        while !bytes.is_empty() {
            let whole_pages = (bytes.len() as u64) >> page_bytes.ilog2();
            let count = if whole_pages >= DIRECT_PAGES && offset.is_multiple_of(page_bytes) {
                let count = (whole_pages * page_bytes) as usize;
                stored.read_pages(offset / page_bytes, &mut bytes[..count])?;
                count
            } else {
                let rest = self.rest_of_page(stored, size, offset)?;
                let count = rest.len().min(bytes.len());
                bytes[..count].copy_from_slice(&rest[..count]);
                count
            };
            (offset, bytes) = (offset + count as u64, &mut bytes[count..]);
        }
        Ok(())
    }

    /// Replaces the slots with empty ones for `cache_bytes`. On failure the old slots remain.
    #[cold]
    fn allocate(&mut self, cache_bytes: usize, stored: &Stored, size: u64) -> Result<()> {
        let (count, mut held, mut bytes) = (Self::slot_count(cache_bytes, stored, size), Vec::new(), Vec::new());
        memory::lengthen(&mut bytes, size.min((count * stored.page_bytes) as u64) as usize, Growth::Exact, 0)?;
        memory::lengthen(&mut held, count, Growth::Exact, None)?;
        (self.held, self.bytes) = (held, bytes);
        Ok(())
    }

    /// Returns the bytes from `offset` to the end of its page.
    #[inline]
    fn rest_of_page(&mut self, stored: &Stored, size: u64, offset: u64) -> Result<&[u8]> {
        if self.held.is_empty() {
            self.allocate(self.size_bytes, stored, size)?;
        }
        let (number, skipped) = (offset >> stored.page_bytes.ilog2(), offset as usize & (stored.page_bytes - 1));
        let slot = number as usize & (self.held.len() - 1);
        let len = (size - (offset - skipped as u64)).min(stored.page_bytes as u64) as usize;
        let page = &mut self.bytes[slot * stored.page_bytes..][..len];
        if self.held[slot] != Some(number) {
            self.held[slot] = None;
            stored.read_pages(number, page)?;
            self.held[slot] = Some(number);
            self.wasted_bytes += len as u64;
        }
        Ok(&page[skipped..])
    }
}
