//! The cheapest edges into each position, laid out so that one match is relaxed at eight lengths at once.

use alloc::vec::Vec;
use core::array::from_fn;

use super::{LengthPrices, Price};
use crate::error::Result;
use crate::memory;
use crate::simd::Simd;

const LANES: usize = 8;
const LENGTH_BITS: u32 = 8;
const UNREACHED: u32 = i32::MAX as u32;

/// The last phrase of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    /// The path's price. Its spare bits hold the arrival that the phrase leaves from, and its length: 0 for a literal.
    key: u32,
    /// The latest distance after the phrase.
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

    /// Keeps `best` in order of price, with one edge for each distance.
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
pub struct Octet {
    keys: [u32; LANES],
    distances: [u32; LANES],
}

/// `K` edges into each position, cheapest first.
pub struct Edges<'a, const K: usize> {
    octets: &'a mut [[Octet; K]],
    /// Octets from this one on hold edges of an earlier stretch.
    cleared: usize,
}

impl<'a, const K: usize> Edges<'a, K> {
    /// Room in `octets` for the positions up to `last`.
    pub fn new(octets: &'a mut Vec<Octet>, last: usize) -> Result<Self> {
        memory::lengthen(octets, K * (last / LANES + 1), 0, Self::EMPTY[0])?;
        Ok(Self { octets: octets.as_chunks_mut().0, cleared: 0 })
    }

    const EMPTY: [Octet; K] = [Octet { keys: [UNREACHED; LANES], distances: [0; LANES] }; K];

    /// Makes the positions up to `last` ready for use.
    #[inline(always)]
    pub fn open(&mut self, last: usize) {
        while self.cleared <= last / LANES {
            self.octets[self.cleared] = Self::EMPTY;
            self.cleared += 1;
        }
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> [Edge; K] {
        let (octets, lane) = (&self.octets[position / LANES], position % LANES);
        from_fn(|nth| Edge { key: octets[nth].keys[lane], distance: octets[nth].distances[lane] })
    }

    /// As [`Edge::offer`], for a match from `position` at each of `lengths`. `base` lacks the length and its price.
    #[inline(always)]
    pub fn relax<S: Simd>(&mut self, simd: S, position: usize, lengths: [u32; 2], base: Edge, prices: &LengthPrices) {
        let [first_octet, last_octet] = lengths.map(|length| (position + length as usize) / LANES);
        let (shortest, longest) = (simd.splat32(lengths[0]), simd.splat32(lengths[1]));
        let (unreached, distance) = (simd.splat32(UNREACHED), simd.splat32(base.distance));
        let mut first_length = (first_octet * LANES) as isize - position as isize;
        for octets in &mut self.octets[first_octet..last_octet + 1] {
            let lengths = simd.add32(simd.splat32(first_length as u32), simd.words(&[0, 1, 2, 3, 4, 5, 6, 7]));
            let outside = simd.or32(simd.less32(lengths, shortest), simd.less32(longest, lengths));
            let keys = simd.add32(simd.add32(simd.splat32(base.key), lengths), simd.words(prices.eight(first_length)));
            let (mut keys, mut distances) = (simd.select32(outside, unreached, keys), distance);
            for octet in octets {
                let (held_keys, held_distances) = (simd.words(&octet.keys), simd.words(&octet.distances));
                let better = simd.less32(keys, held_keys);
                octet.keys = simd.to_words(simd.select32(better, keys, held_keys));
                octet.distances = simd.to_words(simd.select32(better, distances, held_distances));
                let same = simd.equal32(held_distances, distance);
                keys = simd.select32(same, unreached, simd.select32(better, held_keys, keys));
                distances = simd.select32(better, held_distances, distances);
            }
            first_length += LANES as isize;
        }
    }
}
