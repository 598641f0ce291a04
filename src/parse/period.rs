//! Finding the *period* of tabular text: the one distance at which the text differs least from itself.
//!
//! In a list of consecutive numbers, the previous line is the cheapest match to code. But the line a thousand lines back
//! differs in only one digit, and always in the same way, so an adaptive model soon codes that choice almost for free. The
//! gain shows only over hundreds of phrases, which is further than any parser looks. So the distance is found here, from
//! the text alone, by counting *misses*: bytes that differ from the byte at that distance.
//!
//! Ordinary files are the same size without this. A list of numbers would be 4.4 times as large, and a ramp of floats 2.4
//! times.
//!
//! The parsers ask [`Period`] two things. [`Period::follow`] gives the best distance, for the static prices that favour it.
//! [`Period::steady`] says whether the text is so regular that nothing else is worth trying. The constants are guesses that
//! were checked on generated counters, ramps and tables.

use super::phrase::Stretch;
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::Position;

/// How much of the coming text a distance is judged by.
const SAMPLE_BYTES: usize = 8 << 10;
/// The first part of a sample, which matters most because it is parsed next. A shorter sample is not judged.
const NEAR_BYTES: usize = 2 << 10;
/// For how many bytes a chosen period is kept, unless the text stops following it.
const KEEP_BYTES: usize = 4 << 10;
/// Misses are counted this many bytes at a time.
const CHUNK_BYTES: usize = 128;
/// To find the width of a row, every distance up to this one is tried on this many bytes.
const MAX_WIDTH: usize = 256;
/// The multiples of a row's width that are tried. A counter's low digits recur after a number of rows that its base sets.
const FACTORS: [usize; 15] = [2, 3, 4, 5, 8, 10, 16, 24, 32, 60, 64, 100, 128, 256, 1000];
/// For this many bytes after the text was last steady, it is checked often. Other text is checked at this interval.
const WATCH_BYTES: u64 = 16 << 10;

/// The period of a stream, as it changes.
///
/// Where the text is checked depends on the text alone, so on steady text all levels make the same choices.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// 0 if there is none yet.
    distance: usize,
    kept_until: Position,
    is_steady: bool,
    watched_until: Position,
    next_check: Position,
}

impl Period {
    pub const START: Self =
        Self { distance: 0, kept_until: 0, is_steady: false, watched_until: 0, next_check: MAX_WIDTH as u64 };

    /// The period at the start of `stretch`: the previous period, unless another has fewer misses.
    pub fn follow(&mut self, stretch: Stretch<'_>) -> Option<u32> {
        if let Some(sample) = Sample::at(stretch.start, stretch).filter(|_| stretch.start >= self.kept_until) {
            (self.distance, self.kept_until) = (sample.period(self.distance), stretch.start + KEEP_BYTES as u64);
        }
        (self.distance > 0).then_some(self.distance as u32)
    }

    /// The period, if the text is *steady*: the same few misses recur, as in a counter. Phrases at the period then cost
    /// almost nothing.
    pub fn steady(&mut self, stretch: Stretch<'_>) -> Option<u32> {
        while self.next_check <= stretch.start && stretch.start < stretch.text.end() {
            let is_prompt = stretch.start - self.next_check < KEEP_BYTES as u64;
            self.check(
                if is_prompt { self.next_check } else { stretch.start / CHUNK_BYTES as u64 * CHUNK_BYTES as u64 },
                stretch,
            );
        }
        self.is_steady.then_some(self.distance as u32)
    }

    /// How many bytes from `start` on may be parsed before the next check is due.
    pub fn unchecked_bytes(&self, start: Position) -> usize {
        if self.next_check > start { (self.next_check - start) as usize } else { usize::MAX }
    }

    /// Judges the sample at `mark`, and schedules the next check.
    fn check(&mut self, mark: Position, stretch: Stretch<'_>) {
        let Some(sample) = Sample::at(mark, stretch) else {
            // The end of a block is too short to judge, and is assumed to continue as before.
            self.is_steady &= mark < self.watched_until;
            self.next_check = stretch.text.end();
            return;
        };
        // At the start of a stream the period is still out of reach. Look ahead to see whether the text will become steady,
        // because a model that has learnt other phrases in the meantime takes long to forget them.
        if mark == Self::START.next_check {
            let mut later = [WATCH_BYTES / 4, WATCH_BYTES].into_iter().filter_map(|mark| Sample::at(mark, stretch));
            if later.any(|sample| sample.is_steady(sample.period(0))) {
                self.watched_until = 2 * WATCH_BYTES;
            }
        }
        self.distance = sample.period(self.distance);
        self.is_steady = sample.is_steady(self.distance);
        if self.is_steady {
            self.watched_until = self.watched_until.max(mark + WATCH_BYTES);
        } else if mark < self.watched_until {
            // Where the rows change their width, as from 999 to 1000, the sample spans two periods. The text still counts as
            // steady if its next part mostly follows the period.
            self.is_steady = sample.truncated(NEAR_BYTES).count_misses(self.distance, usize::MAX) <= NEAR_BYTES / 2;
        }
        self.next_check = match (self.is_steady, mark < self.watched_until) {
            (true, _) => mark + sample.unbroken_bytes(self.distance) as u64,
            (false, true) => mark + NEAR_BYTES as u64 / 2,
            (false, false) => (mark + 1).next_multiple_of(WATCH_BYTES),
        };
        self.kept_until = self.next_check.min(mark + KEEP_BYTES as u64);
    }
}

