//! Texts to index, and the slow, plain answers about them.

use super::data::{self, Rng};
use crate::index::Match;
use crate::text::{Position, Text};

/// Where a stream may start: at 0, and just below the points at which labels and 32-bit positions wrap.
pub fn start_near_a_wrap(rng: &mut Rng, len: usize) -> Position {
    let wrap: u64 = *rng.pick(&[0, 1 << 31, 1 << 32]);
    wrap.saturating_sub(rng.below(len + 1) as u64)
}

/// A whole text, and the position of its first byte.
#[derive(Clone, Copy)]
pub struct Stream<'a> {
    pub bytes: &'a [u8],
    pub start: Position,
}

impl<'a> Stream<'a> {
    pub fn position(self, index: usize) -> Position {
        self.start + index as u64
    }

    /// Only `from..end`, so that a layer which reads outside its promise panics.
    pub fn text(self, from: usize, end: usize) -> Text<'a> {
        Text { bytes: &self.bytes[from..end], start: self.position(from) }
    }
}

/// How many bytes agree at `at` and `distance` before it.
pub fn match_length(bytes: &[u8], at: usize, distance: usize) -> usize {
    bytes[at..].iter().zip(&bytes[at - distance..]).take_while(|(a, b)| a == b).count()
}

/// The LPF at `at` among distances up to `reach`.
pub fn longest_match(bytes: &[u8], at: usize, reach: usize) -> usize {
    let mut longest = 0;
    for distance in 1..=reach {
        // Only an occurrence that agrees on the byte after the best so far can beat it.
        if at + longest < bytes.len() && bytes[at + longest] == bytes[at + longest - distance] {
            longest = longest.max(match_length(bytes, at, distance));
        }
    }
    longest
}

#[track_caller]
pub fn assert_true_match(bytes: &[u8], at: usize, found: Match, reach: usize) {
    let (length, distance) = (found.length as usize, found.distance as usize);
    if length > 0 {
        assert!((1..=reach).contains(&distance), "{found:?} at {at} reaches beyond {reach}");
        assert!(at + length <= bytes.len(), "{found:?} at {at} runs past the text");
        assert!(bytes[at..][..length] == bytes[at - distance..][..length], "{found:?} at {at} is no match");
    }
}

/// Runs, periods, Fibonacci and de Bruijn words, all 256 bytes, and the other hard inputs.
pub fn hard_texts(len: usize) -> Vec<(&'static str, Vec<u8>)> {
    let periodic = |period: &[u8]| period.iter().copied().cycle().take(len).collect();
    let all_bytes: Vec<u8> = (0..=255).collect();
    let fan: Vec<u8> = (0..=255).flat_map(|byte| [b'x', b'y', byte]).collect();
    let mut texts = Vec::from(data::HARD.map(|(name, generate)| (name, generate(len))));
    texts.extend([
        ("period_2", periodic(b"ab")),
        ("period_3", periodic(b"aab")),
        ("period_8", periodic(b"abaababb")),
        ("all_bytes", periodic(&all_bytes)),
        ("fan", periodic(&fan)),
    ]);
    texts
}

/// Literals, runs and overlapping copies, over an alphabet that changes so that nodes widen and narrow again.
pub fn patchwork(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mut bytes, mut letters, longest) = (Vec::new(), 2, *rng.pick(&[3, 15, 63, 1023]));
    while bytes.len() < len {
        if bytes.is_empty() || rng.one_in(20) {
            letters = *rng.pick(&[1, 2, 2, 3, 4, 7, 10, 40, 256]);
        }
        let distance = if bytes.is_empty() || rng.one_in(2) { 0 } else { 1 + rng.skewed(bytes.len()) };
        for _ in 0..=rng.skewed(longest) {
            bytes.push(if distance == 0 { (rng.below(letters) * 37) as u8 } else { bytes[bytes.len() - distance] });
        }
    }
    bytes.truncate(len);
    bytes
}
