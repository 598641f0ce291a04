//! The matches that the shortest-path search has met lately in its stretch, looked up by distance.
//!
//! A match of 40 bytes appears again at each of the next 38 positions, one byte shorter each time, as a rep or in the lists.
//! Remembering where it ends saves measuring it again. Remembering what it cost to start saves most of the relaxations: a
//! later start that costs clearly more reaches only positions that the earlier start has reached for less.

use super::effort::Slack;
use super::price::Price;

const SLOT_BITS: u32 = 5;

/// The latest match at one distance. Positions count from the start of the stretch.
#[derive(Clone, Copy)]
struct Extent {
    distance: u32,
    end: u32,
    /// The price of the path up to the match's last relaxed start, with the match's distance but not its length.
    price: Price,
}

/// A small direct-mapped cache. Losing an entry costs only time.
pub struct Extents([Extent; 1 << SLOT_BITS]);

impl Extents {
    pub const EMPTY: Self = Self([Extent { distance: 0, end: 0, price: Price(0) }; _]);

    #[inline(always)]
    fn slot(distance: u32) -> usize {
        (distance.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize
    }

    /// The length from `position` of a known match at `distance`.
    #[inline(always)]
    pub fn length(&self, position: usize, distance: u32) -> Option<u32> {
        let extent = &self.0[Self::slot(distance)];
        ((extent.distance == distance) & (extent.end > position as u32)).then(|| extent.end - position as u32)
    }

    /// Whether the match at `distance` that reaches `end` has been relaxed from a start that cost at least `slack` less
    /// than `price`. The slack allows for a shorter length being cheaper to code.
    #[inline(always)]
    pub fn was_cheaper(&self, distance: u32, end: usize, price: Price, slack: Slack) -> bool {
        let extent = &self.0[Self::slot(distance)];
        (extent.distance == distance) & (extent.end == end as u32) & !slack.covers(extent.price, price)
    }

    #[inline(always)]
    pub fn insert(&mut self, distance: u32, end: usize, price: Price) {
        self.0[Self::slot(distance)] = Extent { distance, end: end as u32, price };
    }
}
