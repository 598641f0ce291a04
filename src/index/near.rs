//! A layer of near distances that keeps no tree: it compares every byte with all the bytes in its reach.
//!
//! For each distance, one byte counts the *run*: how many of the latest bytes equal those that far back. A new byte
//! lengthens or ends every run, 32 at a time. The longest run is the longest repeated suffix, which is also what a tree
//! tracks, and the match at a position is the last such suffix to have covered it.
//!
//! A count stops at 255, but lengths have no cap. Full lengths are brought up to date every 128 bytes, and are read only
//! when the longest run ends and the next longest is a full count too.
//!
//! The work for each byte grows with the number of distances, where a tree's does not. But it has no cache misses and few
//! branches, so it is the faster up to a few thousand.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::label::Match;
use super::layer::AtEnd;
use super::steps::count_steps;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::{Position, Text};

/// Up to this size, a class of the public index is faster without a tree.
pub const MAX_NEAR_SIZE: u32 = 1 << 12;

const LANES: usize = 32;
/// Below 255, so that a run with a full count is older than the last update of the full lengths.
const UPDATE_BYTES: u64 = 128;
/// Up to this many vectors stay in registers, and searching them all costs less than a branch.
const FEW_VECTORS: usize = 8;

/// The runs of 32 distances, farthest first, as their bytes lie in the text.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct Runs([u8; LANES]);

#[derive(Clone, Debug)]
pub struct NearLayer {
    /// Distances up to this one are left to the layers inside.
    inner_size: u32,
    size: u32,
    depth_cap: u32,
    /// Empty until the first answer. The first vector may begin with lanes beyond `size`, which stay 0.
    runs: Vec<Runs>,
    /// The full length of each run at the last multiple of [`UPDATE_BYTES`].
    full_lengths: Vec<u32>,
    /// Stands in for the bytes in reach while the text has too few.
    padded: Vec<u8>,
    /// The runs end here.
    scanned: Position,
    /// The longest run, and of those the nearest.
    suffix: Match,
    /// The next position to answer, and the answer before it.
    answered: Position,
    previous: Match,
}

impl NearLayer {
    /// An empty layer of the distances above `inner_size` up to `size`, for text from `start` on. Nothing is allocated yet.
    pub fn new(inner_size: u32, size: u32, depth_cap: u32, start: Position) -> Self {
        let (runs, full_lengths, padded, none) = (Vec::new(), Vec::new(), Vec::new(), Match::default());
        let (scanned, answered) = (start, start);
        Self {
            inner_size,
            size,
            depth_cap,
            runs,
            full_lengths,
            padded,
            scanned,
            suffix: none,
            answered,
            previous: none,
        }
    }

    fn lanes(&self) -> usize {
        ((self.size - self.inner_size) as usize).next_multiple_of(LANES)
    }

    /// The heap of a layer in use.
    pub fn memory(&self) -> u64 {
        (self.lanes() * (2 + size_of::<u32>())) as u64
    }

    /// Forgets all runs, keeps the memory, and goes on from `start`.
    pub fn restart(&mut self, start: Position) {
        self.runs.fill(Runs::default());
        (self.scanned, self.answered) = (start, start);
        (self.suffix, self.previous) = Default::default();
    }

    /// Answers the next positions with their longest match in this layer, or length 0, and returns how many.
    ///
    /// That is all of `answers`, unless it waits. `text` holds those positions and `size` bytes before them.
    pub fn advance(&mut self, text: Text<'_>, answers: &mut [Match], at_end: AtEnd) -> Result<usize> {
        let lanes = self.lanes();
        memory::lengthen(&mut self.runs, lanes / LANES, Growth::Exact, Runs::default())?;
        memory::lengthen(&mut self.full_lengths, lanes, Growth::Exact, 0)?;
        memory::lengthen(&mut self.padded, lanes, Growth::Exact, 0)?;
        answers.fill(Match::default());
        dispatch(Scan { layer: self, text, answers });
        let growing = self.scanned.saturating_sub(self.suffix.length.min(self.depth_cap).into());
        let count = match at_end {
            AtEnd::Wait => answers.len().min(growing.saturating_sub(self.answered) as usize),
            AtEnd::Settle => answers.len(),
        };
        // Only the positions at which a suffix starts have their match so far. The others lie inside one.
        let mut previous = self.previous;
        for answer in &mut answers[..count] {
            previous.length = previous.length.saturating_sub(1);
            previous = select_unpredictable(answer.length >= previous.length, *answer, previous);
            *answer = previous;
        }
        (self.answered, self.previous) = (self.answered + count as u64, previous);
        Ok(count)
    }

