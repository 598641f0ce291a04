//! What the model asks of a coder, in either direction.

pub use crate::parse::SCALE_BITS;
use crate::simd::Simd;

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
pub trait SymbolReader<'a>: Coder {
    type Checkpoint: Copy;

    fn resume(payload: &'a [u8], checkpoint: Self::Checkpoint) -> Self;

    fn checkpoint(&self) -> Self::Checkpoint;

    /// Whether the payload may end here.
    fn is_complete(&self) -> bool;
}

/// The last symbol whose lower bound is at most `point`. The first bound is negative, so there is one.
#[inline(always)]
pub(super) fn symbol_at<S: Simd>(simd: S, bounds: S::Shorts, point: u32) -> Symbol {
    (simd.clear16(simd.less16(simd.splat16(point as i16), bounds)) as usize).wrapping_sub(1) & 15
}
