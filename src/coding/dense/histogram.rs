//! The statistics of all mixed contexts, in one hash table of bounded size.
//!
//! Each context has a 32-byte *histogram* of the symbols seen in it. A hash selects a bucket of two histograms, which is
//! one cache line, and nine more bits of the hash tell whether either belongs to the context. If neither does, the less used
//! one is replaced. On messages that saves 3% over a table without buckets, nearly as much as a table sixteen times as large.
//!
//! A histogram counts: its adaptation rate falls with the number of symbols that it has seen, and the mixer weighs it by
//! that number. Logarithms learnt by gradient alone were rejected. They are cheaper to mix, but messages came out a tenth
//! larger.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::keys::{Keys, MAX_CONTEXTS};
use crate::coding::adaptive::Symbol;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::{Simd, prefetch};

const COUNT_BITS: u32 = 7;
pub const MAX_COUNT: u32 = (1 << COUNT_BITS) - 1;
/// Added to each frequency, so that no context rules a symbol out.
const FLOOR: i16 = 10;
/// Enough for 4 KiB of literals. A record that changes more takes longer to code than a new table takes to fill.
const JOURNAL_LEN: usize = 1 << 16;

/// The symbols seen in one context. Lane `i` is the lower bound of symbol `i`, out of 32768.
///
/// The first bound is always 0, so lane 0 holds a *tag* instead: the number of symbols seen, and above that the nine check
/// bits of the context's hash.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Histogram(pub [i16; 16]);

/// For each symbol, the histogram that an update moves towards.
static TARGETS: [Histogram; 16] = {
    let (mut sure, mut index) = ([Histogram([0; 16]); 16], 0);
    while index < 256 {
        sure[index / 16].0[index % 16] = if index % 16 > index / 16 { i16::MAX } else { 0 };
        index += 1;
    }
    sure
};

/// What follows from the number of symbols that a histogram has seen.
#[derive(Clone, Copy)]
struct CountInfo {
    /// The adaptation rate, in 32768ths. It is 1 / (count + 1.5).
    rate: i16,
    confidence: u8,
    /// What an update adds to the count, which saturates.
    increment: u8,
}

static BY_COUNT: [CountInfo; 1 << COUNT_BITS] = {
    let (mut all, mut count) = ([CountInfo { rate: 0, confidence: 0, increment: 0 }; 1 << COUNT_BITS], 0);
    while count < all.len() {
        let confidence = match count {
            0..4 => count as u8,
            4..6 => 4,
            6..12 => 5,
            12..40 => 6,
            _ => 7,
        };
        all[count] = CountInfo {
            rate: (65536 / (2 * count + 3)) as i16,
            confidence,
            increment: (count < MAX_COUNT as usize) as u8,
        };
        count += 1;
    }
    all
};

impl Histogram {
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

/// The two histograms that a hash chooses between, on one cache line.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Bucket(pub [Histogram; 2]);

/// A histogram as it was before an update.
#[derive(Clone, Copy, Debug)]
struct Undo {
    index: u32,
    lanes: [i16; 16],
}

/// A copy of a context's histogram, or a fresh one if it has none, and the index where an update will write it.
#[derive(Clone, Copy)]
pub struct Lookup<S: Simd> {
    index: usize,
    tag: u32,
    /// Lane 0 may hold anything.
    pub bounds: S::Shorts,
}

impl<S: Simd> Lookup<S> {
    #[inline(always)]
    pub fn unused(simd: S) -> Self {
        Self { index: 0, tag: 0, bounds: simd.splat16(0) }
    }

    /// The count on a coarse scale, which selects the context's weight.
    #[inline(always)]
    pub fn confidence(&self) -> usize {
        usize::from(BY_COUNT[(self.tag & MAX_COUNT) as usize].confidence) % Histogram::CONFIDENCES
    }

    /// Each symbol's frequency, out of about 32768, as a `u16`.
    #[inline(always)]
    pub fn frequencies(&self, simd: S) -> S::Shorts {
        simd.add16(simd.widths16(self.bounds), simd.splat16(FLOOR))
    }

    /// For each symbol, log₂ of 16 times its probability, in 512ths.
    #[inline(always)]
    pub fn logs(&self, simd: S) -> S::Shorts {
        simd.sub16(simd.log16(self.frequencies(simd)), simd.splat16(11 << 9))
    }
}

#[derive(Debug, Default)]
pub struct HistogramTable {
    /// The length is a power of two, or zero.
    pub buckets: Vec<Bucket>,
    /// The updates since [`start_journal`](Self::start_journal). It has no capacity unless records are being coded.
    journal: Vec<Undo>,
}

impl HistogramTable {
    pub fn memory(log: u8) -> usize {
        size_of::<Histogram>() << log
    }

