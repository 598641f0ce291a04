//! What each context has seen, in one hash table of bounded size.

mod journal;
mod sketch;

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use self::journal::Undo;
pub use self::sketch::{Placed, Sketch};
use super::keys::Keys;
use crate::coding::adaptive::Symbol;
use crate::error::Result;
use crate::memory;
use crate::simd::{Simd, prefetch};

const COUNT_BITS: u32 = 7;
const MAX_COUNT: u32 = (1 << COUNT_BITS) - 1;
/// Added to each frequency, so that no context rules a symbol out.
const FLOOR: i16 = 10;

/// The symbols seen in one context. Lane `i` is the lower bound of symbol `i`, out of 32768.
///
/// That is always 0 for lane 0, which instead holds how often the context was seen and, above that, nine bits of its hash.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Tally(pub [i16; 16]);

/// For each symbol, the tally that has seen nothing else.
static SURE: [Tally; 16] = {
    let (mut sure, mut index) = ([Tally([0; 16]); 16], 0);
    while index < 256 {
        sure[index / 16].0[index % 16] = if index % 16 > index / 16 { i16::MAX } else { 0 };
        index += 1;
    }
    sure
};

/// What a count means.
#[derive(Clone, Copy)]
struct Experience {
    /// In 32768ths. It falls like 1 / (count + 1.5).
    rate: i16,
    confidence: u8,
    increment: u8,
}

static EXPERIENCE: [Experience; 1 << COUNT_BITS] = {
    let (mut all, mut count) = ([Experience { rate: 0, confidence: 0, increment: 0 }; 1 << COUNT_BITS], 0);
    while count < all.len() {
        let confidence = match count {
            0..4 => count as u8,
            4..6 => 4,
            6..12 => 5,
            12..40 => 6,
            _ => 7,
        };
        all[count] = Experience {
            rate: (65536 / (2 * count + 3)) as i16,
            confidence,
            increment: (count < MAX_COUNT as usize) as u8,
        };
        count += 1;
    }
    all
};

impl Tally {
    /// Confidences are below this.
    pub const CONFIDENCES: usize = 8;
    pub const FRESH: Self = {
        let (mut lanes, mut lane) = ([0; 16], 0);
        while lane < 16 {
            lanes[lane] = 2048 * lane as i16;
            lane += 1;
        }
        Self(lanes)
    };
}

/// The two tallies that a hash chooses between, on one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct TallyLine([Tally; 2]);

/// A context's tally, or a fresh one and the place that it would take.
#[derive(Clone, Copy)]
pub struct Lookup<S: Simd> {
    index: usize,
    /// What lane 0 would be.
    head: u32,
    bounds: S::Shorts,
}

impl<S: Simd> Lookup<S> {
    #[inline(always)]
    pub fn unused(simd: S) -> Self {
        Self { index: 0, head: 0, bounds: simd.splat16(0) }
    }

    /// Lane 0 may be anything.
    #[inline(always)]
    pub fn bounds(&self) -> S::Shorts {
        self.bounds
    }

    /// How far the tally is to be trusted, which chooses its weight.
    #[inline(always)]
    pub fn confidence(&self) -> usize {
        usize::from(EXPERIENCE[(self.head & MAX_COUNT) as usize].confidence) % Tally::CONFIDENCES
    }

    /// Out of about 32768, as `u16`.
    #[inline(always)]
    pub fn frequencies(&self, simd: S) -> S::Shorts {
        simd.add16(simd.widths16(self.bounds), simd.splat16(FLOOR))
    }

    /// For each symbol, by how many 512ths of a bit it is likelier than one in sixteen.
    #[inline(always)]
    pub fn logs(&self, simd: S) -> S::Shorts {
        simd.sub16(simd.log16(self.frequencies(simd)), simd.splat16(11 << 9))
    }
}

#[derive(Debug, Default)]
pub struct Tallies {
    /// A power of two of them, or none.
    buckets: Vec<TallyLine>,
    /// It has no capacity unless records are coded.
    journal: Vec<Undo>,
}

impl Tallies {
    pub fn memory(log: u8) -> usize {
        size_of::<Tally>() << log
    }

    /// There are 2 to this power of tallies, if there are any.
    pub fn log(&self) -> Option<u8> {
        (2 * self.buckets.len()).checked_ilog2().map(|log| log as u8)
    }

    pub fn clear(&mut self) {
        self.buckets.clear();
    }

    pub fn trim(&mut self) {
        memory::trim(&mut self.buckets);
    }

    /// Grows to 2 to the `log` tallies. Each context still finds its own.
    pub fn grow(&mut self, log: u8) -> Result<()> {
        let len = 1 << (log - 1);
        memory::reserve_table(&mut self.buckets, len, len)?;
        if self.buckets.is_empty() {
            self.buckets.resize(len, TallyLine([Tally::FRESH; 2]));
        }
        while self.buckets.len() < len {
            self.buckets.extend_from_within(..);
        }
        Ok(())
    }

    pub fn copy_from(&mut self, other: &Self) -> Result<()> {
        self.buckets.clear();
        memory::reserve_table(&mut self.buckets, other.buckets.len(), other.buckets.len())?;
        self.buckets.extend_from_slice(&other.buckets);
        Ok(())
    }

    #[inline(always)]
    fn bucket(&self, hash: u64) -> usize {
        (hash >> 43) as usize & self.buckets.len().wrapping_sub(1)
    }

    /// Starts to fetch the tallies of `keys`, but for the first, which is always at hand.
    #[inline(always)]
    pub fn prefetch(&self, keys: &Keys) {
        keys.each(
            #[inline(always)]
            |index, hash| {
                if index > 0 {
                    prefetch(&self.buckets, self.bucket(hash))
                }
            },
        );
    }

    #[inline(always)]
    pub fn find<S: Simd>(&self, simd: S, hash: u64) -> Lookup<S> {
        let (bucket, check) = (self.bucket(hash), u32::from((hash >> 27) as u16) & !MAX_COUNT);
        let TallyLine(pair) = &self.buckets[bucket];
        // The context's own tally scores its count. Any other scores more, and the less used the less.
        let [first, second] = [&pair[0], &pair[1]].map(|tally| {
            let head = u32::from(tally.0[0] as u16) ^ check;
            select_unpredictable(head > MAX_COUNT, head | !MAX_COUNT, head)
        });
        let (way, score) = (usize::from(second < first), first.min(second));
        let (tally, count) = select_unpredictable(score > MAX_COUNT, (&Tally::FRESH, 0), (&pair[way], score));
        Lookup { index: 2 * bucket + way, head: check | count, bounds: simd.shorts(&tally.0) }
    }

    #[inline(always)]
    pub fn learn<S: Simd>(&mut self, simd: S, found: &Lookup<S>, symbol: Symbol) {
        let experience = &EXPERIENCE[(found.head & MAX_COUNT) as usize];
        let rate = simd.splat16(experience.rate);
        let step = simd.scale16(simd.sub16(simd.shorts(&SURE[symbol & 15].0), found.bounds), rate);
        let head = found.head + u32::from(experience.increment);
        let lanes = simd.with_first16(simd.add16(found.bounds, step), head as i16);
        self.note(found.index);
        self.buckets[found.index / 2].0[found.index % 2] = Tally(simd.to_shorts(lanes));
    }
}
