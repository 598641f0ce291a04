//! What the encoder charges a literal beyond its bits, for the time that it takes to decode.
//!
//! The dense model predicts text so well that a parser left alone would hardly use matches, at several times the time.

use super::profile::DenseProfile;
use crate::parse::Price;

/// The penalty in `block`, after a block of `last_bytes` that took `last_steps`.
pub fn literal_penalty(profile: DenseProfile, block: &[u8], last_steps: usize, last_bytes: usize) -> Price {
    Price::in_32nds(match profile {
        DenseProfile::Rich | DenseProfile::Quick => 8,
        // Such text decodes fast anyhow.
        _ if 8 * last_steps < last_bytes => 0,
        DenseProfile::Samples(_) => 16,
        // Its matches are chance, as in genomes and hashes, and a penalty would only buy dearer phrases.
        DenseProfile::Lean if is_memoryless(block) => 0,
        // On 14 real files at level 4, none would be 0.6% smaller and twice as much 0.8% larger.
        DenseProfile::Lean => 24,
    })
}

/// Whether two pairs of neighbouring bytes are hardly more often alike than their single bytes would have it.
fn is_memoryless(block: &[u8]) -> bool {
    const SLOT_BITS: u32 = 12;
    const PAIRS: usize = 8 << 10;
    let (mut singles, mut pairs, mut count) = ([0u16; 256], [0u16; 1 << SLOT_BITS], 0u64);
    for pair in block.windows(2).step_by((block.len() / PAIRS) | 1).filter_map(<[u8]>::first_chunk) {
        singles[usize::from(pair[0])] += 1;
        pairs[(u32::from(u16::from_le_bytes(*pair)).wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize] += 1;
        count += 1;
    }
    // In 2²⁴ths.
    let alike = |counts: &[u16]| {
        (counts.iter().map(|&count| u64::from(count).pow(2) - u64::from(count)).sum::<u64>() << 24)
            / count.pow(2).max(1)
    };
    // Pairs that differ may share a slot.
    alike(&pairs) < (alike(&singles).pow(2) >> 24) * 5 / 4 + (1 << (24 - SLOT_BITS))
}
