//! Spreads the matches that a sparse layer finds at its valleys, so that every position gets up to two.
//!
//! A match is first extended backwards to its real start. It is then carried forwards, one byte shorter at each position.

use crate::index::Match;
use crate::simd::chunk_at;

/// A match is extended backwards by at most this much.
const MAX_BACK_BYTES: usize = 255;

/// The longest match at a position, and the longest of those that are nearer.
#[derive(Clone, Copy, Debug, Default)]
pub struct Best {
    near: Match,
    far: Match,
}

impl Best {
    #[inline(always)]
    fn offer(&mut self, mut new: Match) {
        if new.length > self.far.length || new.length == self.far.length && new.distance < self.far.distance {
            core::mem::swap(&mut new, &mut self.far);
            if self.near.distance >= self.far.distance {
                self.near.length = 0;
            }
        }
        if new.distance < self.far.distance && new.length > self.near.length {
            self.near = new;
        }
    }
}

/// Where the answers for a range of positions go.
pub struct Answers<'a> {
    /// The index in the text of the first position.
    pub first: usize,
    pub near: &'a mut [Match],
    pub far: &'a mut [Match],
}

impl Answers<'_> {
    /// Records a match found at index `at`, where it really starts.
    #[inline(always)]
    pub fn record(&mut self, text: &[u8], at: usize, found: Match) {
        let (distance, mut index) = (found.distance as usize, at - self.first);
        let reach = index.min(at - distance).min(MAX_BACK_BYTES);
        let mut back = 0;
        while back < reach {
            let word = |at: usize| chunk_at(text, (at - back).wrapping_sub(8)).map(|bytes| u64::from_le_bytes(*bytes));
            let (Some(a), Some(b)) = (word(at), word(at - distance)) else { break };
            back += (a ^ b).leading_zeros() as usize / 8;
            if a != b {
                break;
            }
        }
        let back = back.min(reach);
        index -= back;
        let mut best = Best { near: self.near[index], far: self.far[index] };
        best.offer(Match { length: found.length + back as u32, ..found });
        (self.near[index], self.far[index]) = (best.near, best.far);
    }

    /// Carries `best`, which reaches the first position, and each recorded match forwards. Returns what reaches the end.
    pub fn carry(self, mut best: Best) -> Best {
        for (near, far) in self.near.iter_mut().zip(self.far) {
            if far.length > 0 {
                best.offer(*far);
                best.offer(*near);
            }
            (*near, *far) = (best.near, best.far);
            best.near.length = best.near.length.saturating_sub(1);
            best.far.length = best.far.length.saturating_sub(1);
        }
        best
    }
}
