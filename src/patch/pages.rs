//! One coder's way to the bytes of a base: a cache of pages, unless it is all in memory.

use alloc::vec::Vec;
use core::ops::Range;

use super::base::{Base, Content, Stored};
use crate::error::{Error, Result};
use crate::memory::{self, Growth};

/// A range of at least this many pages is read past the cache.
const DIRECT_PAGES: u64 = 4;

/// Every range that its methods take lies within the base.
pub struct Pages {
    pub base: Base,
    cache: Cache,
    /// Where a view is put together that spans pages.
    joined: Vec<u8>,
}

/// Each page has one slot that it can lie in.
struct Cache {
    most_bytes: usize,
    /// The number of the page in each slot.
    held: Vec<Option<u64>>,
    bytes: Vec<u8>,
}

impl Pages {
    /// Nothing is allocated yet.
    pub fn new(base: Base, cache_bytes: usize) -> Self {
        Self { base, cache: Cache { most_bytes: cache_bytes, held: Vec::new(), bytes: Vec::new() }, joined: Vec::new() }
    }

    /// The heap of a full one, with views of up to 64 KiB.
    pub fn memory(base: &Base, cache_bytes: usize) -> usize {
        let Content::Stored(stored) = base.content() else { return 0 };
        Cache::slot_count(cache_bytes, stored, base.size()) * (stored.page_bytes + size_of::<Option<u64>>())
            + (64 << 10)
    }

    pub fn shrink(&mut self) {
        (self.cache.held, self.cache.bytes, self.joined) = Default::default();
    }

    pub fn view(&mut self, range: Range<u64>) -> Result<&[u8]> {
        let (size, len) = (self.base.size(), (range.end - range.start) as usize);
        let stored = match self.base.content() {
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

    /// Fills `bytes` with those from `offset` on.
    pub fn fill(&mut self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        match self.base.content() {
            Content::Memory(all) => {
                bytes.copy_from_slice(in_memory((**all).as_ref(), offset..offset + bytes.len() as u64)?);
                Ok(())
            }
            Content::Stored(stored) => self.cache.fill(stored, self.base.size(), offset, bytes),
        }
    }
}

fn in_memory(bytes: &[u8], range: Range<u64>) -> Result<&[u8]> {
    bytes.get(range.start as usize..range.end as usize).ok_or_else(Error::base_changed)
}

impl Cache {
    /// A power of two.
    fn slot_count(most_bytes: usize, stored: &Stored, size: u64) -> usize {
        (size.min(most_bytes as u64) as usize).div_ceil(stored.page_bytes).next_power_of_two()
    }

    fn fill(&mut self, stored: &Stored, size: u64, mut offset: u64, mut bytes: &mut [u8]) -> Result<()> {
        let page_bytes = stored.page_bytes as u64;
        while !bytes.is_empty() {
            let whole_pages = bytes.len() as u64 / page_bytes;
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

    #[inline]
    fn rest_of_page(&mut self, stored: &Stored, size: u64, offset: u64) -> Result<&[u8]> {
        if self.held.is_empty() {
            let count = Self::slot_count(self.most_bytes, stored, size);
            memory::lengthen(&mut self.bytes, count * stored.page_bytes, Growth::Exact, 0)?;
            memory::lengthen(&mut self.held, count, Growth::Exact, None)?;
        }
        let (number, skipped) = (offset >> stored.page_bytes.ilog2(), offset as usize & (stored.page_bytes - 1));
        let slot = number as usize & (self.held.len() - 1);
        let len = (size - (offset - skipped as u64)).min(stored.page_bytes as u64) as usize;
        let page = &mut self.bytes[slot * stored.page_bytes..][..len];
        if self.held[slot] != Some(number) {
            self.held[slot] = None;
            stored.read_pages(number, page)?;
            self.held[slot] = Some(number);
        }
        Ok(&page[skipped..])
    }
}
