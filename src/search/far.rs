//! The far layer: long repeats beyond the reach of the others, for an eighth of a byte for each byte of the window.
//!
//! It is a hash table, not a suffix tree. About one position in eighty is an *anchor*, chosen by a rolling hash of the 32
//! bytes before it, so a repeat has the same anchors as its source. The table keeps the latest place of each. An anchor
//! that was last seen far back is extended both ways to the whole repeat. A repeat of a few hundred bytes is rarely missed.
//! These figures are for the coarse [`AnchorSpacing`].
//!
//! It scans a whole block before it answers any position, since a repeat is only noticed some way in. The optimal parser
//! weighs its repeats like any match. The fine spacing saves an eighth on rows that are rich in ids and hashes.

use alloc::vec::Vec;
use core::ops::Range;

use crate::error::Result;
use crate::index::Match;
use crate::memory::{self, Growth};
use crate::simd::{common_prefix, hash_word, prefetch};
use crate::text::{Position, Text};

/// The anchors of this much text are found first, so that their buckets are fetched side by side.
const BATCH_BYTES: usize = 2048;
const WAYS: usize = 8;
const FIRST_BUCKETS: usize = 64;

/// A number for each byte, with no pattern among them.
static SCATTERED: [u64; 256] = {
    let (mut table, mut byte, mut state) = ([0; 256], 0, 1u64);
    while byte < 256 {
        state = (state ^ state >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9).wrapping_add(1);
        table[byte] = state;
        byte += 1;
    }
    table
};

/// How close the anchors lie.
#[derive(Clone, Copy, Debug)]
pub struct AnchorSpacing {
    /// How many bytes the rolling hash covers. No repeat is shorter.
    hashed_bytes: u32,
    /// A hash marks an anchor if this many of its top bits are clear.
    anchor_bits: u32,
    /// Bounds the work on periodic text, which could have an anchor at every byte.
    min_gap_bytes: u64,
    /// The most repeats that are kept for one block.
    max_repeats: usize,
}

impl AnchorSpacing {
    /// For files. It has room for one repeat in every 32 bytes of the largest block.
    pub const COARSE: Self = Self { hashed_bytes: 32, anchor_bits: 6, min_gap_bytes: 16, max_repeats: 8 << 10 };
    /// For messages, whose far repeats are ids and hashes. It takes half a byte for each byte of the window.
    pub const FINE: Self = Self { hashed_bytes: 16, anchor_bits: 4, min_gap_bytes: 4, max_repeats: 1 << 10 };
}

#[derive(Clone, Copy, Debug, Default)]
struct Anchor {
    /// Its low bits choose the bucket.
    key: u32,
    /// The low 32 bits of its position. The text is always compared, so it is harmless when they wrap around.
    position: u32,
}

/// Latest first.
type Bucket = [Anchor; WAYS];

/// Positions whose bytes are those `distance` before them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FarRepeat {
    pub start: Position,
    pub end: Position,
    pub distance: u32,
}

#[derive(Clone, Debug)]
pub struct FarLayer {
    /// How far back the other finders reach.
    inner_size: u32,
    /// Distances up to this one are left to the other finders.
    ignored_distance: u32,
    size: u32,
    spacing: AnchorSpacing,
    /// Their number is a power of two, or 0.
    buckets: Vec<Bucket>,
    /// How many anchors were new to the table.
    distinct: usize,
    /// The rolling hash ends here.
    scanned: Position,
    hash: u64,
    /// No anchor comes before this.
    gap_end: Position,
    /// The latest block's repeats, in order and without overlaps.
    repeats: Vec<FarRepeat>,
}

impl FarLayer {
    /// An empty layer of the distances above `inner_size` up to `size`. Nothing is allocated yet.
    pub fn new(inner_size: u32, size: u32, spacing: AnchorSpacing) -> Self {
        let (buckets, repeats) = (Vec::new(), Vec::new());
        Self {
            inner_size,
            ignored_distance: inner_size,
            size,
            spacing,
            buckets,
            distinct: 0,
            scanned: 0,
            hash: 0,
            gap_end: 0,
            repeats,
        }
    }

