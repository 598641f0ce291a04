//! The last pass: checking where every match comes from, and then copying with no checks.

use core::array::from_fn;

use crate::coding::BlockError;
use crate::coding::light::format::code::Differences;
use crate::coding::output::{OutputCursor, PREFIX_BYTES, WIDE_BYTES};
use crate::simd::{Kernel, Simd, prefetch};
use crate::text::MAX_WINDOW_BYTES;

/// Copies move this many bytes at a time.
const WIDE: usize = WIDE_BYTES;
/// The source of a match is fetched this many matches ahead. 12 is slower on prose, and 48 no faster.
const FETCHED_AHEAD: usize = 24;
/// So is the place where it goes, by this many bytes.
const FETCHED_BYTES: usize = 1024;

/// Where a block goes: a ring, or the caller's slice.
#[derive(Debug)]
pub struct Target<'a> {
    /// The text so far ends at `at`, and these bytes may all be overwritten from there on.
    bytes: &'a mut [u8],
    at: usize,
    /// The text before `bytes[0]` ends at this index, which is 0 if there is none. All of it that the window holds
    /// stays [`WIDE`] bytes or more ahead of the byte being written.
    lap_end: usize,
    window_bytes: u32,
}

impl<'a> Target<'a> {
    /// For the `owed` bytes that are left of a block, which `head` has room for.
    #[inline(always)]
    pub fn of(head: &'a mut OutputCursor<'_>, owed: usize) -> Self {
        let (first, end) = match head.lap_bytes {
            // A slice may be longer than an index here can say, and is not written to beyond the block.
            0 => (head.at - head.position().min(head.window_bytes as u64) as usize, head.at + owed),
            _ => (PREFIX_BYTES, head.bytes.len()),
        };
        let (at, lap_end, window_bytes) = (head.at - first, head.lap_bytes, head.window_bytes as u32);
        Self { bytes: &mut head.bytes[first..end], at, lap_end, window_bytes }
    }

    /// The index of the byte `distance` before index `at`, unless that is before the text.
    #[inline(always)]
    fn behind(&self, at: usize, distance: usize) -> Option<usize> {
        at.checked_sub(distance).or_else(|| (at + self.lap_end).checked_sub(distance))
    }
}

/// Some sequences of a block, and the literals of those and of all after them.
pub struct Batch<'a> {
    pub runs: &'a [u32],
    pub lengths: &'a [u32],
    pub distances: &'a [u32],
    /// Literals that follow the last match.
    pub closing_run: u32,
    /// With slack.
    pub literals: &'a [u8],
    pub differences: Differences,
    /// The latest distance before the first sequence.
    pub latest: u32,
}

impl Batch<'_> {
    /// Returns how many bytes it wrote, and how many literals it took. `sources` is room for the sequences, with slack.
    #[inline(always)]
    pub fn copy<S: Simd>(
        &self,
        simd: S,
        sources: &mut [u32],
        target: Target<'_>,
    ) -> Result<(usize, usize), BlockError> {
        let (block, latest, start) = (Checked::new(simd, self, sources, &target)?, self.latest as usize, target.at);
        for &source in &block.sources[..FETCHED_AHEAD.min(self.runs.len())] {
            prefetch(target.bytes, source as usize);
        }
        let end = match self.differences {
            Differences::None => simd.call(Copy::<{ Differences::None as u8 }> { block, target, latest }),
            Differences::Heads => simd.call(Copy::<{ Differences::Heads as u8 }> { block, target, latest }),
            Differences::All => simd.call(Copy::<{ Differences::All as u8 }> { block, target, latest }),
        };
        Ok((end.at - start, end.literal))
    }
}

/// Sequences that fit their target and their literals, and whose matches all start in the text before them.
struct Checked<'a> {
    /// As many as there are `lengths`.
    runs: &'a [u32],
    lengths: &'a [u32],
    /// The index in the target where each match comes from, and then [`FETCHED_AHEAD`] more of any value.
    sources: &'a [u32],
    closing_run: usize,
    /// [`WIDE`] more than the runs take.
    literals: &'a [u8],
    /// How many sequences end at least [`WIDE`] bytes before the target does.
    roomy: usize,
}

