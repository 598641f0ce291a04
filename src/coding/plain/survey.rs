//! The encoder's choices for a plain block: its profile, the stride that predicts its literals best, and whether to store it.

use super::contexts::Stride;
use super::model::Profile;
use crate::parse::{Price, Sample, is_noise};
use crate::simd::hash_word;
use crate::text::Position;

/// A shorter block is too small a sample to choose a stride from.
const MIN_BYTES: usize = 16 << 10;
/// Up to this position in a frame, adapting fast matters more than decoding fast.
const SHORT_FRAME_BYTES: u64 = 64 << 10;
/// A quarter of the block is sampled, in pieces long enough to hold repeats. Reading all of it gains under 0.1%.
const PIECE_BYTES: usize = 1 << 10;
const STEP_BYTES: usize = 4 * PIECE_BYTES;
const SEEN_BITS: u32 = 12;
/// An estimate of what an adaptive distribution pays to learn that a symbol occurs at all.
const NEW_SYMBOL_COST: Price = Price::bits(3);
/// A stride other than 1 must save at least one part in this many.
const MARGIN: u64 = 128;
/// What the model pays to adapt to another stride. At four times this value, an image kept a stride that cost it 5%.
const SWITCH_COST: Price = Price::bits(256);

/// For each value of the byte a stride back, how often each nibble follows.
type Counts = [[u16; 16]; 256];

/// The profile for a `block` at position `start`, after one with the `present` stride.
///
/// It is rich for a short block or a short frame, and otherwise lean.
pub fn profile(block: &[u8], start: Position, present: Stride) -> Profile {
    if block.len() < MIN_BYTES || start + block.len() as u64 <= SHORT_FRAME_BYTES {
        return Profile::Rich;
    }
    let usual = best_stride(block, present);
    Profile::Lean(steady_stride(block, usual).unwrap_or(usual))
}

/// Decides which blocks are stored although coding makes them slightly smaller.
///
/// Such a block is nearly all literals. It decodes at about 40 MB/s, and a stored one at several GB/s. Two kinds qualify:
/// a block that hardly shrinks, and one that is noise apart from a small compressible piece, as at the start of a column
/// in a compressed database. Data that shrinks a little all the way through, such as floats, stays coded.
///
/// The thresholds are judgement, not measured optima. An allowance bounds the harm: the savings given up in one frame or
/// part are at most a 64th of its input, plus 24 KiB.
#[derive(Debug, Default)]
pub struct StoragePolicy {
    /// How many bytes coding would have saved in the blocks that were stored instead.
    forgone_bytes: u64,
}

impl StoragePolicy {
    /// A shorter block decodes quickly in any case, and the model may still be learning.
    const MIN_BYTES: usize = 64 << 10;
    const FIRST_ALLOWANCE_BYTES: u64 = 24 << 10;
    const NOISE_PIECES: usize = 8;

    /// Whether to store a `block` that ends at position `end`, and whose payload takes `coded_bytes`.
    pub fn stores(&mut self, block: &[u8], end: Position, coded_bytes: usize) -> bool {
        let saved = block.len().saturating_sub(coded_bytes);
        let is_mostly_noise = || {
            let pieces = block.chunks_exact(block.len() / Self::NOISE_PIECES);
            pieces.filter(|piece| is_noise(piece)).count() >= Self::NOISE_PIECES * 3 / 4
        };
        let stores = block.len() >= Self::MIN_BYTES
            && self.forgone_bytes + saved as u64 <= Self::FIRST_ALLOWANCE_BYTES + end / 64
            && (saved < block.len() / 128 || saved < block.len() / 10 && is_mostly_noise());
        self.forgone_bytes += if stores { saved as u64 } else { 0 };
        stores
    }
}

/// A better stride for a block that nearly repeats with a fixed period, such as a table of records.
///
/// There the literals are the bytes that differ from those one period back. A stride wins if it mispredicts under a quarter
/// as many of them as the `usual` one.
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

