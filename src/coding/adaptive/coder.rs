//! The interface between a model and an entropy coder, for both directions.

pub use crate::parse::SCALE_BITS;
use crate::simd::Simd;

/// A number below 16.
pub type Symbol = usize;

/// A symbol's part of the probability scale, which has 2 to the [`SCALE_BITS`] points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub start: u32,
    pub frequency: u32,
}

/// Which of the interleaved coder's states carries a field. Consecutive fields use different channels, so that the
/// processor can overlap their arithmetic. The range coder ignores channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Channel {
    Token = 0,
    First = 1,
    Second = 2,
    Raw = 3,
}

/// An encoder or a decoder of symbols.
///
/// An encoder is given each value, and returns it. A decoder ignores the value that it is given, and returns the one that
/// it read. So the code for each field of the format is written once, and the two directions cannot drift apart.
pub trait Coder {
    /// Picks a symbol, given the lower bound of each symbol's interval. Lane 0 of `bounds` must be negative, and stands
    /// for 0. A call to [`narrow`](Self::narrow) must follow.
    fn choose<S: Simd>(&mut self, simd: S, channel: Channel, bounds: S::Shorts, symbol: Symbol) -> Symbol;

    /// Codes the `interval` of the symbol just chosen.
    fn narrow(&mut self, channel: Channel, interval: Interval);

    /// Codes `count` raw bits, at most 25.
    fn bits(&mut self, count: u32, value: u32) -> u32;
}