impl<'a> Checked<'a> {
    #[inline(always)]
    fn new<S: Simd>(
        simd: S,
        batch: &Batch<'a>,
        sources: &'a mut [u32],
        target: &Target<'_>,
    ) -> Result<Self, BlockError> {
        let &Batch { runs, lengths, distances, closing_run, literals, .. } = batch;
        let (count, len) = (runs.len(), target.bytes.len());
        let (lengths, distances, sources) =
            (&lengths[..count], &distances[..count], &mut sources[..count + FETCHED_AHEAD]);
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
            // Empty matches fill the vector, which are as valid as the match before them.
            let filled = |values: &[u32], filler| from_fn(|lane| values.get(lane).copied().unwrap_or(filler));
            eights[count / 8] =
                check.eight(&filled(last_runs, 0), &filled(last_lengths, 0), &filled(last_distances, 1));
        }
        let Check { end, runs: run_bytes, steps, faults, .. } = check;
        let (end, run_bytes) =
            (u64::from(simd.to_words(end)[0]), simd.to_words(run_bytes).into_iter().map(u64::from).sum::<u64>());
        let is_sane = len <= i32::MAX as usize && target.at.max(target.lap_end) <= len;
        let fits =
            end + u64::from(closing_run) <= len as u64 && simd.to_words(steps).iter().all(|&step| step < MAX_STEP);
        if !is_sane || !fits || run_bytes + u64::from(closing_run) + WIDE as u64 > literals.len() as u64 {
            return Err(BlockError::TooLong);
        } else if simd.bits32(simd.less32(faults, zero)) != 0 {
            return Err(BlockError::TOO_FAR);
        }
        let (mut roomy, mut end) = (if target.lap_end + WIDE <= len { count } else { 0 }, end as usize);
        while roomy > 0 && end + WIDE > len {
            roomy -= 1;
            end -= runs[roomy] as usize + lengths[roomy] as usize;
        }
        Ok(Self { runs, lengths, sources, closing_run: closing_run as usize, literals, roomy })
    }
}

/// No sum of eight runs and lengths below this can wrap around without being seen to be negative.
const MAX_STEP: u32 = 1 << 24;

/// The checks of a block so far.
struct Check<'a, S: Simd> {
    simd: S,
    target: &'a Target<'a>,
    /// Where the last sequence ends, in each lane.
    end: S::Words,
    /// The sums of the runs.
    runs: S::Words,
    /// All runs and lengths, by bitwise or.
    steps: S::Words,
    /// All that must not be negative, in the same way.
    faults: S::Words,
}

impl<S: Simd> Check<'_, S> {
    /// Returns the sources of eight more sequences.
    #[inline(always)]
    fn eight(&mut self, runs: &[u32; 8], lengths: &[u32; 8], distances: &[u32; 8]) -> [u32; 8] {
        let simd = self.simd;
        let (runs, lengths, distances) = (simd.words(runs), simd.words(lengths), simd.words(distances));
        let sums = simd.running_sums32(simd.add32(runs, lengths));
        let ends = simd.add32(self.end, sums);
        let sources = simd.sub32(simd.sub32(ends, lengths), distances);
        let lap = simd.and32(simd.less32(sources, simd.splat32(0)), simd.splat32(self.target.lap_end as u32));
        let sources = simd.add32(sources, lap);
        let too_near = simd.sub32(distances, simd.splat32(1));
        let too_far = simd.sub32(simd.splat32(self.target.window_bytes.min(MAX_WINDOW_BYTES)), distances);
        self.faults = simd.or32(self.faults, simd.or32(simd.or32(ends, sources), simd.or32(too_near, too_far)));
        (self.runs, self.steps) = (simd.add32(self.runs, runs), simd.or32(self.steps, simd.or32(runs, lengths)));
        self.end = simd.add32(self.end, simd.permute32(sums, simd.splat32(7)));
        simd.to_words(sources)
    }
}

