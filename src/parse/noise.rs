//! Recognising incompressible blocks, called *noise*, before time is spent on searching them.
//!
//! A block is noise only if it passes every test here. A wrong "yes" costs size, since a noise block is searched only for
//! long repeats, and a wrong "no" costs only time. The thresholds are guesses that lean towards "no".

use crate::simd::hash_word;

/// A shorter block says too little about itself.
const MIN_BYTES: usize = 16 << 10;
const PAIR_BITS: u32 = 12;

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

/// Whether many 8-byte strings recur, as identifiers do. The bytes themselves decide which positions are sampled, so a
/// repeat is sampled at the same places as its source.
fn has_repeats(block: &[u8]) -> bool {
    const SLOT_BITS: u32 = 12;
    let (mut seen, mut samples, mut repeats) = ([0u32; 1 << SLOT_BITS], 0, 0);
    for word in block.windows(8).filter(|word| word[0] % 64 == 0).filter_map(<[u8]>::first_chunk) {
        let hash = (hash_word(u64::from_le_bytes(*word), 8) >> 32) as u32;
        repeats += usize::from(core::mem::replace(&mut seen[(hash >> (32 - SLOT_BITS)) as usize], hash) == hash);
        samples += 1;
    }
    repeats > samples / 64
}

/// Whether single bytes are evenly spread. This catches 16-bit samples that use only a tenth of their range: their hashed
/// pairs look even, but their high bytes do not.
fn has_even_bytes(block: &[u8]) -> bool {
    let mut counts = [0; 256];
    // A step that shares no factor with the width of a sample.
    block.iter().step_by(5).for_each(|&byte| counts[usize::from(byte)] += 1);
    is_flat(&counts)
}

/// Whether the hashes of the pairs in `bytes` are evenly spread.
fn is_even(bytes: &[u8]) -> bool {
    let (mut counts, pairs) = ([0u32; 1 << PAIR_BITS], bytes.as_chunks::<2>().0);
    for &pair in pairs {
        counts[usize::from(u16::from_le_bytes(pair).wrapping_mul(0x9E37) >> (16 - PAIR_BITS))] += 1;
    }
    is_flat(&counts)
}

/// Whether a histogram is about as flat as that of random values, judged by how often two values fall in one bin.
fn is_flat(counts: &[u32]) -> bool {
    let collisions: u64 = counts.iter().map(|&count| u64::from(count) * u64::from(count.saturating_sub(1))).sum();
    let expected = u64::from(counts.iter().sum::<u32>()).pow(2) / counts.len() as u64;
    // With 3% more collisions than expected, coding could gain under 0.5%. The square root allows for random variation.
    collisions <= expected + expected / 32 + 6 * expected.isqrt()
}
