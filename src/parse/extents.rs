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

/// A small direct-mapped cache. If an entry is lost, its match is measured and relaxed again.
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

    /// Whether the same match has already been relaxed from a clearly cheaper start. Two matches are the same if they have
    /// the same `distance` and `end`. The earlier start must be cheaper than `price` by at least `slack`, because the later
    /// start has a shorter length, which may take fewer bits.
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