struct Copy<'a, const DIFFERENCES: u8> {
    block: Checked<'a>,
    target: Target<'a>,
    /// The latest distance before the batch.
    latest: usize,
}

/// How far the copy has come.
#[derive(Clone, Copy)]
struct Cursor {
    sequence: usize,
    literal: usize,
    at: usize,
}

impl<const DIFFERENCES: u8> Kernel for Copy<'_, DIFFERENCES> {
    type Output = Cursor;

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) -> Cursor {
        let mut cursor = Cursor { sequence: 0, literal: 0, at: self.target.at };
        while cursor.sequence < self.block.runs.len() {
            cursor = self.copy_exactly(cursor);
            cursor = self.copy_widely(simd, cursor);
        }
        let run = self.block.closing_run;
        self.copy_run(cursor, run);
        Cursor { literal: cursor.literal + run, at: cursor.at + run, ..cursor }
    }
}

impl<const DIFFERENCES: u8> Copy<'_, DIFFERENCES> {
    const MODE: Differences = Differences::ALL[DIFFERENCES as usize];

    /// The distance of the match that ends at `cursor`.
    #[inline(always)]
    fn latest(&self, cursor: Cursor) -> usize {
        let Some(last) = cursor.sequence.checked_sub(1) else { return self.latest };
        let (from, to) = (self.block.sources[last] as usize, cursor.at - self.block.lengths[last] as usize);
        if from < to { to - from } else { (to + self.target.lap_end).saturating_sub(from) }
    }

    #[inline(never)]
    fn copy_run(&mut self, cursor: Cursor, run: usize) {
        let (symbols, distance) = (&self.block.literals[cursor.literal..][..run], self.latest(cursor));
        let (differing, rest) = symbols.split_at([0, run.min(1), run][usize::from(DIFFERENCES)]);
        // In order, since a match byte may lie in the last lap, just ahead.
        for (at, &symbol) in (cursor.at..).zip(differing) {
            let match_byte = self.target.behind(at, distance).map_or(0, |from| self.target.bytes[from]);
            self.target.bytes[at] = match_byte.wrapping_sub(symbol);
        }
        self.target.bytes[cursor.at + differing.len()..][..rest.len()].copy_from_slice(rest);
    }

    /// Copies one sequence, whatever it is like, and touches no other byte.
    #[inline(never)]
    fn copy_exactly(&mut self, cursor: Cursor) -> Cursor {
        let Checked { runs, lengths, sources, .. } = self.block;
        let [run, length, mut from] = [runs, lengths, sources].map(|values| values[cursor.sequence] as usize);
        self.copy_run(cursor, run);
        let (mut to, end) = (cursor.at + run, cursor.at + run + length);
        if from >= to {
            let count = length.min(self.target.lap_end - from);
            self.target.bytes.copy_within(from..from + count, to);
            (from, to) = (0, to + count);
        }
        // What is copied repeats the period, so each round can copy twice as much.
        while to < end {
            let count = (to - from).min(end - to);
            self.target.bytes.copy_within(from..from + count, to);
            to += count;
        }
        Cursor { sequence: cursor.sequence + 1, literal: cursor.literal + run, at: end }
    }

    /// Copies sequences by whole vectors, up to one that lacks the room or crosses the end of the last lap.
    #[inline(always)]
    fn copy_widely<S: Simd>(&mut self, simd: S, cursor: Cursor) -> Cursor {
        let Checked { runs, lengths, sources, literals, roomy, .. } = self.block;
        let Some(mut match_byte) = self.target.behind(cursor.at, self.latest(cursor)) else { return cursor };
        let Cursor { mut sequence, mut literal, mut at } = cursor;
        let (lap_end, bytes) = (self.target.lap_end, self.target.bytes.as_mut_ptr());
        let crosses = |from: usize, count: usize| lap_end.wrapping_sub(from) < count;
        // SAFETY: `Checked` has vouched for the first `roomy` sequences: their arrays and literals are long enough, and
        // each ends `WIDE` bytes or more before the target does. A source, and so a match byte, starts either before its
        // copy or by `lap_end`. In the first case it ends before the copy does, and in the second by `lap_end`, unless it
        // `crosses`. The target goes on for `WIDE` bytes after that too, and no access passes an end by more.
        unsafe {
            let load = |from: *const u8| simd.bytes(&from.cast::<[u8; WIDE]>().read());
            let store = |to: usize, vector| bytes.add(to).cast::<[u8; WIDE]>().write(simd.to_bytes(vector));
            while sequence < roomy {
                let [run, length, from] = [runs, lengths, sources].map(|it| *it.get_unchecked(sequence) as usize);
                let ahead = *sources.get_unchecked(sequence + FETCHED_AHEAD) as usize;
                prefetch(core::slice::from_raw_parts(bytes, 0), ahead);
                prefetch(core::slice::from_raw_parts(bytes, 0), ahead.wrapping_add(WIDE - 1));
                prefetch(core::slice::from_raw_parts(bytes, 0), at + FETCHED_BYTES);
                if crosses(from, length + 1) || Self::MODE == Differences::All && crosses(match_byte, run) {
                    break;
                }
                let symbols = literals.as_ptr().add(literal);
                if Self::MODE == Differences::All && at.wrapping_sub(match_byte) < run {
                    for nth in 0..run {
                        *bytes.add(at + nth) = (*bytes.add(match_byte + nth)).wrapping_sub(*symbols.add(nth));
                    }
                } else {
                    // In the last lap, the run may overwrite its head's match byte.
                    let head =
                        (Self::MODE == Differences::Heads).then(|| (*bytes.add(match_byte)).wrapping_sub(*symbols));
                    let mut done = 0;
                    loop {
                        let mut vector = load(symbols.add(done));
                        if Self::MODE == Differences::All {
                            vector = simd.sub8(load(bytes.add(match_byte + done)), vector);
                        }
                        store(at + done, vector);
                        done += WIDE;
                        if done >= run {
                            break;
                        }
                    }
                    if let Some(head) = head {
                        *bytes.add(at) = head;
                    }
                }
                at += run;
                let distance = at.wrapping_sub(from);
                store(at, load(bytes.add(from)));
                if length > distance.min(WIDE) {
                    if distance >= WIDE / 2 {
                        // A step that the compiler does not know keeps it from unrolling, at the cost of more branches.
                        let step = distance.min(WIDE);
                        let mut done = step;
                        while done < length {
                            store(at + done, load(bytes.add(from + done)));
                            done += step;
                        }
                    } else {
                        let (period, step) = period(simd, bytes.add(from).cast::<[u8; WIDE]>().read(), distance);
                        let mut done = 0;
                        while done < length {
                            store(at + done, period);
                            done += step;
                        }
                    }
                }
                (sequence, literal, at, match_byte) = (sequence + 1, literal + run, at + length, from + length);
            }
        }
        Cursor { sequence, literal, at }
    }
}

/// A vector that starts with the first `distance` of `bytes` over and over, and how many bytes its whole periods take.
#[inline(always)]
fn period<S: Simd>(simd: S, mut bytes: [u8; WIDE], distance: usize) -> (S::Bytes, usize) {
    static ORDERS: [([[u8; 16]; 2], u8); 16] = {
        let (mut orders, mut index) = ([([[0; 16]; 2], 1); 16], WIDE);
        while index < 16 * WIDE {
            let (distance, lane) = (index / WIDE, index % WIDE);
            orders[distance].0[lane / 16][lane % 16] = (lane % distance) as u8;
            orders[distance].1 = (WIDE - WIDE % distance) as u8;
            index += 1;
        }
        orders
    };
    let Some(&(orders, step)) = ORDERS.get(distance) else { return (simd.bytes(&bytes), distance) };
    let halves = bytes.as_chunks_mut().0;
    (halves[0], halves[1]) = (simd.shuffle8(&halves[0], &orders[0]), simd.shuffle8(&halves[0], &orders[1]));
    (simd.bytes(&bytes), step.into())
}
