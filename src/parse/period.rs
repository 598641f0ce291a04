//! The one distance at which a table differs least from itself.
//!
//! In a list of numbers, the line before is the cheapest to name, but the line a thousand back differs in one digit only,
//! and always in the same way. That pays off over hundreds of phrases, which is further than any parser looks. So the
//! distance is found here, from the text alone, by counting *misses*: bytes that differ from those at the distance.

use super::Stretch;
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::Position;

/// How much of the coming text a distance is judged by.
const SAMPLE_BYTES: usize = 8 << 10;
/// The start of a sample, which matters most. Less text than this is not judged.
const NEAR_BYTES: usize = 2 << 10;
/// How long a choice stands, unless the text breaks with it.
const STANDS_BYTES: usize = 4 << 10;
/// Misses are counted this many bytes at a time.
const CHUNK_BYTES: usize = 128;
/// Every distance up to this is tried on as many bytes, to find the width of a row.
const MAX_WIDTH: usize = 256;
/// Counters carry at a multiple of the width that depends on their base.
const FACTORS: [usize; 15] = [2, 3, 4, 5, 8, 10, 16, 24, 32, 60, 64, 100, 128, 256, 1000];
/// How long text is watched closely after it was last steady, and how long other text goes unchecked.
const WATCH_BYTES: u64 = 16 << 10;

/// The period of a stream, as it changes.
///
/// Where the text is checked depends on the text alone, so on steady text all levels make the same choices.
#[derive(Clone, Copy, Debug)]
pub struct Period {
    /// 0 if there is none yet.
    distance: usize,
    stands_until: Position,
    is_steady: bool,
    watched_until: Position,
    next_check: Position,
}

impl Period {
    pub const START: Self =
        Self { distance: 0, stands_until: 0, is_steady: false, watched_until: 0, next_check: MAX_WIDTH as u64 };

    /// The period at the start of `stretch`: the last one, unless another does better.
    pub fn follow(&mut self, stretch: Stretch<'_>) -> Option<u32> {
        if let Some(sample) = Sample::at(stretch.start, stretch).filter(|_| stretch.start >= self.stands_until) {
            (self.distance, self.stands_until) = (sample.period(self.distance), stretch.start + STANDS_BYTES as u64);
        }
        (self.distance > 0).then_some(self.distance as u32)
    }

    /// The period, if the same few misses recur, as in counters. Phrases at the period then cost next to nothing.
    pub fn steady(&mut self, stretch: Stretch<'_>) -> Option<u32> {
        while self.next_check <= stretch.start && stretch.start < stretch.text.end() {
            let is_prompt = stretch.start - self.next_check < STANDS_BYTES as u64;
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

    fn check(&mut self, mark: Position, stretch: Stretch<'_>) {
        let Some(sample) = Sample::at(mark, stretch) else {
            // The end of a block is too short to judge, and is taken to go on as before.
            self.is_steady &= mark < self.watched_until;
            self.next_check = stretch.text.end();
            return;
        };
        // At first the period is out of reach, but a model that has learnt other phrases takes long to forget them.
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
            // Where rows change their width, the sample is of two minds for a while, and the text no less steady.
            self.is_steady = sample.cut(NEAR_BYTES).count_misses(self.distance, usize::MAX) <= NEAR_BYTES / 2;
        }
        self.next_check = match (self.is_steady, mark < self.watched_until) {
            (true, _) => mark + sample.unbroken_bytes(self.distance) as u64,
            (false, true) => mark + NEAR_BYTES as u64 / 2,
            (false, false) => (mark + 1).next_multiple_of(WATCH_BYTES),
        };
        self.stands_until = self.next_check.min(mark + STANDS_BYTES as u64);
    }
}

/// Some text to judge distances by, with all that comes before it.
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

    /// Whether misses are neither rare nor common, and nearly all repeat one of the last few in gap and in both bytes.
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

    /// How far a choice of `distance` stands: to the end of the first chunk that mostly misses, if that comes soon.
    fn unbroken_bytes(self, distance: usize) -> usize {
        let len = (self.text.len() - self.start).min(STANDS_BYTES);
        let is_broken = |&end: &usize| {
            let chunk = Self { start: self.start + end - CHUNK_BYTES, ..self.cut(end) };
            chunk.count_misses(distance, usize::MAX) > CHUNK_BYTES / 2
        };
        (CHUNK_BYTES..=len).step_by(CHUNK_BYTES).find(is_broken).unwrap_or(STANDS_BYTES)
    }

    #[inline(always)]
    fn cut(self, len: usize) -> Self {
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
    fn judge(self, distance: usize, limit: usize) -> Candidate {
        Candidate { distance, misses: self.count_misses(distance, limit) }
    }

    /// Goes on to multiples while they do as well. Of equals, the farther carries more rarely.
    #[inline(always)]
    fn climb(self, mut best: Candidate) -> Candidate {
        loop {
            let base = best.distance;
            for factor in FACTORS.into_iter().take_while(|factor| base <= self.reach / factor) {
                let multiple = self.judge(base * factor, best.misses);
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
        let (glance, mut width) = (sample.cut(MAX_WIDTH), Candidate { distance: 1, misses: usize::MAX });
        for distance in 1..=MAX_WIDTH {
            let other = glance.judge(distance, usize::MAX);
            if other.misses < width.misses {
                width = other;
            }
        }
        let is_table = width.misses <= MAX_WIDTH / 2;
        let width = sample.judge(width.distance, usize::MAX);
        let mut best = if is_table { sample.climb(width) } else { width };
        if !(1..=sample.reach).contains(&last) {
            return best.distance;
        }
        let kept = sample.judge(last, usize::MAX);
        if is_table
            && let further = sample.climb(kept)
            && further.misses < best.misses
        {
            best = further;
        }
        // A change costs more than a miss, and what is better only later on can wait.
        let soon = |distance| sample.cut(NEAR_BYTES).count_misses(distance, usize::MAX);
        if best.misses + 1 < kept.misses && soon(best.distance) < soon(last) { best.distance } else { last }
    }
}
