//! The exports that only the JavaScript package uses: memory management, error offsets, and coding in short steps.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::num::NonZeroUsize;
use std::ptr;

use mlz::DecodeStatus;
use mlz_shared::{Failure, Status};

use crate::boundary::{Input, Output, given};
use crate::decoder::Decoder;
use crate::status::guard;

/// The size of each block in the reserve, and so the largest allocation that the reserve can serve.
const RESERVE_BLOCK: Layout = Layout::new::<[u64; 16 << 10]>();
/// A generous guess at how many blocks one call can need. Their pages are not touched, so they cost no physical memory.
const RESERVE_BLOCKS: usize = 32;

thread_local! {
    /// Blocks that are set aside for when the heap is full. A null pointer marks a block that has been used up.
    static RESERVE: [Cell<*mut u8>; RESERVE_BLOCKS] = const { [const { Cell::new(ptr::null_mut()) }; RESERVE_BLOCKS] };
    static LAST_ALLOCATION_FAILED: Cell<bool> = const { Cell::new(false) };
    static LAST_OFFSET: Cell<Option<u64>> = const { Cell::new(None) };
}

/// The system allocator, with a reserve for small allocations.
///
/// The library returns an error when it cannot allocate a window, a table or a buffer. Small objects are allocated with
/// `Box::new` and the like, which trap on failure and leave the module in an unknown state. So when the heap is full,
/// small allocations are served from the reserve, and the call runs to its end. JavaScript refills the reserve before
/// the next call, and reports the lack of memory if it cannot.
struct Heap;

#[global_allocator]
static HEAP: Heap = Heap;

/// Runs `allocate`. If a small allocation fails, frees blocks of the reserve until it succeeds.
#[inline]
fn with_reserve(size: usize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let mut memory = allocate();
    while memory.is_null() && size <= RESERVE_BLOCK.size() && free_reserve_block() {
        memory = allocate();
    }
    LAST_ALLOCATION_FAILED.set(memory.is_null());
    memory
}

/// Returns false if the reserve is empty.
#[cold]
fn free_reserve_block() -> bool {
    let take = |slot: &Cell<*mut u8>| ptr::NonNull::new(slot.replace(ptr::null_mut()));
    let Some(block) = RESERVE.with(|slots| slots.iter().find_map(take)) else { return false };
    // SAFETY: `mlz_refill_reserve` allocated the block with this layout, and its slot no longer points to it.
    unsafe { System.dealloc(block.as_ptr(), RESERVE_BLOCK) };
    true
}

// SAFETY: every method forwards to the system allocator. An attempt that fails changes nothing, so it can be repeated.
unsafe impl GlobalAlloc for Heap {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        with_reserve(layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller's promise.
        with_reserve(layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller's promise.
        with_reserve(size, || unsafe { System.realloc(memory, layout, size) })
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) }
    }
}

/// Replaces the blocks of the reserve that have been used up. Returns false if the heap has no room for them.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_refill_reserve() -> bool {
    let refill = |slot: &Cell<*mut u8>| {
        // SAFETY: the layout is not empty.
        slot.set(unsafe { System.alloc(RESERVE_BLOCK) });
        !slot.get().is_null()
    };
    RESERVE.with(|slots| slots.iter().filter(|slot| slot.get().is_null()).all(refill))
}

/// After a trap, tells whether its cause was a full heap.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_last_allocation_failed() -> bool {
    LAST_ALLOCATION_FAILED.get()
}

fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.max(1), align_of::<u64>()).ok()
}

/// Allocates a buffer for JavaScript, which has no `malloc`. Returns null if there is no room outside the reserve.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_allocate(size: usize) -> *mut u8 {
    // SAFETY: the layout is not empty.
    layout(size).map_or(ptr::null_mut(), |layout| unsafe { System.alloc(layout) })
}

/// Frees a buffer that `mlz_allocate` returned for the same `size`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_release(memory: *mut u8, size: usize) {
    if let Some(layout) = layout(size) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(memory, layout) };
    }
}

/// Records the offset of an error for `mlz_last_offset`.
pub fn record_offset(failure: &Failure) {
    LAST_OFFSET.set(if let Failure::Library(error) = failure { error.offset() } else { None });
}

/// Stores the last error's offset in the compressed input. Returns false if the error has no offset.
#[unsafe(no_mangle)]
pub extern "C" fn mlz_last_offset(offset: &mut u64) -> bool {
    LAST_OFFSET.get().map(|last| *offset = last).is_some()
}

/// One step of `mlz_decoder_stream`, so that JavaScript can return to its event loop in the middle of a block.
///
/// A step decodes about `work_limit` bytes, or up to one block if that is 0. `*done` becomes true when all of the input
/// has been taken and no output is waiting.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_decoder_step(
    decoder: Option<&mut Decoder>,
    input: &mut Input,
    output: &mut Output,
    work_limit: usize,
    done: &mut bool,
) -> Status {
    guard(|| {
        let decoder = &mut given(decoder)?.0;
        decoder.set_work_limit(NonZeroUsize::new(work_limit));
        let step = |input: &mut &[u8]| {
            // While output is waiting, this takes no input and repeats its status.
            let (taken, status) = decoder.decode(input)?;
            *input = &input[taken..];
            Ok(status == DecodeStatus::NeedsInput)
        };
        // SAFETY: the header's rules.
        let (mut sink, needs_input) = unsafe { (output.sink()?, input.read(step)?) };
        decoder.consume(sink(decoder.output())?);
        *done = needs_input && decoder.output().is_empty();
        Ok(())
    })
}

/// One step of `mlz_encoder_stream`, so that JavaScript can return to its event loop in the middle of a block.
///
/// A step compresses about `work_limit` bytes, or up to one block if that is 0. `*done` becomes true when all of the
/// input has been taken, the flush is complete and no output is waiting.
#[cfg(feature = "full")]
#[unsafe(no_mangle)]
pub unsafe extern "C" fn mlz_encoder_step(
    encoder: Option<&mut crate::encoder::Encoder>,
    input: &mut Input,
    output: &mut Output,
    work_limit: usize,
    flush: std::ffi::c_int,
    done: &mut bool,
) -> Status {
    use mlz_shared::{Choice, Flush, Progress};

    guard(|| {
        let (encoder, flush) = (&mut given(encoder)?.0, Flush::from_number(flush)?);
        encoder.get_mut().set_work_limit(NonZeroUsize::new(work_limit));
        // SAFETY: the header's rules.
        let progress = unsafe {
            let sink = output.sink()?;
            input.read(|input| encoder.step(input, flush, sink))
        }?;
        *done = progress == Progress::Done;
        Ok(())
    })
}
