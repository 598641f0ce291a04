//! The three ways to code where a match comes from, and their tokens.

use crate::coding::adaptive::Symbol;
use crate::parse::Token;

/// A match's rank, with the context that it is coded in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rank {
    /// 0 is the latest position with the same context.
    pub value: u32,
    /// The bit length of the number of positions that have a rank in this context.
    pub count_bits: u32,
}

impl Rank {
    /// [`count_bits`](Self::count_bits) is below this.
    pub const COUNT_BITS_END: usize = 25;

    /// The rank `value` among `count` positions.
    #[inline(always)]
    pub fn new(value: u32, count: u32) -> Self {
        Self { value, count_bits: u32::BITS - count.leading_zeros() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Offset {
    /// A rep index.
    Rep(usize),
    Rank(Rank),
    Distance(u32),
}

impl Offset {
    /// How many ranks have a token of their own. The tokens for the groups of the other ranks follow.
    pub const TOKEN_RANKS: u32 = 2;
    pub const RANK_GROUPS: usize = 3;
    pub const MAX_RANK: u32 = Self::TOKEN_RANKS + (1 << 20) - 1;
    pub const FIRST_RANK_GROUP: Token = Token(Token::MATCH.0 + Self::TOKEN_RANKS as usize);
    pub const DISTANCE_GROUPS: usize = 4;
    pub const FIRST_DISTANCE_GROUP: Token = Token(Self::FIRST_RANK_GROUP.0 + Self::RANK_GROUPS);

    #[inline(always)]
    pub fn token(self) -> Token {
        match self {
            Self::Rep(rep_index) => Token::rep(rep_index),
            Self::Rank(rank) if rank.value < Self::TOKEN_RANKS => Token(Token::MATCH.0 + rank.value as usize),
            Self::Rank(rank) => Token(Self::FIRST_RANK_GROUP.0 + Slot::of_rank(rank).group),
            Self::Distance(distance) => Token(Self::FIRST_DISTANCE_GROUP.0 + Slot::of_distance(distance).group),
        }
    }
}

/// A range of numbers. The token gives its group, a symbol the slot in the group, and raw bits the number in the slot.
///
/// Group 0 has a slot for each number below 16. The other groups have two slots for each octave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slot {
    pub group: usize,
    pub symbol: Symbol,
}

impl Slot {
    #[inline(always)]
    fn of(number: u32) -> Self {
        let log = (number | 16).ilog2();
        let index = core::hint::select_unpredictable(number < 16, number, 2 * log + 8 + (number >> (log - 1) & 1));
        Self { group: index as usize / 16, symbol: index as usize % 16 }
    }

    /// The slot of a rank that has no token of its own.
    #[inline(always)]
    pub fn of_rank(rank: Rank) -> Self {
        Self::of(rank.value.saturating_sub(Offset::TOKEN_RANKS))
    }

    /// The slot of a distance, leaving out its low nibble.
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
    fn the_slots_cover_every_number_in_order() {
        let mut next = 0;
        for slot in (0..16 * Offset::DISTANCE_GROUPS).map(|index| Slot { group: index / 16, symbol: index % 16 }) {
            assert_eq!(slot.first(), next);
            let last = next + (1 << slot.raw_bits()) - 1;
            assert_eq!((Slot::of(next), Slot::of(last)), (slot, slot));
            assert_eq!(slot.group < Offset::RANK_GROUPS, last + Offset::TOKEN_RANKS <= Offset::MAX_RANK);
            next = last + 1;
        }
        assert_eq!(next, 1 << 28);
    }
}
