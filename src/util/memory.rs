//! Allocation that fails with an error instead of aborting.

use alloc::{boxed::Box, vec::Vec};

use crate::error::{Error, Result};

/// How much capacity a vector takes when it has to grow. It always gets at least the length that was asked for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Growth {
    /// No spare capacity, for a vector whose final size is known.
    Exact,
    /// Twice the old capacity, for a vector that grows a little at a time.
    Double,
    /// Twice the old capacity, but no spare capacity beyond this many items.
    DoubleUpTo(usize),
}

/// Makes room for `len` items in all.
pub(crate) fn grow<T>(items: &mut Vec<T>, len: usize, growth: Growth) -> Result<()> {
    if len <= items.capacity() {
        return Ok(());
    }
    let ceiling = match growth {
        Growth::Exact => 0,
        Growth::Double => usize::MAX,
        Growth::DoubleUpTo(ceiling) => ceiling,
    };
    let capacity = items.capacity().saturating_mul(2).min(ceiling).max(len);
    items.try_reserve_exact(capacity - items.len()).map_err(|_| Error::memory(capacity.saturating_mul(size_of::<T>())))
}

/// Lengthens `items` to at least `len`, with copies of `fill`.
#[inline]
pub(crate) fn lengthen<T: Clone>(items: &mut Vec<T>, len: usize, growth: Growth, fill: T) -> Result<()> {
    if len > items.len() {
        grow(items, len, growth)?;
        items.resize(len, fill);
    }
    Ok(())
}

/// Appends `more` to `bytes`.
pub(crate) fn append(bytes: &mut Vec<u8>, more: &[u8], growth: Growth) -> Result<()> {
    grow(bytes, bytes.len() + more.len(), growth)?;
    bytes.extend_from_slice(more);
    Ok(())
}

/// Appends `more` to the first `len` bytes of a caller's `output`, which cannot grow.
pub(crate) fn fill(output: &mut [u8], len: &mut usize, more: &[u8]) -> Result<()> {
    let short = Error::short_output(output.len());
    output[*len..].get_mut(..more.len()).ok_or(short)?.copy_from_slice(more);
    *len += more.len();
    Ok(())
}

/// Appends `item`.
pub(crate) fn push<T>(items: &mut Vec<T>, item: T) -> Result<()> {
    grow(items, items.len() + 1, Growth::Double)?;
    items.push(item);
    Ok(())
}

/// A box that is allocated on first use. Unlike `Box::new`, that allocation fails with an error.
pub(crate) struct LazyBox<T>(Option<Box<[T; 1]>>);

impl<T: Default> LazyBox<T> {
    pub const fn new() -> Self {
        Self(None)
    }

    pub fn get(&self) -> Option<&T> {
        self.0.as_deref().map(|[value]| value)
    }

    pub fn get_mut(&mut self) -> Option<&mut T> {
        self.0.as_deref_mut().map(|[value]| value)
    }

    #[inline]
    pub fn get_or_default(&mut self) -> Result<&mut T> {
        if self.0.is_none() {
            self.0 = Self::allocate();
        }
        self.get_mut().ok_or_else(|| Error::memory(size_of::<T>()))
    }

    /// Stable Rust has no `Box::try_new`, but a vector of one item converts to a box without allocating again.
    #[cold]
    fn allocate() -> Option<Box<[T; 1]>> {
        let mut items = Vec::new();
        items.try_reserve_exact(1).ok()?;
        items.push(T::default());
        items.try_into().ok()
    }
}

/// Up to `N` bytes, held without an allocation.
pub(crate) struct InlineBytes<const N: usize> {
    bytes: [u8; N],
    len: usize,
}

impl<const N: usize> InlineBytes<N> {
    pub const EMPTY: Self = Self { bytes: [0; N], len: 0 };

    /// Appends `more`, which must fit.
    #[inline]
    pub fn push(&mut self, more: &[u8]) {
        self.bytes[self.len..][..more.len()].copy_from_slice(more);
        self.len += more.len();
    }
}

impl<const N: usize> core::ops::Deref for InlineBytes<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

/// Frees the spare capacity by moving the items to a new allocation. If that fails, the old one is kept.
pub(crate) fn trim<T: Copy>(items: &mut Vec<T>) {
    let mut trimmed = Vec::new();
    if items.len() < items.capacity() && trimmed.try_reserve_exact(items.len()).is_ok() {
        trimmed.extend_from_slice(items);
        *items = trimmed;
    }
}

/// Like [`lengthen`], for a table that may become large and is read at random.
///
/// Capacity steps through `ceiling` divided by powers of eight. Moving a table can break up its huge pages, and this way
/// at most an eighth of it has ever been moved.
pub(crate) fn lengthen_table<T: Clone>(items: &mut Vec<T>, len: usize, ceiling: usize, fill: T) -> Result<()> {
    reserve_table(items, len, ceiling)?;
    lengthen(items, len, Growth::DoubleUpTo(ceiling), fill)
}

/// Like [`lengthen_table`], but it only reserves the capacity.
pub(crate) fn reserve_table<T>(items: &mut Vec<T>, len: usize, ceiling: usize) -> Result<()> {
    if len > items.capacity() {
        grow(items, table_step(len, ceiling), Growth::DoubleUpTo(ceiling))?;
        advise_huge_pages(items.as_ptr().addr(), items.capacity() * size_of::<T>());
    }
    Ok(())
}

/// The capacity that [`lengthen_table`] takes for `len` items, which are at least one.
pub(crate) fn table_step(len: usize, ceiling: usize) -> usize {
    let mut capacity = ceiling.max(len);
    while capacity / 8 >= len {
        capacity /= 8;
    }
    capacity
}

/// Random reads over a large table miss the TLB as often as the cache, unless its pages are huge.
#[cfg(all(target_os = "linux", not(miri)))]
fn advise_huge_pages(address: usize, bytes: usize) {
    const PAGE_BYTES: usize = 4096;
    // Below this, rounding up to a huge page would waste more than it saves.
    const WORTHWHILE_BYTES: usize = 8 << 20;
    if bytes >= WORTHWHILE_BYTES {
        // Whole pages, so that the mapping is not split and the allocator can still move it without copying.
        let start = address / PAGE_BYTES * PAGE_BYTES;
        let start_pointer = core::ptr::without_provenance_mut(start);
        // SAFETY: this advice changes neither the contents nor the protection of any page. A refusal is harmless.
        unsafe { libc::madvise(start_pointer, address + bytes - start, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(all(target_os = "linux", not(miri))))]
fn advise_huge_pages(_address: usize, _bytes: usize) {}
