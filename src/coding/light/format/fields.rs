//! How the numbers of a sequence become symbols and raw bits.

use core::hint::select_unpredictable;

pub const MIN_LENGTH: u32 = 2;
/// From this run on, and from this length on, a token leaves an *excess* to another stream.
pub const LONG_RUN: u32 = 3;
pub const LONG_LENGTH: u32 = 17;

/// The first symbol of a sequence: four bits of length, two of literal run, and two that name the distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Token(pub u8);

impl Token {
    /// Each of these is all ones in a token that has an excess of length, an excess of run, or a new distance.
    pub const LENGTH: u8 = 0x0F;
    pub const RUN: u8 = 0x30;
    pub const AGE: u8 = 0xC0;

    /// `age` is [`Repeats::COUNT`] for a new distance.
    #[inline(always)]
    pub fn new(run: u32, length: u32, age: u32) -> Self {
        Self((age << 6 | run.min(LONG_RUN) << 4 | (length.min(LONG_LENGTH) - MIN_LENGTH)) as u8)
    }

    #[inline(always)]
    pub fn run(self) -> u32 {
        u32::from(self.0 & Self::RUN) >> 4
    }

    #[inline(always)]
    pub fn length(self) -> u32 {
        u32::from(self.0 & Self::LENGTH) + MIN_LENGTH
    }
}

/// The distances last used, latest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeats(pub [u32; 3]);

impl Repeats {
    pub const COUNT: u32 = 3;
    /// These lie within any window.
    pub const START: Self = Self([1; 3]);

    /// Those that a block has once no dictionary is in reach.
    pub fn within(self, window_bytes: u32) -> Self {
        Self(self.0.map(|distance| if distance > window_bytes { 1 } else { distance }))
    }

    #[inline(always)]
    pub fn age(self, distance: u32) -> u32 {
        let same = self.0.map(|held| u32::from(held == distance));
        (same[0] | same[1] << 1 | same[2] << 2 | 1 << Self::COUNT).trailing_zeros()
    }

    /// Moves the distance that `token` names to the front. It may name the `new` one.
    #[inline(always)]
    pub fn after(self, token: Token, new: u32) -> Self {
        let [first, second, third] = self.0;
        let (front, next) = select_unpredictable(token.0 >= 0x40, (second, first), (first, second));
        let (front, last) = select_unpredictable(token.0 >= 0x80, (third, second), (front, third));
        Self([select_unpredictable(token.0 >= 0xC0, new, front), next, last])
    }
}

/// The numbers that one symbol stands for, which raw bits tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bucket {
    pub first: u32,
    pub raw_bits: u32,
}

/// An excess below this is its own symbol.
pub const DIRECT_EXCESSES: u8 = 240;

#[inline(always)]
pub fn excess_symbol(excess: u32) -> u8 {
    if excess < DIRECT_EXCESSES.into() { excess as u8 } else { DIRECT_EXCESSES + ((excess - 224).ilog2() - 4) as u8 }
}

#[inline(always)]
pub fn excess_bucket(symbol: u8) -> Bucket {
    match symbol.checked_sub(DIRECT_EXCESSES) {
        None => Bucket { first: symbol.into(), raw_bits: 0 },
        Some(log) => Bucket { first: 224 + (16 << log), raw_bits: 4 + u32::from(log) },
    }
}

/// A distance less one is split into this many low bits, and the rest, which has a slot.
pub const LOW_BITS: u32 = 4;
/// The slots divide each power of two into 2 to this power.
pub const STEP_BITS: u32 = 2;
/// They reach 2³⁰.
pub const SLOTS: usize = ((30 - LOW_BITS - STEP_BITS + 1) << STEP_BITS) as usize;

#[inline(always)]
pub fn slot(distance: u32) -> u8 {
    let high = (distance - 1) >> LOW_BITS;
    let raw_bits = (high | 1 << STEP_BITS).ilog2() - STEP_BITS;
    ((raw_bits << STEP_BITS) + (high >> raw_bits)) as u8
}

#[inline(always)]
pub fn low(distance: u32) -> u8 {
    ((distance - 1) % (1 << LOW_BITS)) as u8
}

/// The distances of each slot. Their raw bits include the low ones.
pub static SLOT_BUCKETS: [Bucket; 256] = {
    let (mut buckets, mut slot) = ([Bucket { first: 1, raw_bits: LOW_BITS }; 256], 0);
    while slot < SLOTS as u32 {
        let high_bits = (slot >> STEP_BITS).saturating_sub(1);
        let raw_bits = high_bits + LOW_BITS;
        buckets[slot as usize] = Bucket { first: ((slot - (high_bits << STEP_BITS)) << raw_bits) + 1, raw_bits };
        slot += 1;
    }
    buckets
};
