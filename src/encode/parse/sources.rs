//! Where a match can copy from: the window, and before it a dictionary.

use super::phrase::Stretch;
use crate::dictionary::Dictionary;
use crate::format::dense::shared_source;
use crate::format::model::Recent;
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
        let dictionary = stretch.dictionary.map_or(&[][..], Dictionary::text);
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

    /// One bit for each of `count` recent distances at which the next two bytes agree, though it may be too far.
    #[inline(always)]
    pub fn matching_repeats(&self, at: usize, recent: &Recent, count: usize) -> u32 {
        let Some(pair) = chunk_at::<2>(self.text, at) else {
            return 0;
        };
        let agrees = |distance: u32| match chunk_at(self.text, at.wrapping_sub(distance as usize)) {
            Some(other) => other == pair,
            None => shared_source(self.dictionary, at, distance).first_chunk() == Some(pair),
        };
        let bits = |distances: &[u32]| {
            distances.iter().rev().fold(0, |repeats, &distance| 2 * repeats + u32::from(agrees(distance)))
        };
        let (newer, older) = recent.0.split_at(Recent::COUNT / 2);
        bits(newer) | if count > newer.len() { bits(older) << newer.len() } else { 0 }
    }
}
