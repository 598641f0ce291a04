//! The contexts of each field, as indices into the model's one table of distributions.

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
        pub const $name: usize = $start;
        regions!($name + $len; $($rest)*);
    };
}

regions! {
    0;
    TOKEN: 64,
    TOKEN_BY_BYTE: 512,
    HIGH_BY_MATCH_BYTE: 512,
    LOW_BY_MATCH_BYTE: 768,
    REP_INDEX: 1,
    LENGTH: 16,
    LENGTH_TAIL: 4 * 16,
    LENGTH_LOW: 16,
    SLOT: GROUPS,
    DISTANCE_LOW: DISTANCE_LOW_CONTEXTS,
    PROFILE: 1,
}

pub const DISTANCE_LOW_CONTEXTS: usize = 16 + GROUPS - 1;
/// A *row* codes a literal in one context: a distribution for the high nibble, and one for the low nibble after each high.
const ROW_LEN: usize = 17;
/// With a smaller window, four byte values share a row, so that the model is small too.
const SMALL_WINDOW_BYTES: u32 = 1 << 16;

/// The distance back to the byte that predicts a literal best: 1 in text and code, and the sample width in sampled data.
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

/// Selects a literal's row by the byte one stride back.
#[derive(Clone, Copy, Debug)]
pub struct Rows {
    pub stride: Stride,
    /// How many low bits of that byte are ignored.
    dropped_bits: u32,
}

impl Rows {
    pub fn new(window_bytes: u32, stride: Stride) -> Self {
        Self { stride, dropped_bits: if window_bytes < SMALL_WINDOW_BYTES { 2 } else { 0 } }
    }

    /// The length of the whole table.
    pub fn table_len(self) -> usize {
        FIXED_LEN + ROW_LEN * (256 >> self.dropped_bits)
    }

    #[inline(always)]
    pub fn of(self, context: ByteContext) -> usize {
        self.of_byte((context.bytes_before >> (32 - 8 * self.stride as u32)) as u8)
    }

    #[inline(always)]
    pub fn of_byte(self, byte: u8) -> usize {
        FIXED_LEN + ROW_LEN * (usize::from(byte) >> self.dropped_bits)
    }
}

/// A literal's high nibble. `match_byte` is the byte at the distance of rep 0.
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

/// A token's context in the lean profile. It includes no decoded byte, so the decoder can go on to the next token while a
/// match's source is still being fetched from memory.
#[inline(always)]
pub fn token(phase: usize, kinds: Kinds) -> usize {
    TOKEN + (kinds.last_two() << 2 | phase & 3)
}

/// A token's contexts in the rich profile.
#[inline(always)]
pub fn token_by_byte(context: ByteContext, kinds: Kinds) -> Pair {
    Pair(token(context.phase, kinds), TOKEN_BY_BYTE + (usize::from(kinds.follows_match()) << 8 | context.previous()))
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

/// Each slot of group 0 has a context of its own, so every distance up to 256 has its own probability.
#[inline(always)]
pub fn distance_low_context(slot: DistanceSlot) -> usize {
    slot.index().min(15 + slot.group())
}

#[inline(always)]
pub fn distance_low(context: usize) -> usize {
    DISTANCE_LOW + context
}
