//! The prices of lengths, which both adaptive codings cut into the same symbols.

use alloc::vec::Vec;

use super::length::{DIRECT_LENGTHS, ESCAPE_STARTS, LengthStep};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::parse::{LengthPrices, MAX_PRICED_LENGTH, MIN_MATCH, Price, Token};

impl LengthPrices {
    /// Prices the lengths up to `longest` or a little more, given the `symbols` of each step.
    #[inline(always)]
    pub fn fill(&mut self, longest: u32, mut symbols: impl FnMut(LengthStep) -> [Price; 16]) {
        let (mut step, mut escapes, mut highs) = (LengthStep::First, [Price(0); 16], [Price(0); 16]);
        // One loop, so that `symbols` is compiled once.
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

/// The prices of lengths after each token of a match.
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
