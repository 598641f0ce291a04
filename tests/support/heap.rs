//! Counts the heap of the whole process and of each thread, and can refuse memory. Including this file installs the
//! allocator.

// Each test and benchmark that includes this file uses a part of it.
#![allow(dead_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    static THREAD: Cell<Usage> = const { Cell::new(Usage { held_bytes: 0, peak_bytes: 0, copying_peak_bytes: 0, allocations: 0 }) };
    /// If set, how many more large allocations succeed on this thread.
    static LARGE_ALLOWED: Cell<Option<usize>> = const { Cell::new(None) };
}

const LARGE_BYTES: usize = 4 << 10;

/// The bytes allocated and not yet freed.
pub fn held() -> usize {
    HELD.load(Relaxed)
}

/// Runs `work`, and also returns the most bytes held meanwhile, beyond those held before.
pub fn peak_during<T>(work: impl FnOnce() -> T) -> (T, usize) {
    let before = held();
    PEAK.store(before, Relaxed);
    let result = work();
    (result, PEAK.load(Relaxed) - before)
}

#[derive(Clone, Copy, Debug)]
pub struct Usage {
    /// What the call left allocated, its result included.
    pub held_bytes: isize,
    pub peak_bytes: isize,
    /// The peak under an allocator whose `realloc` always copies.
    pub copying_peak_bytes: isize,
    pub allocations: usize,
}

/// What `call` takes on this thread alone, so that tests can run side by side.
pub fn measure<T>(call: impl FnOnce() -> T) -> Usage {
    let before = THREAD.get();
    THREAD.set(Usage { peak_bytes: before.held_bytes, copying_peak_bytes: before.held_bytes, ..before });
    let _result = call();
    let after = THREAD.get();
    Usage {
        held_bytes: after.held_bytes - before.held_bytes,
        peak_bytes: after.peak_bytes - before.held_bytes,
        copying_peak_bytes: after.copying_peak_bytes - before.held_bytes,
        allocations: after.allocations - before.allocations,
    }
}

/// Runs `call`, and refuses all its allocations of 4 KiB or more but the first `allowed`.
pub fn rationed<T>(allowed: usize, call: impl FnOnce() -> T) -> T {
    LARGE_ALLOWED.set(Some(allowed));
    let result = call();
    LARGE_ALLOWED.set(None);
    result
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Resizes a block by `allocate`, unless that is refused.
fn resize(old_bytes: usize, new_bytes: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    // Reporting a panic allocates, and must not be stopped.
    match LARGE_ALLOWED.get().filter(|_| new_bytes >= LARGE_BYTES && !std::thread::panicking()) {
        Some(0) => return std::ptr::null_mut(),
        Some(allowed) => LARGE_ALLOWED.set(Some(allowed - 1)),
        None => {}
    }
    let block = allocate();
    if !block.is_null() {
        let old = THREAD.get();
        let both = old.held_bytes.wrapping_add_unsigned(new_bytes);
        THREAD.set(Usage { copying_peak_bytes: old.copying_peak_bytes.max(both), ..old });
        record(new_bytes.wrapping_sub(old_bytes), 1);
    }
    block
}

fn record(change: usize, allocations: usize) {
    PEAK.fetch_max(HELD.fetch_add(change, Relaxed).wrapping_add(change), Relaxed);
    let old = THREAD.get();
    let held_bytes = old.held_bytes.wrapping_add_unsigned(change);
    let (peak_bytes, allocations) = (old.peak_bytes.max(held_bytes), old.allocations + allocations);
    THREAD.set(Usage { held_bytes, peak_bytes, allocations, ..old });
}

// SAFETY: every call fails, or goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the callee's.
        resize(0, layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's contract is the callee's.
        resize(0, layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the caller's contract is the callee's.
        resize(layout.size(), new_size, || unsafe { System.realloc(block, layout, new_size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        record(layout.size().wrapping_neg(), 0);
        // SAFETY: the caller's contract is the callee's.
        unsafe { System.dealloc(block, layout) }
    }
}
