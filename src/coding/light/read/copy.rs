//! The last pass: writing literals and matches to the output.
//!
//! A batch of sequences is first validated with vector instructions, which also turns each distance into a source
//! index. The copy loop then needs no bounds checks, and can prefetch the sources of later matches. It moves whole
//! vectors, and so writes past the end of each run and match. The few sequences for which that is unsafe, near the end
//! of a slice or across the point where the ring wraps, are copied exactly by a slower function.

use core::array::from_fn;
use core::hint::select_unpredictable;

use super::deltas::{LANES, STRIDES, UndoDeltas, lanewise, undo_deltas};
use crate::coding::BlockError;
use crate::coding::light::format::fields::LiteralMode;
use crate::coding::output::{OutputCursor, PREFIX_BYTES, WIDE_BYTES, copy_overlapping};
use crate::simd::{Kernel, Simd, dispatch, prefetch};
use crate::text::MAX_WINDOW_BYTES;

/// Copies move this many bytes at a time.
const WIDE: usize = WIDE_BYTES;
/// A match's source is prefetched this many matches ahead. 12 is slower on prose, and 48 is no faster.
const PREFETCH_MATCHES: usize = 24;
/// The output is prefetched this many bytes ahead.
const PREFETCH_BYTES: usize = 1024;

/// The buffer that a block is written to: a ring, or the caller's slice.
#[derive(Debug)]
pub struct Target<'a> {
    /// The text so far ends at `at`.
    bytes: &'a mut [u8],
    at: usize,
    /// In a ring that has wrapped, the text that precedes `bytes[0]` ends at this index. Otherwise it is 0. The part of
    /// that older text that is still in the window starts at least [`WIDE`] bytes after the byte being written.
    wrap_end: usize,
    window_bytes: u32,
}

impl<'a> Target<'a> {
    /// The target for the `remaining` bytes of a block, for which `output` has room.
    #[inline(always)]
    pub fn of(output: &'a mut OutputCursor<'_>, remaining: usize) -> Self {
        let (first, end) = match output.pass_bytes {
            // Indices must fit 32 bits, so only the window and this block are taken from a slice. Nothing is written
            // past the block.
            0 => (output.at - output.position().min(output.window_bytes as u64) as usize, output.at + remaining),
            _ => (PREFIX_BYTES, output.bytes.len()),
        };
        let (at, wrap_end, window_bytes) = (output.at - first, output.pass_bytes, output.window_bytes as u32);
        Self { bytes: &mut output.bytes[first..end], at, wrap_end, window_bytes }
    }

    /// The index of the byte `distance` before index `at`, unless that is before the text.
    #[inline(always)]
    fn behind(&self, at: usize, distance: usize) -> Option<usize> {
        at.checked_sub(distance).or_else(|| (at + self.wrap_end).checked_sub(distance))
    }
}

/// Consecutive sequences of a block.
pub struct Batch<'a> {
    pub runs: &'a [u32],
    pub lengths: &'a [u32],
    pub distances: &'a [u32],
    /// The number of literals after the last match.
    pub trailing_run: u32,
    /// The literal symbols from this batch's first on, followed by slack.
    pub literals: &'a [u8],
    pub mode: LiteralMode,
    /// The latest distance before the first sequence.
    pub latest: u32,
}

impl Batch<'_> {
    /// Writes the batch, and returns the number of bytes written and of literals consumed. `sources` is scratch space
    /// for one index for each sequence, plus slack.
    pub fn copy(&self, sources: &mut [u32], target: Target<'_>) -> Result<(usize, usize), BlockError> {
        let block = dispatch(Validate { batch: self, sources, target: &target })?;
        for &source in &block.sources[..PREFETCH_MATCHES.min(self.runs.len())] {
            prefetch(target.bytes, source as usize);
        }
        let (start, mut cursor) = (target.at, Cursor { sequence: 0, literal: 0, at: target.at });
        let copy = &mut Copier { block, target, mode: self.mode, latest: self.latest as usize };
        while cursor.sequence < self.runs.len() {
            cursor = copy.copy_exactly(cursor);
            cursor = match self.mode {
                LiteralMode::Raw => dispatch(CopyWidely::<{ LiteralMode::Raw as u8 }>(copy, cursor)),
                LiteralMode::DeltaFirst => dispatch(CopyWidely::<{ LiteralMode::DeltaFirst as u8 }>(copy, cursor)),
                LiteralMode::DeltaAll => dispatch(CopyWidely::<{ LiteralMode::DeltaAll as u8 }>(copy, cursor)),
            };
        }
        let run = copy.block.trailing_run;
        copy.copy_run(cursor, run);
        Ok((cursor.at + run - start, cursor.literal + run))
    }
}