    /// Also covers the text that an exact tree drops when it runs out of cells. That is under four fifths of the tree's reach.
    pub fn backing_a_tree(self) -> Self {
        Self { ignored_distance: self.inner_size / 5, ..self }
    }

    pub fn inner_size(&self) -> u32 {
        self.inner_size
    }

    fn max_buckets(&self) -> usize {
        ((self.size >> self.spacing.anchor_bits) as usize / WAYS).next_power_of_two().max(FIRST_BUCKETS)
    }

    /// The heap of a full layer.
    pub fn memory(&self) -> u64 {
        (self.max_buckets() * size_of::<Bucket>() + self.spacing.max_repeats * size_of::<FarRepeat>()) as u64
    }

    /// Forgets all text and keeps the memory.
    pub fn restart(&mut self) {
        self.buckets.clear();
        self.repeats.clear();
        (self.distinct, self.scanned, self.hash, self.gap_end) = (0, 0, 0, 0);
    }

    /// Inserts the anchors that it has missed before `end`, without looking for repeats there.
    pub fn insert_missed(&mut self, text: Text<'_>, end: Position) -> Result<()> {
        self.scanned = self.scanned.max(text.start);
        self.insert_until(text, end, |_, _| Ok(()))
    }

    /// Finds the repeats of the block from `start` to the end of `text`, unless it has already.
    pub fn scan(&mut self, text: Text<'_>, start: Position) -> Result<()> {
        if self.scanned == text.end() {
            return Ok(());
        }
        self.insert_missed(text, start)?;
        let mut repeats = core::mem::take(&mut self.repeats);
        let unfinished = repeats.last().filter(|last| last.end == start).map(|last| last.distance);
        repeats.clear();
        let mut extender =
            Extender { text, start, spacing: self.spacing, repeats, rereading_bytes: (text.end() - start) as usize };
        unfinished.map_or(Ok(()), |distance| extender.offer(start, distance))?;
        let reach = self.ignored_distance + 1..=self.size;
        self.insert_until(text, text.end(), |position, distance| match reach.contains(&distance) {
            true => extender.offer(position, distance),
            false => Ok(()),
        })?;
        self.repeats = extender.repeats;
        Ok(())
    }

    /// The block's repeats that end after `position`.
    pub fn repeats_from(&self, position: Position) -> &[FarRepeat] {
        &self.repeats[self.repeats.partition_point(|repeat| repeat.end <= position)..]
    }

    /// Answers the block's positions from `first` on with the rest of the repeat that they lie in, or length 0.
    pub fn answer(&self, first: Position, answers: &mut [Match]) {
        answers.fill(Match::default());
        let goal = first + answers.len() as u64;
        for &FarRepeat { start, end, distance } in self.repeats_from(first).iter().take_while(|next| next.start < goal)
        {
            for position in start.max(first)..end.min(goal) {
                answers[(position - first) as usize] = Match { length: (end - position) as u32, distance };
            }
        }
    }

    /// Inserts the anchors before `end`. For each one that the table already held, it calls `seen` with its position and the
    /// distance back to the earlier one.
    fn insert_until(
        &mut self,
        text: Text<'_>,
        end: Position,
        mut seen: impl FnMut(Position, u32) -> Result<()>,
    ) -> Result<()> {
        let mut batch = [Anchor::default(); BATCH_BYTES / AnchorSpacing::FINE.min_gap_bytes as usize];
        while self.scanned < end {
            self.make_room()?;
            let first = self.scanned;
            let count = self.find_anchors(text, first..end.min(first + BATCH_BYTES as u64), &mut batch);
            for &anchor in &batch[..count] {
                if let Some(distance) = self.insert(anchor) {
                    seen(first + u64::from(anchor.position.wrapping_sub(first as u32)), distance)?;
                }
            }
        }
        Ok(())
    }

