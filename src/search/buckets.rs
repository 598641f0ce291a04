//! The lazy parser's match finder: hash tables of recent positions. It is not a suffix tree, and does not promise the best match.
//!
//! A *bucket* holds the last eight positions for a hash of seven bytes, and is searched with one vector operation. Short
//! matches come from a second table, with a *single* position for each hash of four bytes.

use super::latest::Latest;
use super::valleys::word_at;
use crate::error::Result;
use crate::simd::{Simd, hash_word};
use crate::text::{Position, Text};

/// How many bytes choose a bucket, and how many a single.
const HASHED_BYTES: [u32; 2] = [7, 4];
const WAYS: usize = 8;
/// An entry is a position plus a *tag*: more bits of its hash, shifted above this many. Only entries with the same tag
/// differ by a valid distance, which spares most visits to the text.
const DISTANCE_BITS: u32 = 24;
const MAX_DISTANCE: u32 = (1 << DISTANCE_BITS) - 1;

/// The latest positions of some 7-byte strings, latest first.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct Bucket([u32; WAYS]);

#[derive(Debug, Default)]
pub struct BucketTable {
    buckets: Latest<Bucket>,
    /// The latest position of some 4-byte strings, as many as there are buckets.
    singles: Latest,
}

/// Where the string at some position belongs.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    bucket: usize,
    single: usize,
    tag: u32,
    single_tag: u32,
}

impl Key {
    /// Whether the string is among the few that are inserted when the text is noise.
    #[inline(always)]
    pub fn is_sampled(self) -> bool {
        self.tag >> DISTANCE_BITS & 15 == 0
    }
}

impl BucketTable {
    pub fn memory(max_bits: u32) -> u64 {
        ((size_of::<Bucket>() + size_of::<u32>()) as u64) << max_bits
    }

    pub fn clear(&mut self) {
        self.buckets.clear();
        self.singles.clear();
    }

    /// Sizes the table for a frame that has reached `end`. Returns true if that emptied it.
    pub fn fit(&mut self, max_bits: u32, end: Position) -> Result<bool> {
        // Growing inserts the text again, but not its noise. So the table reaches full size with the first whole block.
        let bits = if end >> 18 > 0 { u32::MAX } else { end.max(1 << 9).ilog2() & !1 }.min(max_bits);
        let grows = bits > self.singles.bits;
        if grows {
            self.clear();
            self.buckets.grow(bits)?;
            self.singles.grow(bits)?;
        }
        Ok(grows)
    }

    #[inline(always)]
    pub fn key(&self, text: Text<'_>, at: usize) -> Key {
        let word = word_at(text.bytes, at);
        let [long, short] = HASHED_BYTES.map(|bytes| hash_word(word, bytes));
        // The tags lie just below the bits that the largest table uses.
        let tag = |hash: u64| (hash >> 13) as u32 & !MAX_DISTANCE;
        Key {
            bucket: self.singles.slot(long),
            single: self.singles.slot(short),
            tag: tag(long),
            single_tag: tag(short),
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        self.buckets.prefetch(key.bucket);
        self.singles.prefetch(key.single);
    }

    #[inline(always)]
    pub fn insert<S: Simd>(&mut self, simd: S, key: Key, position: Position) {
        let (bucket, low) = (&mut self.buckets.slots[key.bucket].0, position as u32);
        *bucket = simd.to_words(simd.shift_in32(simd.words(bucket), key.tag.wrapping_add(low)));
        self.singles.slots[key.single] = key.single_tag.wrapping_add(low);
    }

    /// Distances at which the string of `key` may occur, nearest first, and a bit for each that is from 1 to `reach`.
    #[inline(always)]
    pub fn distances<S: Simd>(&self, simd: S, key: Key, position: Position, reach: u32) -> ([u32; WAYS], u32) {
        let low = position as u32;
        let single = key.single_tag.wrapping_add(low).wrapping_sub(self.singles.slots[key.single]);
        let entries = simd.words(&self.buckets.slots[key.bucket].0);
        let distances = simd.shift_in32(simd.sub32(simd.splat32(key.tag.wrapping_add(low)), entries), single);
        let ahead = simd.less32(simd.splat32(0), distances);
        let beyond = simd.less32(simd.splat32(reach.min(MAX_DISTANCE)), distances);
        (simd.to_words(distances), simd.bits32(ahead) & !simd.bits32(beyond))
    }
}
