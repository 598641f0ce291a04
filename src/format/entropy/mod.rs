//! Adaptive distributions over sixteen symbols, and the two coders that turn symbols into bytes.
//!
//! A binary coder makes eight dependent decisions for a byte. Sixteen cumulative frequencies fill one vector, so here a
//! nibble is one decision: mixing, searching and learning each take a few instructions, with no branch.
//!
//! The encoder first records a block's symbols as [`Steps`], and only then picks a coder: [`serial`] ends within a byte
//! of the information it holds, and [`interleaved`] decodes faster.

mod distribution;
pub mod interleaved;
pub mod serial;

pub use distribution::{Bounds, Distribution, Field, Pace, Pair, Weight};

use crate::error::Result;
use crate::memory;
use crate::simd::Simd;

/// Frequencies add up to 2 to this power.
pub const SCALE_BITS: u32 = 15;

/// A number below 16.
pub type Symbol = usize;

/// A symbol's share of the scale.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub start: u32,
    pub frequency: u32,
}

/// Which of the interleaved coder's states carries a field. Fields that can be decoded side by side take different channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Token = 0,
    First = 1,
    Second = 2,
    Raw = 3,
}

/// One direction of coding. An encoder is given each value and returns it; a decoder ignores it and returns what it read.
///
/// So each field of the format is written down once, and the two directions cannot drift apart.
pub trait Coder {
    /// Picks a symbol by its lower `bounds`. [`narrow`](Self::narrow) must follow.
    fn choose<S: Simd>(&mut self, simd: S, channel: Channel, bounds: S::Shorts, symbol: Symbol) -> Symbol;

    fn narrow(&mut self, channel: Channel, interval: Interval);

    /// Codes `count` equally likely bits, at most 25.
    fn bits(&mut self, count: u32, value: u32) -> u32;
}

/// The decoding direction, which can stop and go on with the same payload.
pub trait Reader<'a>: Coder {
    type Checkpoint: Copy;

    fn resume(payload: &'a [u8], checkpoint: Self::Checkpoint) -> Self;

    fn checkpoint(&self) -> Self::Checkpoint;

    /// Whether the payload may end here.
    fn is_complete(&self) -> bool;
}

/// The last symbol whose lower bound is at most `point`. The first bound is negative, so there is one.
#[inline(always)]
fn symbol_at<S: Simd>(simd: S, bounds: S::Shorts, point: u32) -> Symbol {
    (simd.clear16(simd.less16(simd.splat16(point as i16), bounds)) as usize).wrapping_sub(1) & 15
}

/// A symbol or some raw bits, packed into a word.
#[derive(Clone, Copy, Debug)]
struct Step(u32);

impl Step {
    const CHANNEL_SHIFT: u32 = 30;
    const COUNT_SHIFT: u32 = 25;

    #[inline(always)]
    fn channel(self) -> usize {
        (self.0 >> Self::CHANNEL_SHIFT) as usize
    }

    /// The step's interval, and the power of 2 that it is a share of.
    #[inline(always)]
    fn unpack(self) -> (Interval, u32) {
        let field = |shift: u32, bits: u32| self.0 >> shift & ((1 << bits) - 1);
        let raw = Interval { start: field(0, Self::COUNT_SHIFT), frequency: 1 };
        let symbol = Interval { start: field(0, SCALE_BITS), frequency: field(SCALE_BITS, SCALE_BITS) };
        let is_raw = self.channel() == Channel::Raw as usize;
        std::hint::select_unpredictable(is_raw, (raw, field(Self::COUNT_SHIFT, 5)), (symbol, SCALE_BITS))
    }
}

/// The encoding direction: all that a block codes, in order.
#[derive(Debug, Default)]
pub struct Steps(Vec<Step>);

impl Steps {
    pub const BYTES_EACH: usize = size_of::<Step>();

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Makes room for `more` steps, out of `ceiling` in all, so that recording them cannot fail.
    pub fn reserve(&mut self, more: usize, ceiling: usize) -> Result<()> {
        let len = self.0.len() + more;
        memory::grow(&mut self.0, len, ceiling)
    }
}

impl Coder for &mut Steps {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, _: S, _: Channel, _: S::Shorts, symbol: Symbol) -> Symbol {
        debug_assert!(symbol < 16 && self.0.len() < self.0.capacity());
        symbol & 15
    }

    #[inline(always)]
    fn narrow(&mut self, channel: Channel, interval: Interval) {
        self.0.push(Step((channel as u32) << Step::CHANNEL_SHIFT | interval.frequency << SCALE_BITS | interval.start));
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        debug_assert!(count <= Step::COUNT_SHIFT && value >> count == 0);
        self.0.push(Step((Channel::Raw as u32) << Step::CHANNEL_SHIFT | count << Step::COUNT_SHIFT | value));
        value
    }
}