    /// Rolls the hash over `positions`, and returns how many anchors it has put in `batch`.
    fn find_anchors(&mut self, text: Text<'_>, positions: Range<Position>, batch: &mut [Anchor]) -> usize {
        let (mut hash, mut count, AnchorSpacing { hashed_bytes, anchor_bits, min_gap_bytes, .. }) =
            (self.hash, 0, self.spacing);
        let (shift, anchor_limit) = (u64::BITS / hashed_bytes, u64::MAX >> anchor_bits);
        for (position, &byte) in
            (positions.start..).zip(&text.bytes[text.index(positions.start)..text.index(positions.end)])
        {
            hash = (hash << shift).wrapping_add(SCATTERED[usize::from(byte)]);
            if hash <= anchor_limit && position >= self.gap_end {
                let key = (hash_word(hash, 8) >> 32) as u32;
                // A bucket may lie across two cache lines.
                for way in [0, WAYS - 1] {
                    prefetch(self.buckets.as_flattened(), self.bucket_of(key) * WAYS + way);
                }
                batch[count] = Anchor { key, position: position as u32 };
                (count, self.gap_end) = (count + 1, position + min_gap_bytes);
            }
        }
        (self.hash, self.scanned) = (hash, positions.end);
        count
    }

    fn bucket_of(&self, key: u32) -> usize {
        key as usize & (self.buckets.len() - 1)
    }

    /// Inserts `anchor`. If it replaces an anchor with the same key, returns the distance back to that one.
    fn insert(&mut self, anchor: Anchor) -> Option<u32> {
        let index = self.bucket_of(anchor.key);
        let bucket = &mut self.buckets[index];
        let same = bucket.iter().position(|held| held.key == anchor.key);
        let distance = same.map(|way| anchor.position.wrapping_sub(bucket[way].position));
        bucket.copy_within(..same.unwrap_or(WAYS - 1), 1);
        bucket[0] = anchor;
        self.distinct = self.distinct.saturating_add(same.is_none().into());
        distance
    }

    /// Doubles a table that is half full, until it is large enough for the window.
    fn make_room(&mut self) -> Result<()> {
        let (len, most) = (self.buckets.len(), self.max_buckets());
        if len == most || self.distinct < len * WAYS / 2 {
            return Ok(());
        }
        memory::lengthen_table(&mut self.buckets, FIRST_BUCKETS.max(2 * len), most, Bucket::default())?;
        for index in 0..len {
            let mut filled = [0; 2];
            for anchor in core::mem::take(&mut self.buckets[index]) {
                let half = usize::from(anchor.key as usize & len != 0);
                self.buckets[index + half * len][filled[half]] = anchor;
                filled[half] += 1;
            }
        }
        Ok(())
    }
}

/// Turns anchors into the repeats of the block from `start` to the end of `text`.
struct Extender<'a> {
    text: Text<'a>,
    start: Position,
    spacing: AnchorSpacing,
    repeats: Vec<FarRepeat>,
    /// For how many more bytes repeats may be extended backwards over earlier repeats. This bound keeps the work linear.
    rereading_bytes: usize,
}

impl Extender<'_> {
    /// Adds the repeat at `distance` around `position`, if there is one and none covers the position yet.
    fn offer(&mut self, position: Position, distance: u32) -> Result<()> {
        let covered = self.repeats.last().map_or(self.start, |last| last.end);
        let (bytes, at) = (self.text.bytes, self.text.index(position));
        let Some(earlier) = at
            .checked_sub(distance as usize)
            .filter(|_| position >= covered && self.repeats.len() < self.spacing.max_repeats)
        else {
            return Ok(());
        };
        // A long repeat's first anchors may have led to shorter repeats from other places, which it then replaces.
        let most = (position - self.start).min(position - covered + self.rereading_bytes as u64) as usize;
        let pairs = bytes[..at].iter().rev().zip(bytes[..earlier].iter().rev());
        let start = position - pairs.take(most).take_while(|(a, b)| a == b).count() as u64;
        let end = position + common_prefix(bytes, earlier, at, bytes.len() - at) as u64;
        self.rereading_bytes -= covered.saturating_sub(start) as usize;
        if end - start >= self.spacing.hashed_bytes.into() {
            self.repeats.truncate(self.repeats.partition_point(|repeat| repeat.start < start));
            if let Some(last) = self.repeats.last_mut() {
                last.end = last.end.min(start);
            }
            let count = self.repeats.len() + 1;
            memory::grow(&mut self.repeats, count, Growth::DoubleUpTo(self.spacing.max_repeats))?;
            self.repeats.push(FarRepeat { start, end, distance });
        }
        Ok(())
    }
}
