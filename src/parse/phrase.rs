//! What a parser is given, and what it gives back.

use super::State;
use crate::search::DictionaryText;
use crate::simd::Scalar;
use crate::text::{Position, Text};

/// A match, or a run of literals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Phrase {
    /// A match of 1 byte is at the latest distance.
    pub length: u32,
    /// 0 for literals.
    pub distance: u32,
}

impl Phrase {
    pub fn literals(length: u32) -> Self {
        Self { length, distance: 0 }
    }
}

/// The text to parse next.
#[derive(Clone, Copy, Debug)]
pub struct Stretch<'a> {
    /// The window, and the block up to its end.
    pub text: Text<'a>,
    pub start: Position,
    pub window_bytes: u32,
    pub state: State,
    /// Set while it is in reach. The text then starts at position 0.
    pub dictionary: Option<&'a DictionaryText>,
}

impl Stretch<'_> {
    /// The same with `distance` as the latest, which draws a parser to it. The writer codes it as what it really is.
    pub fn as_if_after(mut self, distance: u32) -> Self {
        let reps = self.state.reps;
        self.state.reps = reps.promoted(Scalar, reps.index_of(Scalar, distance), distance);
        self
    }
}