/// The stride at which earlier bytes predict the block's literals best.
///
/// Bytes that a match will cover are irrelevant, and in a table they are most of the block. So the sample consists of the
/// bytes outside recently seen strings, and each stride is charged the entropy of their nibbles.
// Not inlined, because its counts take 72 KiB of stack that short blocks should not pay for.
#[inline(never)]
fn best_stride(block: &[u8], present: Stride) -> Stride {
    let (mut seen, mut counts) = ([0u16; 1 << SEEN_BITS], [[[[0; 16]; 256]; 2]; Stride::ALL.len()]);
    for piece in block.chunks(STEP_BYTES) {
        let mut covered = 0u32;
        for &[before @ .., a, b, c, d] in piece.windows(8).take(PIECE_BYTES).filter_map(<[u8]>::first_chunk::<8>) {
            let hash = hash_word(u32::from_le_bytes([a, b, c, d]).into(), 4);
            let (slot, tag) = ((hash >> (64 - SEEN_BITS)) as usize, (hash >> 32) as u16);
            covered = if core::mem::replace(&mut seen[slot], tag) == tag { 4 } else { covered.saturating_sub(1) };
            if covered == 0 {
                for (counts, &context) in counts.iter_mut().zip(before.iter().rev()) {
                    for (counts, nibble) in counts.iter_mut().zip([a >> 4, a & 15]) {
                        let count: &mut u16 = &mut counts[usize::from(context)][usize::from(nibble)];
                        *count = count.saturating_add(1);
                    }
                }
            }
        }
    }
    // The model also conditions a low nibble on the high one, and these counts do not. So low nibbles get half the weight.
    let costs = Stride::ALL.map(|stride| {
        let [high, low] = counts[stride as usize - 1].each_ref().map(entropy);
        let cost = high + low / 2;
        let margin = if stride == Stride::One { 0 } else { cost / MARGIN };
        cost + margin + if stride == present { 0 } else { u64::from(SWITCH_COST.0) }
    });
    let (mut best, mut saved) = (Stride::One, 0);
    for (stride, cost) in Stride::ALL.into_iter().zip(costs) {
        // A multiple of the true stride scores about as well, but mostly repeats what the match byte says. So a longer
        // stride must save an eighth more.
        let saving = costs[0].saturating_sub(cost);
        if saving > saved + saved / 8 {
            (best, saved) = (stride, saving);
        }
    }
    best
}

fn entropy(counts: &Counts) -> u64 {
    let of_row = |row: &[u16; 16]| {
        let total: u32 = row.iter().map(|&count| u32::from(count)).sum();
        let of_symbol = |count: u32| {
            let price = Price::of_frequency(count * 0x7FFF / total);
            u64::from(count) * u64::from(price.0) + u64::from(NEW_SYMBOL_COST.0)
        };
        row.iter().filter(|&&count| count > 0).map(|&count| of_symbol(count.into())).sum::<u64>()
    };
    counts.iter().map(of_row).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::index::tests::data::{Rng, prose};

    #[test]
    fn the_stride_is_the_width_of_the_samples_though_most_of_the_block_repeats() {
        assert_eq!(best_stride(&prose(100_000), Stride::One), Stride::One);
        for stride in Stride::ALL {
            let (rng, mut channels, mut block) = (&mut Rng::new(1), [0u8, 70, 140, 210], Vec::new());
            while block.len() < 100_000 {
                block.extend(b"0123456789".repeat(30));
                for channel in (0..stride as usize).cycle().take(96) {
                    channels[channel] = channels[channel].wrapping_add(rng.below(17) as u8).wrapping_sub(8);
                    block.push(channels[channel]);
                }
            }
            assert_eq!(best_stride(&block, Stride::One), stride);
        }
    }

    #[test]
    fn two_channels_that_move_together_have_the_width_of_both() {
        let (rng, mut level) = (&mut Rng::new(2), 0i16);
        let block: Vec<u8> = (0..60_000)
            .flat_map(|_| {
                level = level.wrapping_add(rng.below(401) as i16 - 200);
                [level, level.wrapping_add(2000 + rng.below(256) as i16)].map(i16::to_le_bytes)
            })
            .flatten()
            .collect();
        assert_eq!(best_stride(&block, Stride::Two), Stride::Four);
    }
}