/// A validated batch: it fits the target, it has enough literals, and every match starts in the text before it.
struct Checked<'a> {
    /// As many as there are `lengths`.
    runs: &'a [u32],
    lengths: &'a [u32],
    /// The index in the target of each match's source, followed by [`PREFETCH_MATCHES`] arbitrary values.
    sources: &'a [u32],
    trailing_run: usize,
    /// At least [`WIDE`] more than the runs consume.
    literals: &'a [u8],
    /// How many sequences end at least [`WIDE`] bytes before the target does.
    wide_count: usize,
}

/// Validates a batch, and computes the source of each match.
struct Validate<'a, 'b> {
    batch: &'b Batch<'a>,
    sources: &'a mut [u32],
    target: &'b Target<'b>,
}

impl<'a> Kernel for Validate<'a, '_> {
    type Output = Result<Checked<'a>, BlockError>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Self::Output {
        let Self { batch, sources, target } = self;
        let &Batch { runs, lengths, distances, trailing_run, literals, .. } = batch;
        let (count, len) = (runs.len(), target.bytes.len());
        let (lengths, distances, sources) =
            (&lengths[..count], &distances[..count], &mut sources[..count + PREFETCH_MATCHES]);
        let zero = simd.splat32(0);
        let mut check =
            Check { simd, target, end: simd.splat32(target.at as u32), runs: zero, steps: zero, faults: zero };
        let ((whole_runs, last_runs), (whole_lengths, last_lengths)) = (runs.as_chunks(), lengths.as_chunks());
        let ((whole_distances, last_distances), eights) = (distances.as_chunks(), sources.as_chunks_mut().0);
        for (((runs, lengths), distances), sources) in
            whole_runs.iter().zip(whole_lengths).zip(whole_distances).zip(&mut *eights)
        {
            *sources = check.eight(runs, lengths, distances);
        }
        if !last_runs.is_empty() {
            // The last vector is padded with empty matches at distance 1, which are valid after any match.
            let filled = |values: &[u32], filler| from_fn(|lane| values.get(lane).copied().unwrap_or(filler));
            eights[count / 8] =
                check.eight(&filled(last_runs, 0), &filled(last_lengths, 0), &filled(last_distances, 1));
        }
        let Check { end, runs: run_bytes, steps, faults, .. } = check;
        let (end, run_bytes) =
            (u64::from(simd.to_words(end)[0]), simd.to_words(run_bytes).into_iter().map(u64::from).sum::<u64>());
        let is_sane = len <= i32::MAX as usize && target.at.max(target.wrap_end) <= len;
        let fits =
            end + u64::from(trailing_run) <= len as u64 && simd.to_words(steps).iter().all(|&step| step < MAX_STEP);
        if !is_sane || !fits || run_bytes + u64::from(trailing_run) + WIDE as u64 > literals.len() as u64 {
            return Err(BlockError::TooLong);
        } else if simd.bits32(simd.less32(faults, zero)) != 0 {
            return Err(BlockError::TOO_FAR);
        }
        let (mut wide_count, mut end) = (if target.wrap_end + WIDE <= len { count } else { 0 }, end as usize);
        while wide_count > 0 && end + WIDE > len {
            wide_count -= 1;
            end -= runs[wide_count] as usize + lengths[wide_count] as usize;
        }
        Ok(Checked { runs, lengths, sources, trailing_run: trailing_run as usize, literals, wide_count })
    }
}

/// If all runs and lengths are below this, a sum of eight cannot wrap around without being seen as negative.
const MAX_STEP: u32 = 1 << 24;

/// The running state of a batch's validation.
struct Check<'a, S: Simd> {
    simd: S,
    target: &'a Target<'a>,
    /// Where the last sequence ends, in each lane.
    end: S::Words,
    /// The sums of the runs.
    runs: S::Words,
    /// The bitwise or of all runs and lengths.
    steps: S::Words,
    /// The bitwise or of all values that must not be negative.
    faults: S::Words,
}

