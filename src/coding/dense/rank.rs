//! Which positions have a rank. The encoder and the decoder must agree on this exactly.
//!
//! A match's *rank* is how many positions back its source lies, counting only the positions that have the same context as
//! the current one. A position's context is a hash of the two bytes before it.
//!
//! The text is divided into *epochs*, and only the latest eight count. That bounds the tables on both sides, and lets them
//! be rebuilt from the window alone.

use crate::text::Position;

/// How many bytes before a position make its context.
pub const CONTEXT_BYTES: usize = 2;
/// How many epochs count, including the current one.
pub const EPOCHS: usize = 8;

/// The size of an epoch and the number of contexts, which both follow from how far back ranks reach.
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
