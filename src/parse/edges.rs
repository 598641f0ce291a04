//! The cheapest edges into each position, laid out so that one match is relaxed at eight lengths at once.

use alloc::vec::Vec;
use core::array::from_fn;

use super::price::Price;
use super::prices::LengthPrices;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::simd::Simd;

const LANES: usize = 8;
const LENGTH_BITS: u32 = 8;
const UNREACHED: u32 = i32::MAX as u32;

/// The last phrase of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The path's price in the high bits, so that comparing keys compares prices. The low bits hold the arrival that the
    /// phrase leaves from, and the phrase's length, which is 0 for a literal.
    key: u32,
    /// The latest rep after the phrase.
    pub distance: u32,
}

impl Edge {
    pub const NONE: Self = Self { key: UNREACHED, distance: 0 };

    #[inline(always)]
    pub fn new(price: Price, arrival: usize, length: u32, distance: u32) -> Self {
        Self { key: price.0 | (arrival as u32) << LENGTH_BITS | length, distance }
    }

    #[inline(always)]
    pub fn price(self) -> Price {
        Price::in_32nds(self.key >> Price::SPARE_BITS)
    }

    #[inline(always)]
    pub fn arrival(self) -> usize {
        ((self.key % (1 << Price::SPARE_BITS)) >> LENGTH_BITS) as usize
    }

    #[inline(always)]
    pub fn length(self) -> u32 {
        self.key % (1 << LENGTH_BITS)
    }

    /// Inserts this edge into `best`, which stays in order of price and keeps at most one edge for each distance.
    #[inline(always)]
    pub fn offer<const K: usize>(mut self, best: &mut [Self; K]) {
        let distance = self.distance;
        for held in best {
            let same = held.distance == distance;
            (*held, self) = core::hint::select_unpredictable(self.key < held.key, (self, *held), (*held, self));
            self.key = core::hint::select_unpredictable(same, UNREACHED, self.key);
        }
    }
}

/// One edge into each of eight positions.
#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct EdgeVector {
    keys: [u32; LANES],
    distances: [u32; LANES],
}

impl EdgeVector {
    /// How many vectors hold the positions up to `last`.
    pub fn count(last: usize) -> usize {
        last / LANES + 1
    }
}

/// `K` edges into each position, cheapest first.
pub struct Edges<'a, const K: usize> {
    vectors: &'a mut [[EdgeVector; K]],
    /// Vectors from this one on hold edges of an earlier stretch.
    cleared: usize,
}

impl<'a, const K: usize> Edges<'a, K> {
    /// Room in `vectors` for the positions up to `last`.
    pub fn new(vectors: &'a mut Vec<EdgeVector>, last: usize) -> Result<Self> {
        memory::lengthen(vectors, K * EdgeVector::count(last), Growth::Exact, Self::EMPTY[0])?;
        Ok(Self { vectors: vectors.as_chunks_mut().0, cleared: 0 })
    }

    const EMPTY: [EdgeVector; K] = [EdgeVector { keys: [UNREACHED; LANES], distances: [0; LANES] }; K];

    /// Clears the positions up to `last` that this stretch has not used yet.
    #[inline(always)]
    pub fn open(&mut self, last: usize) {
        while self.cleared <= last / LANES {
            self.vectors[self.cleared] = Self::EMPTY;
            self.cleared += 1;
        }
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> [Edge; K] {
        let (vectors, lane) = (&self.vectors[position / LANES], position % LANES);
        from_fn(|nth| Edge { key: vectors[nth].keys[lane], distance: vectors[nth].distances[lane] })
    }

    /// Does what [`Edge::offer`] does, for a match from `position` at every length from the first of `lengths` to the
    /// second. `base` is the match's edge without a length or the length's price.
    #[inline(always)]
    pub fn relax<S: Simd>(&mut self, simd: S, position: usize, lengths: [u32; 2], base: Edge, prices: &LengthPrices) {
        let [first_vector, last_vector] = lengths.map(|length| (position + length as usize) / LANES);
        let (shortest, longest) = (simd.splat32(lengths[0]), simd.splat32(lengths[1]));
        let (unreached, distance) = (simd.splat32(UNREACHED), simd.splat32(base.distance));
        let mut first_length = (first_vector * LANES) as isize - position as isize;
        for vectors in &mut self.vectors[first_vector..last_vector + 1] {
            let lengths = simd.add32(simd.splat32(first_length as u32), simd.words(&[0, 1, 2, 3, 4, 5, 6, 7]));
            let outside = simd.or32(simd.less32(lengths, shortest), simd.less32(longest, lengths));
            let keys = simd.add32(simd.add32(simd.splat32(base.key), lengths), simd.words(prices.eight(first_length)));
            let (mut keys, mut distances) = (simd.select32(outside, unreached, keys), distance);
            for vector in vectors {
                let (held_keys, held_distances) = (simd.words(&vector.keys), simd.words(&vector.distances));
                let better = simd.less32(keys, held_keys);
                vector.keys = simd.to_words(simd.select32(better, keys, held_keys));
                vector.distances = simd.to_words(simd.select32(better, distances, held_distances));
                let same = simd.equal32(held_distances, distance);
                keys = simd.select32(same, unreached, simd.select32(better, held_keys, keys));
                distances = simd.select32(better, held_distances, distances);
            }
            first_length += LANES as isize;
        }
    }
}
