//! The settings that trade the shortest-path search's time against the size of its result.

use super::price::Price;

/// How many paths into each position are kept. Each has a different latest rep.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrivals {
    One = 1,
    Two = 2,
    Four = 4,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effort {
    pub arrivals: Arrivals,
    /// If set, an arrival other than the cheapest is followed only where its latest rep matches again within this many
    /// literals. At most 6.
    pub max_gap_bytes: Option<u32>,
    /// Whether a match is also tried at lengths that a cheaper match covers, which offers the other arrivals a distance.
    pub second_choices: bool,
    /// How many reps are tried: 0, 4 or 8.
    pub reps: usize,
    /// A match this long is taken whole, and ends the stretch. At most 255.
    pub nice_length: u32,
    /// After finding such a match, the search looks for a better one at this many more positions.
    pub lookahead_bytes: usize,
    pub pruning: Pruning,
    /// From this length on, a match gets [length prices of its own](super::Prices::own_lengths) if the coding has them.
    pub context_lengths_from: u32,
}

/// No match is tried at a position if the next position can be reached for hardly more. A match from here would also be
/// found from there, one byte shorter, so little is lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pruning {
    pub slack: Slack,
    /// The slack deep inside a match, where trying every position would take quadratic time and gain almost nothing.
    pub slack_when_deep: Slack,
    /// A match can also start at any position inside itself. Such a later start is skipped if its price exceeds the price
    /// of an earlier start by this slack or more.
    pub restart_slack: Slack,
}

/// How much one price may exceed another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slack(i64);

impl Slack {
    /// Less than any difference, so that no position is skipped.
    pub const NONE: Self = Self(i64::MIN);
    /// More than any difference, so that every start of a match is tried.
    pub const UNLIMITED: Self = Self(i64::MAX);

    pub const fn in_32nds_of_a_bit(count: u32) -> Self {
        Self(Price::in_32nds(count).0 as i64)
    }

    /// Whether `price` exceeds `base` by less than this slack.
    #[inline(always)]
    pub(super) fn covers(self, base: Price, price: Price) -> bool {
        i64::from(price.0) - i64::from(base.0) < self.0
    }
}

impl Pruning {
    const DEEP_BYTES: u32 = 32;

    /// Whether to skip a position whose price is `here`, if an edge of `next_length` reaches the next position at `next`.
    #[inline(always)]
    pub(super) fn skips(self, here: Price, next: Price, next_length: u32) -> bool {
        let slack = if next_length < Self::DEEP_BYTES { self.slack } else { self.slack_when_deep };
        slack.covers(here, next)
    }
}
