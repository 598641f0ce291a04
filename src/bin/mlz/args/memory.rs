//! Fitting the coders and their threads into the memory that they may have.

use std::{iter, thread};

use mlz::Options;

use crate::system::machine::{self, address_space};
use crate::text::size::{self, MemoryLimit};

/// What the command takes beside its encoder.
const OVERHEAD_BYTES: u64 = 4 << 20;
/// A smaller window would save next to nothing.
const MIN_WINDOW_BYTES: u64 = 4 << 10;
/// The address space that the threads may reserve, mostly for malloc arenas that stay empty.
const THREAD_SPACE_BYTES: u64 = 512 << 20;

/// Each thread that works on parts may reserve this much, twice over while it aligns its arena.
const ARENA_BYTES: u64 = 128 << 20;

/// What the threads that work on parts may take: a quarter of the machine's memory, within any limit that was given.
pub fn for_parts(limit: Option<MemoryLimit>) -> u64 {
    limit.map_or(u64::MAX, |limit| limit.window_bytes).min(machine::memory() / 4)
}

/// The decoder lowers its own thread count to fit, once it knows the frame.
pub fn fit_decoder(options: &mut Options, threads: usize, part_memory: u64) {
    let (threads, bytes) = (usable(threads, 0), part_memory.min(address_space() / 4));
    let arenas = usize::try_from(address_space() / 2 / ARENA_BYTES).unwrap_or(usize::MAX);
    *options = options.clone().with_threads(threads.min(arenas).max(1)).with_read_ahead_limit(bytes);
}

/// Gives `options` up to `threads`, and lowers those and then the window to fit `limit` beside `held_bytes`. Returns a
/// warning if it did.
///
/// Threads that work on parts are first lowered to fit `part_memory`, without one.
pub fn fit(
    options: &mut Options,
    threads: usize,
    part_memory: u64,
    limit: u64,
    held_bytes: u64,
    is_log: bool,
) -> Result<Option<String>, String> {
    let needs = |options: &Options, threads: usize| {
        // A log keeps a copy of the parts that threads hold, in a buffer that doubles.
        let part_count = if is_log && threads > 1 { (threads as u64).saturating_mul(4) } else { 0 };
        let copy_bytes = options.part_size().unwrap_or(0).saturating_mul(part_count);
        options
            .clone()
            .with_threads(threads)
            .encoder_memory()
            .saturating_add(OVERHEAD_BYTES + held_bytes)
            .saturating_add(copy_bytes)
    };
    let on = |threads: usize| options.clone().with_threads(threads);
    let mut threads = usable(threads, needs(options, 1));
    if options.part_size().is_some() {
        threads = most_threads(threads, |count| {
            let bytes = needs(options, count);
            bytes <= part_memory && bytes.saturating_add(ARENA_BYTES.saturating_mul(count as u64)) <= address_space()
        });
    }
    let asked = on(threads);
    if needs(options, threads) <= limit {
        *options = asked;
        return Ok(None);
    }
    let fewer = most_threads(threads, |count| needs(options, count) <= limit);
    let halved = |options: &Options| options.clone().with_window(options.window() / 2).ok();
    let lower = iter::successors(Some(on(fewer)), |last| halved(last).filter(|next| next.window() >= MIN_WINDOW_BYTES));
    let (mut least, shown) = (u64::MAX, size::show(limit));
    let Some(fitted) =
        lower.inspect(|lower| least = least.min(needs(lower, fewer))).find(|lower| needs(lower, fewer) <= limit)
    else {
        let (level, least) = (asked.level(), size::show(least));
        return Err(format!("level {level} needs at least {least}, above the --memlimit-compress of {shown}"));
    };
    let mut changes = Vec::new();
    if needs(options, threads) > needs(options, fewer) {
        changes.push(format!("the threads to {fewer}"));
    }
    if fitted.window() < asked.window() {
        changes.push(format!("the window from {} to {}", size::show(asked.window()), size::show(fitted.window())));
    }
    *options = fitted;
    Ok(Some(format!("lowered {} to fit the memory limit of {shown}", changes.join(" and "))))
}

/// The largest count up to `threads` that `fits`, or 1.
fn most_threads(threads: usize, fits: impl Fn(usize) -> bool) -> usize {
    /// More than any machine has cores.
    const MAX_THREADS: usize = 4096;
    (2..=threads.min(MAX_THREADS)).take_while(|&count| fits(count)).last().unwrap_or(1)
}

/// Under `ulimit -v`, threads could take the room that the window needs. The output is the same without them.
fn usable(threads: usize, needed_bytes: u64) -> usize {
    match threads {
        _ if address_space() < needed_bytes + THREAD_SPACE_BYTES => 1,
        0 => thread::available_parallelism().map_or(1, usize::from),
        count => count,
    }
}
