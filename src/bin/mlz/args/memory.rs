//! Fits the encoder, the decoder and their threads into the memory that is available.
//!
//! Fewer threads never change the output, so they are given up first. Only then is the window halved until the encoder
//! fits. Three kinds of limit apply:
//!
//! - Threads that work on parts are held to a quarter of the memory, without a warning.
//! - `--memlimit-compress` is applied once, whatever the input. If no window fits, the command is refused.
//! - `ulimit` and the cgroup are applied to each input, since a short one never fills its window. The command is never
//!   refused for them, because the encoder may well take less than its estimate.

use std::{iter, thread};

use mlz::Options;

use crate::system::machine::{self, Limits};
use crate::text::{MemoryLimit, size};

/// The memory that the command uses beside its encoder.
const OVERHEAD_BYTES: u64 = 4 << 20;
/// The address space that the program, its libraries and its stack map beyond that. About 5 MiB was measured on Linux.
const MAPPED_BYTES: u64 = 8 << 20;
/// A smaller window would save next to nothing.
const MIN_WINDOW_BYTES: u64 = 4 << 10;
/// The address space that the index's threads may reserve, mostly for malloc arenas that stay empty.
const THREAD_SPACE_BYTES: u64 = 512 << 20;
/// The address space for the malloc arena of one thread that works on parts. glibc maps 64 MiB twice, to align it.
const ARENA_BYTES: u64 = 128 << 20;
/// An encoder that gets no more input than this reserves only a small part of its window and trees.
const SHORT_INPUT_BYTES: u64 = 128 << 10;
/// Some tables are sized by the window even for short input. The estimate for this window covers them at every level.
const SHORT_INPUT_WINDOW_BYTES: u64 = 1 << 20;

/// What the command line and the machine allow the coders to use.
#[derive(Clone, Copy)]
pub struct Budget {
    /// The count of `-T`, where 0 means one for each core.
    threads: usize,
    /// The total for all threads that work on parts.
    part_bytes: u64,
    pub system: Limits,
    /// `--memlimit-compress`, or `u64::MAX`.
    pub compress_limit: u64,
    /// The size of the dictionary's text, of which the command keeps a copy.
    pub dictionary_bytes: u64,
    /// Other memory that the command holds meanwhile.
    pub held_bytes: u64,
    /// Whether the output is a log, whose writer keeps a copy of the parts that are being compressed.
    pub is_log: bool,
}

impl Budget {
    pub fn new(threads: usize, decompress_limit: Option<MemoryLimit>, compress_limit: u64) -> Self {
        let system = Limits::read();
        let memory = machine::physical_memory().min(system.cgroup);
        let part_bytes = decompress_limit.map_or(u64::MAX, |limit| limit.window_bytes).min(memory / 4);
        Self { threads, part_bytes, system, compress_limit, dictionary_bytes: 0, held_bytes: 0, is_log: false }
    }

    /// Sets the decoder's threads. It lowers their count further by itself, once it has read the frame's header.
    pub fn fit_decoder(&self, options: Options) -> Options {
        let address_space = self.system.address_space;
        let arenas = usize::try_from(address_space / 2 / ARENA_BYTES).unwrap_or(usize::MAX);
        let threads = self.usable_threads(0).min(arenas).max(1);
        options.with_threads(threads).with_read_ahead_limit(self.part_bytes.min(address_space / 4))
    }

    /// Sets the encoder's threads, and applies `--memlimit-compress`. Returns a warning if that lowered anything.
    pub fn fit_encoder(&mut self, options: &mut Options) -> Result<Option<String>, String> {
        let mut threads = self.usable_threads(self.needs(options, 1));
        if options.part_size().is_some() {
            threads = most_threads(threads, |count| {
                let (bytes, arenas) = (self.needs(options, count), ARENA_BYTES.saturating_mul(count as u64));
                bytes <= self.part_bytes && bytes.saturating_add(arenas) <= self.system.address_space
            });
        }
        let (limit, shown) = (self.compress_limit, size::show(self.compress_limit));
        let fewer = most_threads(threads, |count| self.needs(options, count) <= limit);
        let Some(fitted) = smaller_windows(options).find(|smaller| self.needs(smaller, fewer) <= limit) else {
            let (level, least) = (options.level(), size::show(self.least_needed(options)));
            return Err(format!("level {level} needs at least {least}, above the --memlimit-compress of {shown}"));
        };
        let changes = [
            (self.needs(options, threads) > self.needs(options, fewer)).then(|| format!("the threads to {fewer}")),
            window_change(options, &fitted),
        ];
        let changes = Vec::from_iter(changes.into_iter().flatten()).join(" and ");
        (*options, self.threads) = (fitted.with_threads(fewer), fewer);
        Ok((!changes.is_empty()).then(|| format!("lowered {changes} to fit the memory limit of {shown}")))
    }