    /// The distance from the end of `text` back to an occurrence of `pattern`, in this layer or one inside it.
    pub fn find(&self, text: Text<'_>, pattern: &[u8]) -> Option<u32> {
        let reach = &text.bytes[text.bytes.len().saturating_sub(self.size as usize)..];
        memchr::memmem::find(reach, pattern).map(|index| (reach.len() - index) as u32)
    }

    /// The longest of the runs whose count is full.
    #[inline(always)]
    fn longest_full_run(&self) -> Match {
        count_steps(self.runs.len());
        let full_lengths = self.full_lengths.as_chunks::<LANES>().0;
        let (mut best, mut best_index) = (0, 0);
        for (index, (runs, full_lengths)) in self.runs.iter().zip(full_lengths).enumerate() {
            let longest =
                (0..LANES).fold(0, |longest, lane| longest.max(length_if_full(runs.0[lane], full_lengths[lane])));
            if longest >= best {
                (best, best_index) = (longest, index);
            }
        }
        let (runs, full_lengths) = (&self.runs[best_index], &full_lengths[best_index]);
        let lane = (0..LANES).rfind(|&lane| length_if_full(runs.0[lane], full_lengths[lane]) == best).unwrap_or(0);
        let since_update = (self.scanned - 1) % UPDATE_BYTES + 1;
        let distance = self.inner_size + (self.lanes() - best_index * LANES - lane) as u32;
        Match { length: best.saturating_add(since_update as u32), distance }
    }

    #[inline(always)]
    fn update_full_lengths(&mut self) {
        for (runs, full_lengths) in self.runs.iter().zip(self.full_lengths.as_chunks_mut::<LANES>().0) {
            for (&run, full_length) in runs.0.iter().zip(full_lengths) {
                *full_length =
                    if run == u8::MAX { full_length.saturating_add(UPDATE_BYTES as u32) } else { run.into() };
            }
        }
    }
}

#[inline(always)]
fn length_if_full(run: u8, full_length: u32) -> u32 {
    if run == u8::MAX { full_length } else { 0 }
}

/// Takes in bytes until the longest repeated suffix starts beyond `answers`, and notes each suffix at its start.
struct Scan<'a> {
    layer: &'a mut NearLayer,
    text: Text<'a>,
    answers: &'a mut [Match],
}

impl Kernel for Scan<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        loop {
            let NearLayer { scanned, answered, suffix, depth_cap, .. } = *self.layer;
            if !note(self.answers, (scanned - answered) as usize, suffix, depth_cap) || scanned == self.text.end() {
                return;
            }
            let mut runs = core::mem::take(&mut self.layer.runs);
            let suffix = match runs.len() {
                1 => self.scan_few::<S, 1>(simd, &mut runs),
                2 => self.scan_few::<S, 2>(simd, &mut runs),
                4 => self.scan_few::<S, 4>(simd, &mut runs),
                FEW_VECTORS => self.scan_few::<S, FEW_VECTORS>(simd, &mut runs),
                _ => self.scan(simd, &mut runs),
            };
            self.layer.runs = runs;
            self.layer.suffix = match suffix {
                Some(suffix) => suffix,
                None => self.layer.longest_full_run(),
            };
            if self.layer.scanned.is_multiple_of(UPDATE_BYTES) {
                self.layer.update_full_lengths();
            }
        }
    }
}

