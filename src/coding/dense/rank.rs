//! Ranks: how many positions back a match lies, counting only those in the same context as the present one.
//!
//! The text is cut into *epochs*, and only the latest few count. So all that ranks need can be rebuilt from the window.

use crate::text::Position;

/// How many bytes before a position make its context.
pub const CONTEXT_BYTES: usize = 2;
/// How many epochs count, the present one included.
pub const EPOCHS: usize = 8;

/// A match's rank, with what its coding depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rank {
    /// 0 is the latest position in the context.
    pub value: u32,
    /// The count of bits in the count of positions that have a rank.
    pub crowd: u32,
}

impl Rank {
    /// Crowds are below this.
    pub const CROWDS: usize = 25;

    #[inline(always)]
    pub fn crowd_of(positions: u32) -> u32 {
        u32::BITS - positions.leading_zeros()
    }
}

/// The sizes that follow from how far back ranks reach.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct RankShape {
    epoch_log: u32,
    context_bits: u32,
}

impl RankShape {
    /// Ranks reach less than 2 to the `rank_log` bytes back.
    pub fn new(rank_log: u8) -> Self {
        let rank_log = u32::from(rank_log);
        Self { epoch_log: rank_log - EPOCHS.ilog2(), context_bits: rank_log.saturating_sub(5).clamp(8, 14) }
    }

    pub fn epoch_bytes(self) -> usize {
        1 << self.epoch_log
    }

    pub fn contexts(self) -> usize {
        1 << self.context_bits
    }

    #[inline(always)]
    pub fn epoch(self, position: Position) -> u64 {
        position >> self.epoch_log
    }

    /// The first position that has a rank at `position`.
    #[inline(always)]
    pub fn oldest(self, position: Position) -> Position {
        self.epoch(position).saturating_sub(EPOCHS as u64 - 1) << self.epoch_log
    }

    /// The context of a position, given the bytes before it.
    #[inline(always)]
    pub fn context(self, before: [u8; CONTEXT_BYTES]) -> usize {
        (u32::from(u16::from_le_bytes(before)).wrapping_mul(0x9E37_79B1) >> (32 - self.context_bits)) as usize
    }
}
