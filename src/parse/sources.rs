//! Where a match can copy from: the window, and before it a dictionary.

use super::phrase::Stretch;
use super::token::Reps;
use crate::search::{DictionaryText, dictionary_source};
use crate::simd::{Simd, chunk_at, common_prefix, shared_prefix};

#[derive(Clone, Copy)]
pub struct Sources<'a> {
    pub text: &'a [u8],
    window_bytes: usize,
    /// Empty unless a dictionary is in reach.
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

    /// The bytes that a match at index `at` would copy. They are empty if `distance` is not valid.
    #[inline(always)]
    pub fn from(&self, at: usize, distance: u32) -> &'a [u8] {
        if self.is_in_window(at, distance) {
            &self.text[at - distance as usize..]
        } else {
            dictionary_source(self.dictionary, at, distance)
        }
    }

    /// The length of the match at index `at` and `distance`, up to a `limit` that lies within the text.
    #[inline(always)]
    pub fn length(&self, at: usize, distance: u32, limit: usize) -> u32 {
        if self.is_in_window(at, distance) {
            common_prefix(self.text, at - distance as usize, at, limit) as u32
        } else {
            shared_prefix(dictionary_source(self.dictionary, at, distance), &self.text[at..], limit) as u32
        }
    }

    /// One bit for each of the first `count` reps that is worth measuring: the next two bytes match there, or it points
    /// before the text and so perhaps into the dictionary.
    #[inline(always)]
    pub fn matching_reps<S: Simd>(&self, simd: S, at: usize, reps: &Reps, count: usize) -> u32 {
        let (Some(&here), Ok(at)) = (chunk_at(self.text, at), i32::try_from(at)) else { return 0 };
        // A rep that points before the text is compared with the position itself, and so always matches.
        let distances = simd.words(&reps.0);
        let sources = simd.sub32(simd.splat32(at as u32), distances);
        let is_before = simd.or32(simd.less32(sources, simd.splat32(0)), simd.less32(distances, simd.splat32(0)));
        let mut pairs = simd.to_words(simd.select32(is_before, simd.splat32(at as u32), sources));
        for pair in &mut pairs {
            // SAFETY: each index is from 0 to `at`, and `here` shows that the text has two bytes from `at` on. Checked reads
            // would take three times as many instructions, in the parser's hottest loop.
            *pair =
                u16::from_le_bytes(unsafe { self.text.as_ptr().add(*pair as usize).cast::<[u8; 2]>().read() }).into();
        }
        simd.bits32(simd.equal32(simd.words(&pairs), simd.splat32(u16::from_le_bytes(here).into())))
            & ((1 << count) - 1)
    }

    /// Whether two bytes in a row match at `distance` after a gap of at most `gap_bytes`, which is 6 or less. Near either
    /// end of the text it says yes without looking.
    #[inline(always)]
    pub fn resumes(&self, at: usize, distance: u32, gap_bytes: u32) -> bool {
        const ONES: u64 = u64::MAX / 255;
        let word = |at: usize| chunk_at(self.text, at).map(|bytes| u64::from_le_bytes(*bytes));
        let (Some(here), Some(there)) = (word(at), word(at.wrapping_sub(distance as usize))) else { return true };
        let pairs = (here ^ there) | (here ^ there) >> 8;
        (pairs.wrapping_sub(ONES) & !pairs & ONES << 7).trailing_zeros() / 8 <= gap_bytes
    }
}