impl Scan<'_> {
    /// As [`scan`](Self::scan), on a copy of known length, which the compiler keeps in registers.
    #[inline(always)]
    fn scan_few<S: Simd, const VECTORS: usize>(&mut self, simd: S, runs: &mut [Runs]) -> Option<Match> {
        let mut copy: [Runs; VECTORS] = core::array::from_fn(|index| runs[index]);
        let suffix = self.scan(simd, &mut copy);
        runs.copy_from_slice(&copy);
        suffix
    }

    /// Scans at most up to the next update of the full lengths. Returns the longest run, or stops with `None` if only the full
    /// lengths can tell which that is.
    #[inline(always)]
    fn scan<S: Simd>(&mut self, simd: S, runs: &mut [Runs]) -> Option<Match> {
        let NearLayer { inner_size, size, depth_cap, scanned, answered, mut suffix, .. } = *self.layer;
        let (bytes, lanes, first) = (self.text.bytes, runs.len() * LANES, self.text.index(answered));
        let reach = inner_size as usize + lanes;
        let first_steps = simd.bytes(&core::array::from_fn(|lane| u8::from(reach - lane <= size as usize)));
        let mut at = self.text.index(scanned);
        let stop = bytes.len().min(at + (UPDATE_BYTES - scanned % UPDATE_BYTES) as usize);
        let mut is_known = true;
        while at < stop {
            count_steps(runs.len());
            let earlier = match at.checked_sub(reach) {
                Some(from) => &bytes[from..],
                None => pad(&mut self.layer.padded, &bytes[..at.saturating_sub(inner_size as usize)], !bytes[at]),
            };
            let longest = lengthen(simd, runs, earlier[..lanes].as_chunks().0, bytes[at], first_steps);
            let few = runs.len() <= FEW_VECTORS;
            if (longest == u8::MAX || !few) && suffix.length > 0 && bytes[at] == bytes[at - suffix.distance as usize] {
                suffix.length = suffix.length.saturating_add(1);
            } else if longest == u8::MAX {
                (at, is_known) = (at + 1, false);
                break;
            } else {
                let lane = if few { last_of_few(simd, runs, longest) } else { last_of_many(simd, runs, longest) };
                suffix = Match { length: longest.into(), distance: (reach - lane) as u32 };
            }
            at += 1;
            if !note(self.answers, at - first, suffix, depth_cap) {
                break;
            }
        }
        self.layer.scanned = self.text.start + at as u64;
        is_known.then_some(suffix)
    }
}

/// Notes a `suffix` that ends at the index `end` of `answers`, or returns false if it starts beyond them.
#[inline(always)]
fn note(answers: &mut [Match], end: usize, suffix: Match, depth_cap: u32) -> bool {
    let length = end.min(suffix.length.min(depth_cap) as usize);
    answers.get_mut(end - length).map(|answer| *answer = Match { length: length as u32, ..suffix }).is_some()
}

/// Fills `padded` with `bytes`, after as many of `filler` as it takes.
#[inline(never)]
fn pad<'a>(padded: &'a mut [u8], bytes: &[u8], filler: u8) -> &'a [u8] {
    let (missing, present) = padded.split_at_mut(padded.len() - bytes.len());
    missing.fill(filler);
    present.copy_from_slice(bytes);
    padded
}

/// Lengthens the runs whose `earlier` byte is `byte`, ends the others, and returns the greatest count.
#[inline(always)]
fn lengthen<S: Simd>(simd: S, runs: &mut [Runs], earlier: &[[u8; LANES]], byte: u8, first_steps: S::Bytes) -> u8 {
    #[inline(always)]
    fn update<S: Simd>(simd: S, runs: &mut Runs, earlier: &[u8; LANES], byte: S::Bytes, steps: S::Bytes) -> S::Bytes {
        let longer = simd.saturating_add8(simd.bytes(&runs.0), steps);
        let counts = simd.and8(longer, simd.equal8(simd.bytes(earlier), byte));
        runs.0 = simd.to_bytes(counts);
        counts
    }
    let (byte, ones) = (simd.splat8(byte), simd.splat8(1));
    let mut greatest = update(simd, &mut runs[0], &earlier[0], byte, first_steps);
    for (runs, earlier) in runs[1..].iter_mut().zip(&earlier[1..]) {
        greatest = simd.max8(greatest, update(simd, runs, earlier, byte, ones));
    }
    simd.greatest8(greatest)
}

/// The last lane that holds `count`, found without a branch.
#[inline(always)]
fn last_of_few<S: Simd>(simd: S, runs: &[Runs], count: u8) -> usize {
    let (mut first_lane, mut lanes) = (0, 0);
    for (index, pair) in runs.chunks(2).enumerate() {
        let mut found = 0;
        for (half, runs) in pair.iter().enumerate() {
            found |= u64::from(lanes_with(simd, runs, count)) << (half * LANES);
        }
        (first_lane, lanes) = select_unpredictable(found != 0, (2 * index * LANES, found), (first_lane, lanes));
    }
    first_lane + (lanes | 1).ilog2() as usize
}

/// The last lane that holds `count`.
#[inline(always)]
fn last_of_many<S: Simd>(simd: S, runs: &[Runs], count: u8) -> usize {
    for (index, runs) in runs.iter().enumerate().rev() {
        if let Some(lane) = lanes_with(simd, runs, count).checked_ilog2() {
            return index * LANES + lane as usize;
        }
    }
    0
}

#[inline(always)]
fn lanes_with<S: Simd>(simd: S, runs: &Runs, count: u8) -> u32 {
    simd.bits8(simd.equal8(simd.bytes(&runs.0), simd.splat8(count)))
}
