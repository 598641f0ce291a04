//! Allocation that fails with an error instead of aborting.

use crate::error::{Error, Result};

/// Makes room for `len` items in all. Capacity doubles, but passes `ceiling` only as far as `len` does.
pub(crate) fn grow<T>(items: &mut Vec<T>, len: usize, ceiling: usize) -> Result<()> {
    if len <= items.capacity() {
        return Ok(());
    }
    let capacity = items.capacity().saturating_mul(2).min(ceiling).max(len);
    items.try_reserve_exact(capacity - items.len()).map_err(|_| Error::memory(capacity.saturating_mul(size_of::<T>())))
}

/// Lengthens `items` to at least `len`, with copies of `fill`.
pub(crate) fn lengthen<T: Clone>(items: &mut Vec<T>, len: usize, ceiling: usize, fill: T) -> Result<()> {
    if len > items.len() {
        grow(items, len, ceiling)?;
        items.resize(len, fill);
    }
    Ok(())
}

/// Appends `more` to `bytes`.
pub(crate) fn append(bytes: &mut Vec<u8>, more: &[u8], ceiling: usize) -> Result<()> {
    grow(bytes, bytes.len() + more.len(), ceiling)?;
    bytes.extend_from_slice(more);
    Ok(())
}
