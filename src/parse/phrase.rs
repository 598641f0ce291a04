//! What a parser is given, and what it gives back.

use super::token::State;
use crate::search::DictionaryText;
use crate::simd::Scalar;
use crate::text::{Position, Text};

/// A match, or a run of literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Phrase {
    /// A match of 1 byte is always at the latest rep.
    pub length: u32,
    /// 0 for literals.
    pub distance: u32,
}

impl Phrase {
    pub fn literals(length: u32) -> Self {
        Self { length, distance: 0 }
    }
}

pub fn total_bytes(phrases: &[Phrase]) -> u64 {
    phrases.iter().map(|phrase| u64::from(phrase.length)).sum()
}

/// The text to parse next.
#[derive(Clone, Copy, Debug)]
pub struct Stretch<'a> {
    /// The window, and the block up to its end.
    pub text: Text<'a>,
    pub start: Position,
    pub window_bytes: u32,
    pub state: State,
    /// Set while the dictionary is in reach. The text then starts at position 0.
    pub dictionary: Option<&'a DictionaryText>,
}

impl Stretch<'_> {
    /// Pretends that `distance` is the latest rep, which makes a parser prefer it. The coding keeps its own reps, so it
    /// still codes the first use of the distance correctly.
    pub fn with_latest_rep(mut self, distance: u32) -> Self {
        let reps = self.state.reps;
        self.state.reps = reps.promoted(Scalar, reps.index_of(Scalar, distance), distance);
        self
    }
}
