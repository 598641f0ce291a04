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
    static THREAD: Cell<Usage> = const { Cell::new(Usage { held_bytes: 0, peak_bytes: 0, copying_peak_bytes: 0, allocations: 0, allocated_bytes: 0 }) };
    static REFUSAL: Cell<Option<Refusal>> = const { Cell::new(None) };
}

/// Which of a thread's allocations fail.
#[derive(Clone, Copy)]
enum Refusal {
    /// All large ones, once `allowed` more have succeeded.
    Large { allowed: usize },
    /// One of any size, once `allowed` more have succeeded.
    One { allowed: usize },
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
    /// The sum of their sizes, whether freed or not.
    pub allocated_bytes: usize,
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
        allocated_bytes: after.allocated_bytes.wrapping_sub(before.allocated_bytes),
    }
}

/// Runs `call`, and refuses all its allocations of 4 KiB or more but the first `allowed`.
pub fn rationed<T>(allowed: usize, call: impl FnOnce() -> T) -> T {
    REFUSAL.set(Some(Refusal::Large { allowed }));
    let result = call();
    REFUSAL.set(None);
    result
}

/// Runs `call`, and refuses the one allocation after its first `allowed`. Gives `None` if it made no more than those.
pub fn refusing_one<T>(allowed: usize, call: impl FnOnce() -> T) -> Option<T> {
    REFUSAL.set(Some(Refusal::One { allowed }));
    let result = call();
    REFUSAL.take().is_none().then_some(result)
}

/// Counts an allocation against the thread's refusal.
fn is_refused(bytes: usize) -> bool {
    // Reporting a panic allocates, and must not be stopped.
    match REFUSAL.get().filter(|_| !std::thread::panicking()) {
        None => {}
        Some(Refusal::Large { .. }) if bytes < LARGE_BYTES => {}
        Some(Refusal::Large { allowed: 0 }) => return true,
        Some(Refusal::Large { allowed }) => REFUSAL.set(Some(Refusal::Large { allowed: allowed - 1 })),
        Some(Refusal::One { allowed }) => {
            REFUSAL.set(allowed.checked_sub(1).map(|allowed| Refusal::One { allowed }));
            return allowed == 0;
        }
    }
    false
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// Resizes a block by `allocate`, unless that is refused.
fn resize(old_bytes: usize, new_bytes: usize, allocate: impl FnOnce() -> *mut u8) -> *mut u8 {
    if is_refused(new_bytes) {
        return std::ptr::null_mut();
    }
    let block = allocate();
    if !block.is_null() {
        record(old_bytes, new_bytes);
    }
    block
}

/// No allocation is empty, so `new_bytes` is 0 only for a block that is freed.
fn record(old_bytes: usize, new_bytes: usize) {
    let change = new_bytes.wrapping_sub(old_bytes);
    PEAK.fetch_max(HELD.fetch_add(change, Relaxed).wrapping_add(change), Relaxed);
    let old = THREAD.get();
    let held_bytes = old.held_bytes.wrapping_add_unsigned(change);
    THREAD.set(Usage {
        held_bytes,
        peak_bytes: old.peak_bytes.max(held_bytes),
        copying_peak_bytes: old.copying_peak_bytes.max(old.held_bytes.wrapping_add_unsigned(new_bytes)),
        allocations: old.allocations + usize::from(new_bytes > 0),
        allocated_bytes: old.allocated_bytes.wrapping_add(new_bytes),
    });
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
        record(layout.size(), 0);
        // SAFETY: the caller's contract is the callee's.
        unsafe { System.dealloc(block, layout) }
    }
}
