//! Where a match can copy from: the window, and before it a dictionary.

use super::Reps;
use super::phrase::Stretch;
use crate::search::{DictionaryText, shared_source};
use crate::simd::{chunk_at, common_prefix, shared_prefix};

#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub text: &'a [u8],
    window_bytes: usize,
    /// Empty unless it is in reach.
    dictionary: &'a [u8],
}

impl<'a> Sources<'a> {
    #[inline(always)]
    pub fn of(stretch: &Stretch<'a>) -> Self {
        let dictionary = stretch.dictionary.map_or(&[][..], DictionaryText::bytes);
        Self { text: stretch.text.bytes, window_bytes: stretch.window_bytes as usize, dictionary }
    }

    #[inline(always)]
    fn is_in_window(&self, at: usize, distance: u32) -> bool {
        (distance as usize).wrapping_sub(1) < at.min(self.window_bytes)
    }

    /// What a match from index `at` can copy, which is nothing at a `distance` that is not valid.
    #[inline(always)]
    pub fn from(&self, at: usize, distance: u32) -> &'a [u8] {
        if self.is_in_window(at, distance) {
            &self.text[at - distance as usize..]
        } else {
            shared_source(self.dictionary, at, distance)
        }
    }

    /// How much of that agrees with the text, up to a `limit` within it.
    #[inline(always)]
    pub fn length(&self, at: usize, distance: u32, limit: usize) -> u32 {
        if self.is_in_window(at, distance) {
            common_prefix(self.text, at - distance as usize, at, limit) as u32
        } else {
            shared_prefix(shared_source(self.dictionary, at, distance), &self.text[at..], limit) as u32
        }
    }

    /// One bit for each of `count` recent distances at which the next two bytes agree, or which lies before the text.
    #[inline(always)]
    pub fn matching_repeats(&self, at: usize, reps: &Reps, count: usize) -> u32 {
        let Some(text) = self.text.get(..at.saturating_add(2)).filter(|text| text.len() >= 2) else {
            return 0;
        };
        let last = text.len() - 2;
        let pair = |at: usize| u16::from_le_bytes([text[at], text[at + 1]]);
        let mut bits = 0;
        for (half, distances) in reps.0.as_chunks::<4>().0.iter().enumerate() {
            if count > 4 * half {
                for (age, &distance) in distances.iter().enumerate() {
                    let source = last.wrapping_sub(distance as usize).min(last);
                    bits |= u32::from(pair(source) == pair(last)) << (4 * half + age);
                }
            }
        }
        bits
    }

    /// Whether two bytes in a row agree at `distance`, after at most `gap_bytes`, which are up to 6. True if in doubt.
    #[inline(always)]
    pub fn resumes(&self, at: usize, distance: u32, gap_bytes: u32) -> bool {
        const ONES: u64 = u64::MAX / 255;
        let word = |at: usize| chunk_at(self.text, at).map(|bytes| u64::from_le_bytes(*bytes));
        let (Some(here), Some(there)) = (word(at), word(at.wrapping_sub(distance as usize))) else { return true };
        let pairs = (here ^ there) | (here ^ there) >> 8;
        (pairs.wrapping_sub(ONES) & !pairs & ONES << 7).trailing_zeros() / 8 <= gap_bytes
    }
}
