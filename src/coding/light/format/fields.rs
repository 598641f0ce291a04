//! How the numbers of a sequence are split into symbols and raw bits.
//!
//! A sequence is a run of literals followed by a match. Its *token* holds short run and match lengths directly. A
//! longer one also has an *excess* in another stream. A distance is either one of three reps, or a *slot* followed by
//! raw bits.

use core::hint::select_unpredictable;

use super::bits::BitReader;
use crate::coding::BlockError;

pub const MIN_LENGTH: u32 = 2;
/// A run of at least this many literals has an excess in the stream of runs.
pub const LONG_RUN: u32 = 3;
/// A match of at least this many bytes has an excess in the stream of lengths.
pub const LONG_LENGTH: u32 = 17;

/// The first symbol of a sequence. From the lowest bit: four bits of match length, two of run length, and a two-bit
/// offset code. Offset codes 0 to 2 select a rep, and 3 means a new distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Token(pub u8);

impl Token {
    /// The masks of the three fields. A field that is all ones has a symbol in another stream.
    pub const LENGTH: u8 = 0x0F;
    pub const RUN: u8 = 0x30;
    pub const OFFSET_CODE: u8 = 0xC0;

    /// `offset_code` is [`Reps::COUNT`] for a new distance.
    #[inline(always)]
    pub fn new(run: u32, length: u32, offset_code: u32) -> Self {
        Self((offset_code << 6 | run.min(LONG_RUN) << 4 | (length.min(LONG_LENGTH) - MIN_LENGTH)) as u8)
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

/// The most recently used distances, latest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reps(pub [u32; 3]);

impl Default for Reps {
    fn default() -> Self {
        Self::START
    }
}

impl Reps {
    pub const COUNT: u32 = 3;
    /// The reps at the start of a frame. A distance of 1 is within any window.
    pub const START: Self = Self([1; 3]);

    /// Replaces with 1 each distance that only a dictionary made valid. This happens once the dictionary is out of
    /// reach.
    pub fn within(self, window_bytes: u32) -> Self {
        Self(self.0.map(|distance| if distance > window_bytes { 1 } else { distance }))
    }

    /// The index of the first rep that equals `distance`, or [`COUNT`](Self::COUNT) if none does.
    #[inline(always)]
    pub fn offset_code(self, distance: u32) -> u32 {
        let same = self.0.map(|held| u32::from(held == distance));
        (same[0] | same[1] << 1 | same[2] << 2 | 1 << Self::COUNT).trailing_zeros()
    }

    /// The reps after a match with `token`: its distance moves to the front. `new` is used only for offset code 3.
    #[inline(always)]
    pub fn after(self, token: Token, new: u32) -> Self {
        let [first, second, third] = self.0;
        let (front, next) = select_unpredictable(token.0 >= 0x40, (second, first), (first, second));
        let (front, last) = select_unpredictable(token.0 >= 0x80, (third, second), (front, third));
        Self([select_unpredictable(token.0 >= 0xC0, new, front), next, last])
    }
}

/// The range of numbers that one symbol stands for. Raw bits after the symbol are added to `first`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bucket {
    pub first: u32,
    pub raw_bits: u32,
}

/// An excess below this is its own symbol. Each higher symbol covers twice the range of the one before.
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

/// A distance minus one is split into this many low bits and a high part, from which its slot is computed.
pub const LOW_BITS: u32 = 4;
/// Each power of two is divided into 2 to this power slots.
pub const STEP_BITS: u32 = 2;
/// The number of slots that it takes to reach a distance of 2³⁰.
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

/// The distances of each slot. `raw_bits` includes the low bits. The table is padded so that any byte can index it.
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

/// Which literals are sent as deltas. A delta is the match byte minus the literal, where the match byte is the byte at
/// the latest distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LiteralMode {
    #[default]
    /// Each symbol is the literal itself.
    Raw,
    /// The first literal of each run is a delta, and the others are raw.
    DeltaFirst,
    /// Every literal is a delta.
    DeltaAll,
}

impl LiteralMode {
    /// In the order of their numbers in a payload. Number 3 is reserved.
    pub const ALL: [Self; 3] = [Self::Raw, Self::DeltaFirst, Self::DeltaAll];
    pub const BITS: u32 = 2;

    pub fn read(reader: &mut BitReader<'_>) -> Result<Self, BlockError> {
        Self::ALL.get(reader.bits(Self::BITS) as usize).copied().ok_or(BlockError::Reserved("choice of differences"))
    }

    /// How many literals at the start of a run of `run` are deltas.
    #[inline(always)]
    pub fn deltas(self, run: usize) -> usize {
        [0, run.min(1), run][self as usize]
    }

    /// The symbol that is sent for the literal `byte`. `is_first` says whether it starts its run.
    #[inline(always)]
    pub fn symbol(self, byte: u8, match_byte: u8, is_first: bool) -> u8 {
        if self == Self::DeltaAll || self == Self::DeltaFirst && is_first {
            match_byte.wrapping_sub(byte)
        } else {
            byte
        }
    }
}