/// The text on which distances are judged, together with all the text before it.
#[derive(Clone, Copy)]
pub struct Sample<'a> {
    /// It ends where the sample does.
    text: &'a [u8],
    start: usize,
    /// The greatest distance.
    reach: usize,
}

/// A distance, and its misses in a sample.
#[derive(Clone, Copy)]
struct Candidate {
    distance: usize,
    misses: usize,
}

impl<'a> Sample<'a> {
    /// The sample from `text[start]` on, if there is enough text on both sides.
    pub fn new(text: &'a [u8], start: usize, window_bytes: u32) -> Option<Self> {
        let (text, reach) = (&text[..text.len().min(start + SAMPLE_BYTES)], start.min(window_bytes as usize));
        (text.len() >= start + NEAR_BYTES && reach >= MAX_WIDTH).then_some(Self { text, start, reach })
    }

    fn at(mark: Position, stretch: Stretch<'a>) -> Option<Self> {
        Self::new(stretch.text.bytes, mark.checked_sub(stretch.text.start)? as usize, stretch.window_bytes)
    }

    /// The distance with the fewest misses that can be found. `last`, unless it is 0, is preferred.
    pub fn period(self, last: usize) -> usize {
        dispatch(PeriodSearch { sample: self, last })
    }

    /// The indices in the text of the misses at `distance`.
    pub fn misses(self, distance: usize) -> impl Iterator<Item = usize> {
        (self.start..self.text.len()).filter(move |&at| self.text[at] != self.text[at - distance])
    }

    /// Whether the misses are neither rare nor common, and nearly all are like one of the last eight: the same gap from
    /// the miss before, the same old byte and the same new byte.
    pub fn is_steady(self, distance: usize) -> bool {
        let (len, count) = (self.text.len() - self.start, self.count_misses(distance, usize::MAX));
        if !(len / MAX_WIDTH..=len / 3).contains(&count) {
            return false;
        }
        let (mut latest, mut before, mut novel) = ([0; 8], self.start, 0);
        self.misses(distance).all(|at| {
            let miss = (at - before) << 16 | usize::from(self.text[at - distance]) << 8 | usize::from(self.text[at]);
            if !latest.contains(&miss) {
                latest[novel % latest.len()] = miss;
                novel += 1;
            }
            before = at;
            novel <= 4 + count / 16
        })
    }

    /// For how many bytes to keep `distance`: up to the end of the first chunk that mostly misses, if there is one soon.
    fn unbroken_bytes(self, distance: usize) -> usize {
        let len = (self.text.len() - self.start).min(KEEP_BYTES);
        let is_broken = |&end: &usize| {
            let chunk = Self { start: self.start + end - CHUNK_BYTES, ..self.truncated(end) };
            chunk.count_misses(distance, usize::MAX) > CHUNK_BYTES / 2
        };
        (CHUNK_BYTES..=len).step_by(CHUNK_BYTES).find(is_broken).unwrap_or(KEEP_BYTES)
    }

    #[inline(always)]
    fn truncated(self, len: usize) -> Self {
        Self { text: &self.text[..self.start + len], ..self }
    }

    /// Counting stops once it is past `limit`.
    #[inline(always)]
    fn count_misses(self, distance: usize, limit: usize) -> usize {
        let [sample, earlier] = [0, distance].map(|back| self.text[self.start - back..].as_chunks::<CHUNK_BYTES>().0);
        let mut count = 0;
        for (sample, earlier) in sample.iter().zip(earlier) {
            count += usize::from(sample.iter().zip(earlier).fold(0u8, |count, (a, b)| count + u8::from(a != b)));
            if count > limit {
                break;
            }
        }
        count
    }

    #[inline(always)]
    fn candidate(self, distance: usize, limit: usize) -> Candidate {
        Candidate { distance, misses: self.count_misses(distance, limit) }
    }

    /// Moves to multiples of the distance as long as they have no more misses. A tie goes to the larger distance, at which
    /// a counter's carries are rarer.
    #[inline(always)]
    fn best_multiple(self, mut best: Candidate) -> Candidate {
        loop {
            let base = best.distance;
            for factor in FACTORS.into_iter().take_while(|factor| base <= self.reach / factor) {
                let multiple = self.candidate(base * factor, best.misses);
                if multiple.misses <= best.misses {
                    best = multiple;
                }
            }
            if best.distance == base {
                return best;
            }
        }
    }
}

struct PeriodSearch<'a> {
    sample: Sample<'a>,
    last: usize,
}

impl Kernel for PeriodSearch<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> usize {
        let Self { sample, last } = self;
        let (first_row, mut width) = (sample.truncated(MAX_WIDTH), Candidate { distance: 1, misses: usize::MAX });
        for distance in 1..=MAX_WIDTH {
            let other = first_row.candidate(distance, usize::MAX);
            if other.misses < width.misses {
                width = other;
            }
        }
        let is_table = width.misses <= MAX_WIDTH / 2;
        let width = sample.candidate(width.distance, usize::MAX);
        let mut best = if is_table { sample.best_multiple(width) } else { width };
        if !(1..=sample.reach).contains(&last) {
            return best.distance;
        }
        let kept = sample.candidate(last, usize::MAX);
        if is_table
            && let further = sample.best_multiple(kept)
            && further.misses < best.misses
        {
            best = further;
        }
        // Changing the period costs more than one miss does, and a period that is better only later in the sample can wait.
        let soon = |distance| sample.truncated(NEAR_BYTES).count_misses(distance, usize::MAX);
        if best.misses + 1 < kept.misses && soon(best.distance) < soon(last) { best.distance } else { last }
    }
}
