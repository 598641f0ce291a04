//! The match finder of levels 1 to 3: hash tables of recent positions. It is no suffix tree, and promises no best match.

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HashShape {
    /// Whether the greedy parser stands in, whose tables have one entry for a bucket. It takes no dictionary.
    pub is_greedy: bool,
    /// Whether the text is one value, which no more follows.
    pub is_alone: bool,
    /// Whether the coding names a dictionary's matches by rank.
    pub has_ranks: bool,
    /// The full table has 2 to this power of buckets.
    pub bucket_bits: u32,
    /// How many entries of a bucket are compared with the text.
    pub tries: u32,
    /// How many recent distances are.
    pub repeats: usize,
    /// A match this long is taken without a look at the next position.
    pub good_length: u32,
    /// A shorter one gives way to a better that starts up to this much later.
    pub lookahead_bytes: usize,
    /// Inside a match, only this many positions at each end are entered.
    pub entered_bytes: usize,
}

/// The latest positions of some 7-byte strings, latest first.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
struct Bucket([u32; WAYS]);

#[derive(Debug, Default)]
pub struct HashTable {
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
    /// Whether the string is among the few that are entered when the text is noise.
    #[inline(always)]
    pub fn is_sampled(self) -> bool {
        self.tag >> DISTANCE_BITS & 15 == 0
    }
}

impl HashTable {
    pub fn memory(shape: HashShape) -> usize {
        (size_of::<Bucket>() + size_of::<u32>()) << shape.bucket_bits
    }

    pub fn clear(&mut self) {
        self.buckets.clear();
        self.singles.clear();
    }

    /// Sizes the table for a frame that has reached `end`. Returns true if that emptied it.
    pub fn fit(&mut self, shape: HashShape, end: Position) -> Result<bool> {
        // Noise is not entered again, so the table is full-grown by the end of a first whole block.
        let bits = if end >> 18 > 0 { u32::MAX } else { end.max(1 << 9).ilog2() & !1 }.min(shape.bucket_bits);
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
    pub fn enter<S: Simd>(&mut self, simd: S, key: Key, position: Position) {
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
