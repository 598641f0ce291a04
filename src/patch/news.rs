//! Telling whether a base has anything to say.
//!
//! Unrelated files of one format share padding and headers. The layers code those better from the new text's own past.

use super::align::Aligned;
use crate::simd::{chunk_at, hash_word};

const SAMPLING_BITS: u32 = 5;
const SLOT_BITS: u32 = 12;
/// The copies must have one in this many of the strings that occur for the first time.
const LEAST_ODDS: usize = 16;

/// Whether the copies in `rest`, up to index `end`, hold enough that the block does not repeat by itself.
pub fn copies_are_news(rest: &Aligned<'_>, end: usize) -> bool {
    let (mut seen, mut copies, mut counts) = ([0u32; 1 << SLOT_BITS], rest.copies, [0; 2]);
    for at in rest.indices.start..end {
        let Some(word) = chunk_at(rest.new, at) else { break };
        // Content picks the samples, so a repeat has the same as its source.
        let hash = (hash_word(u64::from_le_bytes(*word), 8) >> 32) as u32;
        let slot = (hash >> (32 - SAMPLING_BITS - SLOT_BITS)) as usize;
        if seen.get_mut(slot).is_some_and(|seen| core::mem::replace(seen, hash) != hash) {
            copies = &copies[copies.iter().take_while(|copy| copy.end <= at).count()..];
            let is_covered = copies.first().is_some_and(|copy| copy.start <= at && at + word.len() <= copy.end);
            counts[usize::from(is_covered && rest.old[at..].starts_with(word))] += 1;
        }
    }
    counts[1] * LEAST_ODDS >= counts[0] + counts[1]
}
