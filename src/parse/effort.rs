//! How hard the search for the shortest path tries.

use super::Price;
use super::edges::Edge;

/// How many paths into each position are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Arrivals {
    One = 1,
    Two = 2,
    Four = 4,
}

/// How hard the parser looks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effort {
    pub arrivals: Arrivals,
    /// If set, a dearer arrival goes on only where its latest distance matches again within this many literals, up to 6.
    pub gap_bytes: Option<u32>,
    /// Whether a match is also tried at lengths that a cheaper one has, to give the dearer arrivals another distance.
    pub second_choices: bool,
    /// How many recent distances are tried: 0, 4 or 8.
    pub repeats: usize,
    /// A match this long is taken whole, and ends the stretch. At most 255.
    pub nice_length: u32,
    /// For how many more positions a better such match is sought.
    pub lookahead_bytes: usize,
    pub pruning: Pruning,
    /// A shorter match takes the prices of its lengths from tables, even if the model has better ones.
    pub own_lengths_from: u32,
}

/// When no match is tried at a position, because the next costs hardly more and starting there does as well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pruning {
    /// How much more the next position may cost, or `None` if it never stands in.
    pub slack: Option<Price>,
    /// The same deep inside a match, where trying every position would take quadratic time for next to nothing.
    pub slack_when_deep: Option<Price>,
}

impl Pruning {
    const DEEP_BYTES: u32 = 32;

    #[inline(always)]
    pub(super) fn passes(self, here: Edge, next: Edge) -> bool {
        let slack = if next.length() < Self::DEEP_BYTES { self.slack } else { self.slack_when_deep };
        slack.is_some_and(|slack| next.price() < here.price() + slack)
    }
}
