//! How a match length is split into symbols, and what each length costs.
//!
//! | lengths | first symbol | then |
//! |---|---|---|
//! | 2 to 13 | 0 to 11 | nothing |
//! | 14 to 29, and 30 to 45 | 12, and 13 | one symbol |
//! | 46 to 301 | 14 | two symbols: a high and a low nibble |
//! | 302 and more | 15 | a symbol that gives a number of raw bits, and those bits |

use alloc::vec::Vec;

use super::coder::Symbol;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::parse::{LengthPrices, MAX_PRICED_LENGTH, MIN_MATCH, Price, Token};

/// A first symbol below this gives the length directly. The other four symbols are escapes.
const DIRECT_LENGTHS: u32 = 12;
/// The shortest length of each escape.
pub const ESCAPE_STARTS: [u32; 4] = [14, 30, 46, 302];

/// Which of a length's symbols is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LengthStep {
    First,
    /// The second symbol, after one of the four escapes.
    Tail {
        escape: usize,
    },
    /// The third symbol, after the third escape.
    Low {
        high: Symbol,
    },
}

/// Codes the parts of one length, as a [`Coder`](super::Coder) does.
pub trait LengthSymbols {
    fn symbol(&mut self, step: LengthStep, symbol: u32) -> u32;
    fn bits(&mut self, count: u32, value: u32) -> u32;

    /// Codes a whole length. A decoder passes any valid `length`.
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

impl LengthPrices {
    /// Prices the lengths up to `longest` or a little more, given the prices of each step's `symbols`.
    #[inline(always)]
    pub fn fill(&mut self, longest: u32, mut symbols: impl FnMut(LengthStep) -> [Price; 16]) {
        let (mut step, mut escapes, mut highs) = (LengthStep::First, [Price(0); 16], [Price(0); 16]);
        // This is a loop over the steps so that `symbols`, which is large, is inlined only once.
        loop {
            let prices = symbols(step);
            let escape_price = |escape: usize| escapes[DIRECT_LENGTHS as usize + escape];
            let (next, next_length) = match step {
                LengthStep::First => {
                    self.set_run(MIN_MATCH, Price(0), &prices);
                    escapes = prices;
                    (LengthStep::Tail { escape: 0 }, ESCAPE_STARTS[0])
                }
                LengthStep::Tail { escape: escape @ ..2 } => {
                    self.set_run(ESCAPE_STARTS[escape], escape_price(escape), &prices);
                    (LengthStep::Tail { escape: escape + 1 }, ESCAPE_STARTS[escape + 1])
                }
                LengthStep::Tail { .. } => {
                    highs = prices;
                    (LengthStep::Low { high: 0 }, ESCAPE_STARTS[2])
                }
                LengthStep::Low { high } => {
                    let first = ESCAPE_STARTS[2] + 16 * high as u32;
                    self.set_run(first, escape_price(2) + highs[high], &prices);
                    (LengthStep::Low { high: high + 1 }, first + 16)
                }
            };
            if next_length > longest.min(MAX_PRICED_LENGTH) {
                return;
            }
            step = next;
        }
    }
}

/// The prices of all lengths, for each token that starts a match.
#[derive(Debug, Default)]
pub struct LengthTables(Vec<LengthPrices>);

impl LengthTables {
    const ROWS: usize = 16 - Token::REP.0;
    pub const MEMORY: usize = Self::ROWS * size_of::<LengthPrices>();

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn rows(&mut self) -> Result<impl Iterator<Item = (Token, &mut LengthPrices)>> {
        memory::lengthen(&mut self.0, Self::ROWS, Growth::Exact, LengthPrices::FREE)?;
        Ok((Token::REP.0..).map(Token).zip(&mut self.0))
    }

    #[inline(always)]
    pub fn of(&self, token: Token) -> &LengthPrices {
        &self.0[token.0 - Token::REP.0]
    }
}
