//! An allocator that caps one thread's heap, so that other tests can run beside it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    static SPARE_BYTES: Cell<isize> = const { Cell::new(isize::MAX / 2) };
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

/// Runs `work` with `cap_bytes` more heap to use, and also returns how often it allocated.
pub fn within<T>(cap_bytes: usize, work: impl FnOnce() -> T) -> (T, usize) {
    let (spare, allocations) = (SPARE_BYTES.replace(cap_bytes as isize), ALLOCATIONS.get());
    let result = work();
    SPARE_BYTES.set(spare);
    (result, ALLOCATIONS.get() - allocations)
}

struct Capped;

#[global_allocator]
static ALLOCATOR: Capped = Capped;

// SAFETY: an allocation either fails or is the system's own.
unsafe impl GlobalAlloc for Capped {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let spare = SPARE_BYTES.get() - layout.size() as isize;
        if spare < 0 && !std::thread::panicking() {
            return std::ptr::null_mut();
        }
        SPARE_BYTES.set(spare);
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's contract is the callee's.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        SPARE_BYTES.set(SPARE_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's contract is the callee's.
        unsafe { System.dealloc(block, layout) }
    }
}
