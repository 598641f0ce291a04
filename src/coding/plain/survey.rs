//! Choosing how a plain block is predicted.

use super::contexts::Stride;
use super::model::Profile;
use crate::parse::Sample;
use crate::text::Position;

/// A shorter block says too little about itself.
const MIN_BYTES: usize = 16 << 10;
/// Up to here, learning fast matters more than decoding fast.
const SHORT_FRAME_BYTES: u64 = 64 << 10;

/// Rich for a short block or a short frame.
///
/// Otherwise lean, with a longer stride if the bytes that far back say more.
pub fn profile(block: &[u8], start: Position, present: Stride) -> Profile {
    if block.len() < MIN_BYTES || start + block.len() as u64 <= SHORT_FRAME_BYTES {
        return Profile::Rich;
    }
    let usual = super::stride::best_stride(block, present);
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
