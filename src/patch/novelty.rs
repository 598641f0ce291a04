//! Telling whether a block's copies bring novel bytes, which the block does not already have.
//!
//! Unrelated files of the same format share padding and headers. The aligner finds copies for those, but they are coded better
//! as matches within the new version. So this samples the strings of eight bytes that occur for the first time in the block,
//! and counts how many of them the copies supply.

use super::alignment::Aligned;
use crate::simd::{chunk_at, hash_word};

/// One string in 2 to this power is sampled.
const SAMPLING_BITS: u32 = 5;
const SLOT_BITS: u32 = 12;
/// The copies must supply at least one in this many of the strings that occur for the first time. Without this rule, an
/// unrelated base made a patch up to 5% larger than an ordinary frame.
const MIN_SHARE: usize = 16;

/// Whether the copies in `rest`, up to index `end`, supply enough novel strings to be worth keeping.
pub fn copies_are_novel(rest: &Aligned<'_>, end: usize) -> bool {
    let (mut seen, mut copies, mut counts) = ([0u32; 1 << SLOT_BITS], rest.copies, [0; 2]);
    for at in rest.indices.start..end {
        let Some(word) = chunk_at(rest.new, at) else { break };
        // The choice of samples depends only on the content, so a repeat has the same samples as its source.
        let hash = (hash_word(u64::from_le_bytes(*word), 8) >> 32) as u32;
        let slot = (hash >> (32 - SAMPLING_BITS - SLOT_BITS)) as usize;
        if seen.get_mut(slot).is_some_and(|seen| core::mem::replace(seen, hash) != hash) {
            copies = &copies[copies.iter().take_while(|copy| copy.end <= at).count()..];
            let is_covered = copies.first().is_some_and(|copy| copy.start <= at && at + word.len() <= copy.end);
            counts[usize::from(is_covered && rest.old[at..].starts_with(word))] += 1;
        }
    }
    counts[1] * MIN_SHARE >= counts[0] + counts[1]
}
