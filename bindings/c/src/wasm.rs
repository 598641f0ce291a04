//! Memory for JavaScript, which has no `malloc`.

use std::alloc::{Layout, alloc, dealloc};
use std::ptr;

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.max(1), align_of::<u64>()).ok()
}

/// Returns null if there is no room.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_allocate(size: usize) -> *mut u8 {
    // SAFETY: the layout is not empty.
    layout(size).map_or(ptr::null_mut(), |layout| unsafe { alloc(layout) })
}

/// Takes what `mlz_allocate` gave for this `size`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_release(memory: *mut u8, size: usize) {
    if let Some(layout) = layout(size) {
        // SAFETY: the caller's promise.
        unsafe { dealloc(memory, layout) };
    }
}
