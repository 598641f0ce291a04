//! The heap and the stack, and how much of each a job needs.

use core::mem::MaybeUninit;
use core::panic::PanicInfo;

use cortex_m_semihosting::{debug, hprintln};
use embedded_alloc::LlffHeap;

const HEAP_KIB: usize = 12 << 10;
const STACK_BYTES: usize = 256 << 10;
const PAINT: u32 = 0x5AC3_A53C;

#[global_allocator]
static HEAP: LlffHeap = LlffHeap::empty();

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    hprintln!("{}", info);
    exit(debug::EXIT_FAILURE)
}

pub fn exit(status: debug::ExitStatus) -> ! {
    loop {
        debug::exit(status);
    }
}

/// Call it once, before anything is allocated.
pub fn init_heap() {
    let memory = cortex_m::singleton!(: MaybeUninit<[u8; HEAP_KIB << 10]> = MaybeUninit::uninit()).unwrap();
    // SAFETY: `singleton` gives the memory out once, and it lives for ever.
    unsafe { HEAP.init(memory.as_mut_ptr() as usize, HEAP_KIB << 10) }
}

/// Prints the least heap in which `job` succeeds, with what the allocator wastes, and the stack that it takes.
pub fn report(name: &str, mut job: impl FnMut() -> mlz::Result<()>) {
    let stack_bytes = stack_of(&mut || job().unwrap());
    // The smallest allocations abort if they fail, so the search stays above their size.
    let (mut fails, mut succeeds) = (4, HEAP.free() >> 10);
    while succeeds - fails > 1 {
        let kib = fails.midpoint(succeeds);
        let _ballast = core::hint::black_box(alloc::vec::Vec::<u8>::with_capacity(HEAP.free() - (kib << 10)));
        match job() {
            Ok(()) => succeeds = kib,
            Err(error) if error.kind() == mlz::ErrorKind::OutOfMemory => fails = kib,
            Err(error) => panic!("{name}: {error}"),
        }
    }
    hprintln!("{}: {} KiB of heap, {} KiB of stack", name, succeeds, stack_bytes.div_ceil(1 << 10));
}

#[inline(never)]
fn stack_of(job: &mut dyn FnMut()) -> usize {
    let top = cortex_m::register::msp::read() as usize;
    // The margin is for this function's own calls.
    let words = || (top - STACK_BYTES..top - 256).step_by(4).map(|address| address as *mut u32);
    // SAFETY: the words lie in RAM between the heap and the stack pointer, and there are no interrupts to use them.
    words().for_each(|word| unsafe { word.write_volatile(PAINT) });
    job();
    // SAFETY: as above, and each was written.
    words().find(|word| unsafe { word.read_volatile() } != PAINT).map_or(0, |word| top - word as usize)
}