impl<S: Simd> Check<'_, S> {
    /// Validates eight more sequences, and returns their sources.
    #[inline(always)]
    fn eight(&mut self, runs: &[u32; 8], lengths: &[u32; 8], distances: &[u32; 8]) -> [u32; 8] {
        let simd = self.simd;
        let (runs, lengths, distances) = (simd.words(runs), simd.words(lengths), simd.words(distances));
        let sums = simd.running_sums32(simd.add32(runs, lengths));
        let ends = simd.add32(self.end, sums);
        let sources = simd.sub32(simd.sub32(ends, lengths), distances);
        let wrap = simd.and32(simd.less32(sources, simd.splat32(0)), simd.splat32(self.target.wrap_end as u32));
        let sources = simd.add32(sources, wrap);
        let too_near = simd.sub32(distances, simd.splat32(1));
        let too_far = simd.sub32(simd.splat32(self.target.window_bytes.min(MAX_WINDOW_BYTES)), distances);
        self.faults = simd.or32(self.faults, simd.or32(simd.or32(ends, sources), simd.or32(too_near, too_far)));
        (self.runs, self.steps) = (simd.add32(self.runs, runs), simd.or32(self.steps, simd.or32(runs, lengths)));
        self.end = simd.add32(self.end, simd.permute32(sums, simd.splat32(7)));
        simd.to_words(sources)
    }
}

struct Copier<'a> {
    block: Checked<'a>,
    target: Target<'a>,
    mode: LiteralMode,
    /// The latest distance before the batch.
    latest: usize,
}

/// The progress of the copy.
#[derive(Clone, Copy)]
struct Cursor {
    sequence: usize,
    literal: usize,
    at: usize,
}

impl Copier<'_> {
    /// The distance of the match that ends at `cursor`.
    #[inline(always)]
    fn latest(&self, cursor: Cursor) -> usize {
        let Some(last) = cursor.sequence.checked_sub(1) else { return self.latest };
        let (from, to) = (self.block.sources[last] as usize, cursor.at - self.block.lengths[last] as usize);
        if from < to { to - from } else { (to + self.target.wrap_end).saturating_sub(from) }
    }

    /// Writes `run` literals, and no byte past their end.
    fn copy_run(&mut self, cursor: Cursor, run: usize) {
        let (symbols, distance) = (&self.block.literals[cursor.literal..][..run], self.latest(cursor));
        let ((mut deltas, raw), mut at) = (symbols.split_at(self.mode.deltas(run)), cursor.at);
        // The match bytes are in at most two pieces: before the text or before the wrap, and then from index 0 on.
        while let [first, ..] = deltas {
            let mut count = 1;
            if let Some(from) = self.target.behind(at, distance) {
                count = if from > at { deltas.len().min(self.target.wrap_end - from) } else { deltas.len() };
                undo_deltas(self.target.bytes, from, at, &deltas[..count]);
            } else {
                self.target.bytes[at] = first.wrapping_neg();
            }
            (deltas, at) = (&deltas[count..], at + count);
        }
        self.target.bytes[at..][..raw.len()].copy_from_slice(raw);
    }

    /// Copies one sequence of any kind, and writes no byte past its end.
    #[inline(never)]
    fn copy_exactly(&mut self, cursor: Cursor) -> Cursor {
        let Checked { runs, lengths, sources, .. } = self.block;
        let [run, length, mut from] = [runs, lengths, sources].map(|values| values[cursor.sequence] as usize);
        self.copy_run(cursor, run);
        let (mut to, end) = (cursor.at + run, cursor.at + run + length);
        if from >= to {
            let count = length.min(self.target.wrap_end - from);
            self.target.bytes.copy_within(from..from + count, to);
            (from, to) = (0, to + count);
        }
        copy_overlapping(self.target.bytes, from, to, end);
        Cursor { sequence: cursor.sequence + 1, literal: cursor.literal + run, at: end }
    }
}

/// Copies sequences by whole vectors, in the literal mode with the number `MODE`. It stops at a sequence that is too near the
/// end of the target, or whose source crosses `wrap_end`.
struct CopyWidely<'a, 'b, const MODE: u8>(&'a mut Copier<'b>, Cursor);

impl<const MODE: u8> Kernel for CopyWidely<'_, '_, MODE> {
    type Output = Cursor;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Cursor {
        let Self(copier, cursor) = self;
        let mode = LiteralMode::ALL[usize::from(MODE)];
        if S::COMPACT || copier.target.wrap_end != 0 {
            copier.copy_widely(simd, cursor, mode, true)
        } else {
            copier.copy_widely(simd, cursor, mode, false)
        }
    }
}