    /// log₂ of the number of histograms, if there are any.
    pub fn log(&self) -> Option<u8> {
        (2 * self.buckets.len()).checked_ilog2().map(|log| log as u8)
    }

    pub fn clear(&mut self) {
        self.buckets.clear();
    }

    pub fn trim(&mut self) {
        memory::trim(&mut self.buckets);
    }

    /// Grows to 2 to the `log` histograms. The old buckets are repeated, so each context still finds its own.
    pub fn grow(&mut self, log: u8) -> Result<()> {
        let len = 1 << (log - 1);
        memory::reserve_table(&mut self.buckets, len, len)?;
        if self.buckets.is_empty() {
            self.buckets.resize(len, Bucket([Histogram::FRESH; 2]));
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

    /// Prefetches the histograms of `keys`, from the context with index `first` on.
    #[inline(always)]
    pub fn prefetch(&self, keys: &Keys, first: usize) {
        keys.each(
            #[inline(always)]
            |index| {
                if index >= first {
                    prefetch(&self.buckets, self.bucket(keys.hashes[index]));
                }
            },
        );
    }

    #[inline(always)]
    pub fn find<S: Simd>(&self, simd: S, hash: u64) -> Lookup<S> {
        let (bucket, check) = (self.bucket(hash), u32::from((hash >> 27) as u16) & !MAX_COUNT);
        let Bucket(pair) = &self.buckets[bucket];
        // The lower score wins. The context's own histogram scores its count. Any other scores its count plus a large constant.
        let score = |way: usize| {
            let tag = u32::from(pair[way].0[0] as u16) ^ check;
            select_unpredictable(tag > MAX_COUNT, tag | !MAX_COUNT, tag)
        };
        let (first, second) = (score(0), score(1));
        let (way, score) = (usize::from(second < first), first.min(second));
        let (histogram, count) = select_unpredictable(score > MAX_COUNT, (&Histogram::FRESH, 0), (&pair[way], score));
        Lookup { index: 2 * bucket + way, tag: check | count, bounds: simd.shorts(&histogram.0) }
    }

    /// Counts `symbol` in the histograms that were `found` for `keys`, and writes them back.
    #[inline(always)]
    pub fn update<S: Simd>(&mut self, simd: S, keys: &Keys, found: &[Lookup<S>; MAX_CONTEXTS], symbol: Symbol) {
        if self.journal.len() < self.journal.capacity() {
            let (indices, count) =
                ([found[0].index, found[1].index, found[2].index, found[3].index, found[4].index], keys.count);
            self.record(simd, &indices[..count]);
        }
        let (buckets, target) = (&mut self.buckets[..], simd.shorts(&TARGETS[symbol & 15].0));
        keys.each(
            #[inline(always)]
            |context| {
                let Lookup { index, tag, bounds } = found[context];
                let info = &BY_COUNT[(tag & MAX_COUNT) as usize];
                let step = simd.scale16(simd.sub16(target, bounds), simd.splat16(info.rate));
                let lanes = simd.with_first16(simd.add16(bounds, step), (tag + u32::from(info.increment)) as i16);
                buckets[index / 2].0[index % 2] = Histogram(simd.to_shorts(lanes));
            },
        );
    }

    /// From now on, records each update, so that a record's changes can be undone without touching the rest of the table.
    pub fn start_journal(&mut self) -> Result<()> {
        self.journal.clear();
        memory::grow(&mut self.journal, JOURNAL_LEN, Growth::Exact)
    }

    /// Saves the histograms at `indices` in the journal, as far as it has room.
    #[inline(always)]
    fn record<S: Simd>(&mut self, simd: S, indices: &[usize]) {
        simd.outline(
            #[inline(always)]
            move || {
                for &index in indices {
                    if self.journal.len() < self.journal.capacity() {
                        self.journal.push(Undo { index: index as u32, lanes: self.buckets[index / 2].0[index % 2].0 });
                    }
                }
            },
        );
    }

    /// Undoes the updates in the journal. Returns false if there is no journal or it overflowed: the table is then useless.
    pub fn undo(&mut self) -> bool {
        let is_complete = self.journal.len() < self.journal.capacity();
        for Undo { index, lanes } in self.journal.drain(..).rev() {
            self.buckets[index as usize / 2].0[index as usize % 2] = Histogram(lanes);
        }
        is_complete
    }
}
