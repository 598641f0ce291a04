//! A quick look at a block before it is indexed.

use super::period::Sample;
use crate::format::model::{Profile, Stride};
use crate::simd::hash_word;
use crate::text::Position;

/// A shorter block says too little about itself.
const MIN_BYTES: usize = 16 << 10;
/// Up to here, learning fast matters more than decoding fast.
const SHORT_FRAME_BYTES: u64 = 64 << 10;
const PAIR_BITS: u32 = 12;

/// Rich for a short block or a short frame.
///
/// Otherwise lean, with a longer stride if the bytes that far back say more.
pub fn profile(block: &[u8], start: Position) -> Profile {
    if block.len() < MIN_BYTES || start + block.len() as u64 <= SHORT_FRAME_BYTES {
        return Profile::Rich;
    }
    let usual = super::stride::best_stride(block);
    Profile::Lean(steady_stride(block, usual).unwrap_or(usual))
}

/// In steady text the literals are the misses. Finds a stride at which far fewer of them surprise than at the `usual`.
fn steady_stride(block: &[u8], usual: Stride) -> Option<Stride> {
    let sample = Sample::new(block, block.len() - MIN_BYTES / 2, u32::MAX)?;
    let period = Some(sample.period(0)).filter(|&period| sample.is_steady(period))?;
    let surprises = |stride: Stride| {
        let mut last = [None; 256];
        let surprises =
            |&at: &usize| last[usize::from(block[at - stride as usize])].replace(block[at]) != Some(block[at]);
        sample.misses(period).filter(surprises).count()
    };
    Stride::ALL
        .into_iter()
        .min_by_key(|&stride| surprises(stride))
        .filter(|&best| 4 * surprises(best) < surprises(usual))
}

/// Whether pairs of neighbouring bytes are spread about as evenly as chance would have it.
///
/// Pairs catch counters and samples, whose single bytes can be perfectly even.
pub fn is_noise(block: &[u8]) -> bool {
    // Most blocks fail on their first few bytes.
    block.len() >= MIN_BYTES
        && is_even(&block[..MIN_BYTES / 4])
        && is_even(block)
        && has_even_bytes(block)
        && !has_repeats(block)
}

/// Whether many 8-byte strings recur, as identifiers do. Content picks the samples, so a repeat has the same as its source.
fn has_repeats(block: &[u8]) -> bool {
    const SLOT_BITS: u32 = 12;
    let (mut seen, mut samples, mut repeats) = ([0u32; 1 << SLOT_BITS], 0, 0);
    for word in block.windows(8).filter(|word| word[0] % 64 == 0).filter_map(<[u8]>::first_chunk) {
        let hash = (hash_word(u64::from_le_bytes(*word), 8) >> 32) as u32;
        repeats += usize::from(std::mem::replace(&mut seen[(hash >> (32 - SLOT_BITS)) as usize], hash) == hash);
        samples += 1;
    }
    repeats > samples / 64
}

/// Samples of 16 bits fill the slots of pairs evenly even if they keep to a tenth of their range, but not their high bytes.
fn has_even_bytes(block: &[u8]) -> bool {
    let mut counts = [0; 256];
    // A step that shares no factor with the width of a sample.
    block.iter().step_by(5).for_each(|&byte| counts[usize::from(byte)] += 1);
    is_flat(&counts)
}

fn is_even(bytes: &[u8]) -> bool {
    let (mut counts, pairs) = ([0u32; 1 << PAIR_BITS], bytes.as_chunks::<2>().0);
    for &pair in pairs {
        counts[usize::from(u16::from_le_bytes(pair).wrapping_mul(0x9E37) >> (16 - PAIR_BITS))] += 1;
    }
    is_flat(&counts)
}

fn is_flat(counts: &[u32]) -> bool {
    let collisions: u64 = counts.iter().map(|&count| u64::from(count) * u64::from(count.saturating_sub(1))).sum();
    let expected = u64::from(counts.iter().sum::<u32>()).pow(2) / counts.len() as u64;
    // A thirty-second more collisions means under half a percent to gain. The root allows for chance.
    collisions <= expected + expected / 32 + 6 * expected.isqrt()
}