impl Copier<'_> {
    /// `mode` and `may_wrap` are constants at each call, so each copy of the loop has only the work that it needs.
    #[inline(always)]
    fn copy_widely<S: Simd>(&mut self, simd: S, cursor: Cursor, mode: LiteralMode, may_wrap: bool) -> Cursor {
        let Checked { runs, lengths, sources, literals, wide_count, .. } = self.block;
        let Some(mut match_byte) = self.target.behind(cursor.at, self.latest(cursor)) else { return cursor };
        let (mut sequence, mut symbols, mut at) = (cursor.sequence, literals[cursor.literal..].as_ptr(), cursor.at);
        let (wrap_end, len, bytes) = (self.target.wrap_end, self.target.bytes.len(), self.target.bytes.as_mut_ptr());
        let crosses = |from: usize, count: usize| may_wrap && wrap_end.wrapping_sub(from) < count;
        // SAFETY: `Checked` guarantees for the first `wide_count` sequences that the arrays and the literals are long
        // enough, and that each sequence ends at least `WIDE` bytes before the target does. A source, and hence a match
        // byte, starts either before its destination or at most at `wrap_end`. In the first case it ends before the
        // destination does. In the second it ends by `wrap_end`, unless it `crosses`, and the target has `WIDE` more bytes
        // after `wrap_end`. No access passes any of these ends by more than `WIDE` bytes.
        unsafe {
            while sequence < wide_count {
                let [run, length, from] = [runs, lengths, sources].map(|it| *it.get_unchecked(sequence) as usize);
                let ahead = *sources.get_unchecked(sequence + PREFETCH_MATCHES) as usize;
                prefetch(core::slice::from_raw_parts(bytes, 0), ahead);
                prefetch(core::slice::from_raw_parts(bytes, 0), ahead.wrapping_add(WIDE - 1));
                prefetch(core::slice::from_raw_parts(bytes, 0), at + PREFETCH_BYTES);
                if crosses(from, length + 1) || mode == LiteralMode::DeltaAll && crosses(match_byte, run) {
                    break;
                }
                let to = bytes.add(at);
                // Most runs are short, and a store of 16 bytes crosses a cache line half as often as one of 32.
                if mode != LiteralMode::DeltaAll {
                    // In a wrapped ring, the run may overwrite the match byte of its first literal.
                    let first =
                        (mode == LiteralMode::DeltaFirst).then(|| (*bytes.add(match_byte)).wrapping_sub(*symbols));
                    store::<LANES>(to, load(symbols));
                    let mut done = LANES;
                    while done < run {
                        store::<WIDE>(to.add(done), load(symbols.add(done)));
                        // The barrier keeps the compiler from unrolling this loop.
                        done += core::hint::black_box(WIDE);
                    }
                    if let Some(first) = first {
                        *to = first;
                    }
                } else if run <= at.wrapping_sub(match_byte).min(LANES) {
                    // Loading bytes that were stored just now stalls, so an empty run loads from elsewhere.
                    let match_bytes = select_unpredictable(run == 0, symbols, bytes.add(match_byte).cast_const());
                    store::<LANES>(to, lanewise(&load(match_bytes), &load(symbols), u8::wrapping_sub));
                } else {
                    let symbols = core::slice::from_raw_parts(symbols.cast(), run.div_ceil(LANES));
                    let bytes = core::slice::from_raw_parts_mut(bytes, len);
                    UndoDeltas { bytes, from: match_byte, to: at, symbols }.run(simd);
                }
                at += run;
                let (distance, source, to) = (at.wrapping_sub(from), bytes.add(from), bytes.add(at));
                store::<WIDE>(to, load(source));
                if length > distance.min(WIDE) {
                    if let Some(stride) = STRIDES.get(distance) {
                        let (pattern, step) = (load(source), stride.whole_periods);
                        let halves = [
                            simd.shuffle8(&pattern, &stride.repeat_first[0]),
                            simd.shuffle8(&pattern, &stride.repeat_first[1]),
                        ];
                        let mut done = 0;
                        while done < length {
                            to.add(done).cast::<[[u8; LANES]; 2]>().write(halves);
                            done += step;
                        }
                    } else {
                        // A variable step keeps the compiler from unrolling this loop, which would add branches.
                        let step = distance.min(WIDE);
                        let mut done = step;
                        while done < length {
                            store::<WIDE>(to.add(done), load(source.add(done)));
                            done += step;
                        }
                    }
                }
                (sequence, symbols, at, match_byte) = (sequence + 1, symbols.add(run), at + length, from + length);
            }
        }
        Cursor { sequence, literal: symbols.addr() - literals.as_ptr().addr(), at }
    }
}

/// # Safety
/// `from` must be valid for reading `N` bytes.
#[inline(always)]
pub unsafe fn load<const N: usize>(from: *const u8) -> [u8; N] {
    // SAFETY: the caller guarantees the bytes, and an array of them needs no alignment.
    unsafe { from.cast::<[u8; N]>().read() }
}

/// # Safety
/// `to` must be valid for writing `N` bytes.
#[inline(always)]
pub unsafe fn store<const N: usize>(to: *mut u8, bytes: [u8; N]) {
    // SAFETY: as in `load`.
    unsafe { to.cast::<[u8; N]>().write(bytes) }
}
