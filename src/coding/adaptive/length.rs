//! How a length is cut into symbols.

use super::coder::Symbol;
use crate::parse::MIN_MATCH;

/// A length's first symbol gives it outright below this. The other four symbols are escapes.
pub const DIRECT_LENGTHS: u32 = 12;
/// Where the lengths of each escape start: 16 after one more symbol, 16 likewise, 256 after two, and then all the rest.
pub const ESCAPE_STARTS: [u32; 4] = [14, 30, 46, 302];

/// Which of a length's symbols is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LengthStep {
    First,
    /// The second, after one of the four escapes.
    Tail {
        escape: usize,
    },
    /// The third, after the third escape.
    Low {
        high: Symbol,
    },
}

/// Codes the parts of one length, as a [`Coder`](super::Coder) does.
pub trait LengthSymbols {
    fn symbol(&mut self, step: LengthStep, symbol: u32) -> u32;
    fn bits(&mut self, count: u32, value: u32) -> u32;

    /// A decoder passes any valid `length`.
    #[inline(always)]
    fn length(&mut self, length: u32) -> u32 {
        let escapes = ESCAPE_STARTS[1..].iter().map(|&start| u32::from(length >= start)).sum::<u32>();
        let first = self.symbol(LengthStep::First, (length - MIN_MATCH).min(DIRECT_LENGTHS) + escapes);
        let Some(escape) = first.checked_sub(DIRECT_LENGTHS) else {
            return MIN_MATCH + first;
        };
        let start = ESCAPE_STARTS[escape as usize];
        let rest = length.saturating_sub(start);
        let tail = match escape {
            0 | 1 => rest,
            2 => rest >> 4,
            _ => (rest + 16).ilog2() - 4,
        };
        let tail = self.symbol(LengthStep::Tail { escape: escape as usize }, tail);
        start
            + match escape {
                0 | 1 => tail,
                2 => tail << 4 | self.symbol(LengthStep::Low { high: tail as Symbol }, rest & 15),
                _ => (16 << tail) - 16 + self.bits(4 + tail, (rest + 16) & ((16 << tail) - 1)),
            }
    }
}
