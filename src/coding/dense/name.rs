//! The three ways in which a dense block names a match's source, and their tokens.

use super::rank::Rank;
use crate::coding::adaptive::Symbol;
use crate::parse::Token;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Name {
    /// The age of a recent distance.
    Age(usize),
    Rank(Rank),
    Distance(u32),
}

impl Name {
    /// How many ranks have a token of their own. The tokens for the groups of the other ranks follow.
    pub const OWN_RANKS: u32 = 2;
    pub const RANK_GROUPS: usize = 3;
    pub const MAX_RANK: u32 = Self::OWN_RANKS + (1 << 20) - 1;
    pub const FIRST_RANK_GROUP: Token = Token(Token::MATCH.0 + Self::OWN_RANKS as usize);
    pub const DISTANCE_GROUPS: usize = 4;
    pub const FIRST_DISTANCE_GROUP: Token = Token(Self::FIRST_RANK_GROUP.0 + Self::RANK_GROUPS);

    #[inline(always)]
    pub fn token(self) -> Token {
        match self {
            Self::Age(age) => Token::rep(age),
            Self::Rank(rank) if rank.value < Self::OWN_RANKS => Token(Token::MATCH.0 + rank.value as usize),
            Self::Rank(rank) => Token(Self::FIRST_RANK_GROUP.0 + Bracket::of_rank(rank).group),
            Self::Distance(distance) => Token(Self::FIRST_DISTANCE_GROUP.0 + Bracket::of_distance(distance).group),
        }
    }
}

/// A run of numbers that raw bits tell apart. Group 0 has one for each number below 16, and the others two an octave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bracket {
    pub group: usize,
    pub symbol: Symbol,
}

impl Bracket {
    #[inline(always)]
    fn of(number: u32) -> Self {
        let log = (number | 16).ilog2();
        let index = core::hint::select_unpredictable(number < 16, number, 2 * log + 8 + (number >> (log - 1) & 1));
        Self { group: index as usize / 16, symbol: index as usize % 16 }
    }

    /// That of a rank without a token of its own.
    #[inline(always)]
    pub fn of_rank(rank: Rank) -> Self {
        Self::of(rank.value.saturating_sub(Name::OWN_RANKS))
    }

    /// That of a distance without its low nibble.
    #[inline(always)]
    pub fn of_distance(distance: u32) -> Self {
        Self::of((distance - 1) >> 4)
    }

    #[inline(always)]
    pub fn raw_bits(self) -> u32 {
        if self.group == 0 { 0 } else { (8 * self.group + self.symbol / 2 - 5) as u32 }
    }

    #[inline(always)]
    pub fn first(self) -> u32 {
        if self.group == 0 { self.symbol as u32 } else { (2 + self.symbol as u32 % 2) << self.raw_bits() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_brackets_cover_every_number_in_order() {
        let mut next = 0;
        for bracket in (0..16 * Name::DISTANCE_GROUPS).map(|index| Bracket { group: index / 16, symbol: index % 16 }) {
            assert_eq!(bracket.first(), next);
            let last = next + (1 << bracket.raw_bits()) - 1;
            assert_eq!((Bracket::of(next), Bracket::of(last)), (bracket, bracket));
            assert_eq!(bracket.group < Name::RANK_GROUPS, last + Name::OWN_RANKS <= Name::MAX_RANK);
            next = last + 1;
        }
        assert_eq!(next, 1 << 28);
    }
}