    /// The threads that the encoder may start, once [`fit_encoder`](Self::fit_encoder) has chosen them.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Whether `options` fit the system's limits, for an input of `input_bytes` or of unknown length.
    pub fn fits_system(&self, options: &Options, input_bytes: Option<u64>) -> bool {
        self.exceeded_limit(options, self.threads, input_bytes).is_none()
    }

    /// Applies the system's limits to options that have been through [`fit_encoder`](Self::fit_encoder). Returns a warning
    /// if that changes the output.
    pub fn fit_to_system(&self, options: &mut Options, input_bytes: Option<u64>) -> Option<String> {
        let fits = |options: &Options, threads| self.exceeded_limit(options, threads, input_bytes).is_none();
        *options = options.clone().with_threads(most_threads(self.threads, |count| fits(options, count)));
        let limit = self.exceeded_limit(options, 1, input_bytes)?;
        // If nothing fits, stop where a smaller window would no longer save much.
        let least = self.least_needed(options);
        let fitted = smaller_windows(options)
            .find(|smaller| fits(smaller, 1))
            .or_else(|| smaller_windows(options).find(|smaller| self.needs(smaller, 1) <= least + least / 8))?;
        let change = window_change(options, &fitted)?;
        *options = fitted;
        Some(format!("lowered {change} to fit {limit}, so the output may be larger"))
    }

    /// Describes the limit of the system that the encoder would exceed, if there is one.
    fn exceeded_limit(&self, options: &Options, threads: usize, input_bytes: Option<u64>) -> Option<String> {
        // A cgroup counts the pages that are touched, and those grow with the input. `ulimit` counts what is reserved.
        let used_window =
            input_bytes.map_or(u64::MAX, |bytes| bytes.saturating_add(self.dictionary_bytes).saturating_mul(2));
        let used = options.clone().with_window(options.window().min(used_window.max(SHORT_INPUT_WINDOW_BYTES)));
        let touched = self.needs(used.as_ref().unwrap_or(options), threads);
        let is_short = input_bytes.is_some_and(|bytes| bytes <= SHORT_INPUT_BYTES);
        let reserved = if is_short { touched } else { self.needs(options, threads) };
        let Limits { address_space, cgroup } = self.system;
        if reserved.saturating_add(MAPPED_BYTES) > address_space {
            Some(format!("the ulimit of {}", size::show(address_space)))
        } else {
            // An eighth is left for the group's other processes, such as the rest of a pipeline.
            (touched > cgroup - cgroup / 8).then(|| format!("the cgroup's memory limit of {}", size::show(cgroup)))
        }
    }

    /// An upper estimate of the command's memory while it compresses, once the window is full.
    fn needs(&self, options: &Options, threads: usize) -> u64 {
        // A log keeps up to two parts for each thread, in a buffer that grows by doubling.
        let copied_parts = if self.is_log && threads > 1 { (threads as u64).saturating_mul(4) } else { 0 };
        let copied_bytes = options.part_size().unwrap_or(0).saturating_mul(copied_parts);
        let encoder_bytes = options.clone().with_threads(threads).encoder_memory();
        encoder_bytes
            .saturating_add(OVERHEAD_BYTES + self.dictionary_bytes + self.held_bytes)
            .saturating_add(copied_bytes)
    }

    fn least_needed(&self, options: &Options) -> u64 {
        smaller_windows(options).map(|smaller| self.needs(&smaller, 1)).min().unwrap_or(u64::MAX)
    }

    /// The threads to start with. Under `ulimit -v`, threads could reserve the address space that the window needs.
    fn usable_threads(&self, needed_bytes: u64) -> usize {
        match self.threads {
            _ if self.system.address_space < needed_bytes.saturating_add(THREAD_SPACE_BYTES) => 1,
            0 => thread::available_parallelism().map_or(1, usize::from),
            count => count,
        }
    }
}

/// `options` as they are, and then with half the window each time.
fn smaller_windows(options: &Options) -> impl Iterator<Item = Options> {
    iter::successors(Some(options.clone()), |last| {
        last.clone().with_window(last.window() / 2).ok().filter(|next| next.window() >= MIN_WINDOW_BYTES)
    })
}

fn window_change(asked: &Options, fitted: &Options) -> Option<String> {
    let (from, to) = (asked.window(), fitted.window());
    (to < from).then(|| format!("the window from {} to {}", size::show(from), size::show(to)))
}

/// The largest count up to `threads` that `fits`, or 1.
fn most_threads(threads: usize, fits: impl Fn(usize) -> bool) -> usize {
    /// More than any machine has cores.
    const MAX_THREADS: usize = 4096;
    (2..=threads.min(MAX_THREADS)).take_while(|&count| fits(count)).last().unwrap_or(1)
}
