//! How a distance is split into symbols.
//!
//! `distance - 1` is a low nibble and a *high part* above it. The low nibble is modelled, because tables and samples make it
//! predictable. For the high part, the match's token selects a *group*, one symbol selects a *slot* in that group, and raw
//! bits select the value within the slot.

use crate::coding::adaptive::Symbol;
use crate::parse::Token;

pub const GROUPS: usize = 9;
/// Group 0 gives each high part below 16 a slot. Each group up to this one covers two octaves, with eight slots for
/// each. The last group covers eight octaves, with two slots for each.
const LAST_FINE_GROUP: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DistanceSlot(u8);

/// For each slot, `first high part << 5 | number of raw bits`.
static RANGES: [u32; 256] = {
    let (mut ranges, mut slot, mut first) = ([0; 256], 0, 0u32);
    while slot < GROUPS * 16 {
        let raw_bits = match slot / 16 {
            0 => 0,
            1..=LAST_FINE_GROUP => first.ilog2() - 3,
            _ => first.ilog2() - 1,
        };
        ranges[slot] = first << 5 | raw_bits;
        first += 1 << raw_bits;
        slot += 1;
    }
    ranges
};

impl DistanceSlot {
    #[inline(always)]
    pub fn new(group: usize, symbol: Symbol) -> Self {
        Self((group * 16 + symbol) as u8)
    }

    #[inline(always)]
    pub fn of(distance: u32) -> Self {
        const COARSE_LOG: u32 = 4 + 2 * LAST_FINE_GROUP as u32;
        let high = (distance - 1) >> 4;
        let log = (high | 8).ilog2();
        let fine = 8 * (log - 3) + (high >> (log - 3));
        let coarse = 2 * log + (high >> (log - 1)) + (16 * (GROUPS as u32 - 1) - 2 * COARSE_LOG - 2);
        Self(core::hint::select_unpredictable(log < COARSE_LOG, fine, coarse) as u8)
    }

    #[inline(always)]
    pub fn index(self) -> usize {
        self.0.into()
    }

    #[inline(always)]
    pub fn group(self) -> usize {
        self.index() / 16
    }

    #[inline(always)]
    pub fn token(self) -> Token {
        Token(Token::MATCH.0 + self.group())
    }

    #[inline(always)]
    pub fn symbol(self) -> Symbol {
        self.index() % 16
    }

    #[inline(always)]
    pub fn first_high(self) -> u32 {
        RANGES[self.index()] >> 5
    }

    #[inline(always)]
    pub fn raw_bits(self) -> u32 {
        RANGES[self.index()] & 31
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_slots_cover_every_distance_in_order() {
        let mut next = 1;
        for slot in (0..GROUPS * 16).map(|index| DistanceSlot::new(index / 16, index % 16)) {
            assert_eq!(slot.first_high() * 16 + 1, next);
            let last = next + (16 << slot.raw_bits()) - 1;
            assert_eq!((DistanceSlot::of(next), DistanceSlot::of(last)), (slot, slot));
            next = last + 1;
        }
        assert_eq!(next - 1, crate::text::MAX_WINDOW_BYTES);
    }
}
