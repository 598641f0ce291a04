//! Fitting the encoder into the memory that it may have.

use std::{iter, thread};

use mlz::Options;

use crate::size;

/// What the command takes beside its encoder.
const OVERHEAD_BYTES: u64 = 4 << 20;
/// A smaller window would save next to nothing.
const MIN_WINDOW_BYTES: u64 = 4 << 10;
/// The address space that the threads may reserve, mostly for malloc arenas that stay empty.
const THREAD_SPACE_BYTES: u64 = 512 << 20;

/// Gives `options` up to `threads`, and lowers those and then the window to fit `limit`. Returns a warning if it did.
pub fn fit(options: &mut Options, threads: usize, limit: u64) -> Result<Option<String>, String> {
    let needs = |options: &Options| options.encoder_memory() + OVERHEAD_BYTES;
    let asked = options.clone().with_threads(usable(threads, needs(options)));
    if needs(&asked) <= limit {
        *options = asked;
        return Ok(None);
    }
    // What threads add does not depend on their count.
    let alone = asked.clone().with_threads(1);
    let halved = |options: &Options| options.clone().with_window(options.window() / 2).ok();
    let lower = iter::successors(Some(alone), |last| halved(last).filter(|next| next.window() >= MIN_WINDOW_BYTES));
    let (mut least, shown) = (u64::MAX, size::show(limit));
    let Some(fitted) = lower.inspect(|lower| least = least.min(needs(lower))).find(|lower| needs(lower) <= limit)
    else {
        let (level, least) = (asked.level(), size::show(least));
        return Err(format!("level {level} needs at least {least}, above the --memlimit-compress of {shown}"));
    };
    let mut changes = Vec::new();
    if needs(&asked) > needs(&asked.clone().with_threads(1)) {
        changes.push("the threads to 1".into());
    }
    if fitted.window() < asked.window() {
        changes.push(format!("the window from {} to {}", size::show(asked.window()), size::show(fitted.window())));
    }
    *options = fitted;
    Ok(Some(format!("lowered {} to fit the memory limit of {shown}", changes.join(" and "))))
}

/// Under `ulimit -v`, threads could take the room that the window needs. The output is the same without them.
fn usable(threads: usize, needed_bytes: u64) -> usize {
    match threads {
        _ if address_space() < needed_bytes + THREAD_SPACE_BYTES => 1,
        0 => thread::available_parallelism().map_or(1, usize::from),
        count => count,
    }
}

#[cfg(target_os = "linux")]
#[allow(clippy::useless_conversion, reason = "rlim_t is narrower on 32-bit targets")]
fn address_space() -> u64 {
    let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
    // SAFETY: the pointer is to a value of the right type, which a failure leaves as it is.
    unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
    limit.rlim_cur.into()
}

#[cfg(not(target_os = "linux"))]
fn address_space() -> u64 {
    u64::MAX
}
