//! Which distributions code each field, and where they lie in the model's one table.

use super::distance::{DistanceSlot, GROUPS};
use crate::coding::adaptive::{LengthStep, Pair, Symbol};
use crate::parse::{ByteContext, Kinds, Token};

/// Lays regions of the given sizes end to end.
macro_rules! regions {
    ($start:expr;) => {
        /// The rows for literals follow this many distributions.
        pub const FIXED_LEN: usize = $start;
    };
    ($start:expr; $name:ident: $len:expr, $($rest:tt)*) => {
        const $name: usize = $start;
        regions!($name + $len; $($rest)*);
    };
}

regions! {
    0;
    TOKEN: 64,
    TOKEN_BY_BYTE: 512,
    HIGH_BY_MATCH_BYTE: 512,
    LOW_BY_MATCH_BYTE: 768,
    AGE: 1,
    LENGTH: 16,
    LENGTH_TAIL: 4 * 16,
    LENGTH_LOW: 16,
    SLOT: GROUPS,
    DISTANCE_LOW: DISTANCE_LOW_CONTEXTS,
    PROFILE: 1,
}

pub const DISTANCE_LOW_CONTEXTS: usize = 16 + GROUPS - 1;
/// A literal's two nibbles in one context: the high nibble, and the low after each high.
const ROW_LEN: usize = 17;
/// Below this, four bytes share a row, so that a small window makes a small model.
const SMALL_WINDOW_BYTES: u32 = 1 << 16;

/// How far back the byte lies that says most about a literal: 1 in text and code, and the width of a sample in samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stride {
    One = 1,
    Two = 2,
    Three = 3,
    Four = 4,
}

impl Stride {
    pub const ALL: [Self; 4] = [Self::One, Self::Two, Self::Three, Self::Four];
}

/// A literal's row is chosen by the byte at the stride.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    history_shift: u32,
    /// The count of rows, less one.
    mask: u32,
}

impl Rows {
    pub fn new(window_bytes: u32, stride: Stride) -> Self {
        let dropped_bits = if window_bytes < SMALL_WINDOW_BYTES { 2 } else { 0 };
        Self { history_shift: 8 * (4 - stride as u32) + dropped_bits, mask: 255 >> dropped_bits }
    }

    /// The length of the whole table.
    pub fn table_len(self) -> usize {
        FIXED_LEN + ROW_LEN * (self.mask as usize + 1)
    }

    #[inline(always)]
    pub fn of(self, history: ByteContext) -> usize {
        FIXED_LEN + ROW_LEN * (history.bytes_before >> self.history_shift & self.mask) as usize
    }
}

/// A literal's high nibble. `match_byte` is the byte at the latest distance.
#[inline(always)]
pub fn high_nibble(row: usize, kinds: Kinds, match_byte: u8) -> Pair {
    Pair(HIGH_BY_MATCH_BYTE + (usize::from(kinds.follows_match()) << 8 | usize::from(match_byte)), row)
}

#[inline(always)]
pub fn low_nibble(row: usize, kinds: Kinds, match_byte: u8, high: Symbol) -> Pair {
    let match_byte = usize::from(match_byte);
    let agreeing = 256 + (usize::from(kinds.follows_match()) << 8 | match_byte);
    let by_match_byte = core::hint::select_unpredictable(match_byte >> 4 == high, agreeing, match_byte & 0xF0 | high);
    Pair(LOW_BY_MATCH_BYTE + by_match_byte, row + 1 + high)
}

/// This needs no byte, so a decoder can read on while a match is still on its way from memory.
#[inline(always)]
pub fn token(phase: usize, kinds: Kinds) -> usize {
    TOKEN + (kinds.last_two() << 2 | phase & 3)
}

#[inline(always)]
pub fn token_by_byte(history: ByteContext, kinds: Kinds) -> Pair {
    Pair(token(history.phase, kinds), TOKEN_BY_BYTE + (usize::from(kinds.follows_match()) << 8 | history.previous()))
}

pub const fn profile() -> usize {
    PROFILE
}

pub const fn age() -> usize {
    AGE
}

#[inline(always)]
pub fn length(token: Token, step: LengthStep) -> usize {
    match step {
        LengthStep::First => LENGTH + token.0,
        LengthStep::Tail { escape } => LENGTH_TAIL + 4 * token.0 + escape,
        LengthStep::Low { high } => LENGTH_LOW + high,
    }
}

#[inline(always)]
pub fn slot(group: usize) -> usize {
    SLOT + group
}

/// Each slot of group 0 has a context of its own, so every distance up to 256 is learnt exactly.
#[inline(always)]
pub fn distance_low_context(slot: DistanceSlot) -> usize {
    slot.index().min(15 + slot.group())
}

#[inline(always)]
pub fn distance_low(context: usize) -> usize {
    DISTANCE_LOW + context
}
