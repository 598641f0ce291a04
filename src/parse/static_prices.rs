//! Static price models: prices that ignore what the coding's model has learnt, and so hold the parser to one way of
//! parsing the text. `trials.rs` explains when they are used.

use super::effort::Arrivals;
use super::price::Price;
use super::prices::{LengthPrices, OffsetCode, ParsePoint, Prices};
use super::token::{Reps, Token};
use crate::simd::Simd;

/// What each kind of phrase is taken to cost, in quarter bits. Lengths cost nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StaticPrices {
    pub literal: u32,
    short_rep: u32,
    /// A rep costs `rep + each_rep_index * index`.
    rep: u32,
    each_rep_index: u32,
    /// A match at a new distance costs `new + each_distance_bit * log2(distance)`.
    pub new: u32,
    each_distance_bit: u32,
    /// Whether each stretch starts as if the text's [`Period`](super::period::Period) were the latest rep.
    pub follows_period: bool,
}

/// More than a hundred literals cost.
const NEVER: u32 = 1000;

/// Roughly what phrases cost in text. The lazy parser uses no other prices. On 14 real files at level 2, the size changes by
/// under 0.25% with a literal of 14 or 20, a rep of 12 or 28, or a new match of 24 or 40.
pub const TEXT: StaticPrices = StaticPrices {
    literal: 17,
    short_rep: NEVER,
    rep: 20,
    each_rep_index: 4,
    new: 32,
    each_distance_bit: 4,
    follows_period: false,
};

// The other models are guesses. They only have to rank the kinds of phrase, since the real model learns the real prices.

/// For tables and samples: copy from one period back, and code what differs as literals.
const PERIODIC: StaticPrices = StaticPrices {
    literal: 8,
    short_rep: 4,
    rep: 8,
    each_rep_index: 40,
    new: 160,
    each_distance_bit: 0,
    follows_period: true,
};
/// For fixed-size records: keep to the reps, even where a new distance would match a little more.
const RECORDS: StaticPrices = StaticPrices { literal: 8, rep: 8, new: 80, each_distance_bit: 0, ..TEXT };
/// For a small alphabet, as in a genome: literals are cheap, and short matches occur by chance.
const FEW_SYMBOLS: StaticPrices =
    StaticPrices { literal: 4, rep: 32, each_rep_index: 8, new: 40, each_distance_bit: 3, ..TEXT };

/// The models that are tried against the coding's own prices.
pub const CANDIDATES: [StaticPrices; 4] = [PERIODIC, RECORDS, TEXT, FEW_SYMBOLS];

/// For [steady](super::period::Period::steady) text, where only a very long match is worth leaving the period for.
pub const STEADY: StaticPrices = StaticPrices { short_rep: NEVER, each_rep_index: NEVER, new: NEVER, ..PERIODIC };

impl StaticPrices {
    /// The price of a match at `distance`. `rep_index` is [`Reps::COUNT`] if the distance is new.
    #[inline(always)]
    pub fn of_match(&self, rep_index: usize, distance: u32) -> u32 {
        if rep_index < Reps::COUNT {
            self.rep + self.each_rep_index * rep_index as u32
        } else {
            self.new + self.each_distance_bit * distance.ilog2()
        }
    }
}

const fn quarter_bits(count: u32) -> Price {
    Price::in_32nds(8 * count)
}

impl Prices for StaticPrices {
    type Tokens = Self;
    /// More arrivals would only find more ways to depart from the model's way of parsing, and make trials slower.
    const ARRIVALS: [Arrivals; 2] = [Arrivals::One; 2];

    #[inline(always)]
    fn tokens<S: Simd>(&self, _: S, _: &ParsePoint<'_>) -> Self {
        *self
    }

    #[inline(always)]
    fn token(prices: &Self, token: Token) -> Price {
        quarter_bits(if token == Token::LITERAL { prices.literal } else { prices.short_rep })
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, _: S, _: &Self, _: &ParsePoint<'_>, _: u8) -> Price {
        Price(0)
    }

    #[inline(always)]
    fn offset_code(&self, _: &Self, rep_index: usize, distance: u32) -> OffsetCode {
        let token = if rep_index < Reps::COUNT { Token::REP } else { Token::MATCH };
        OffsetCode { token, price: quarter_bits(self.of_match(rep_index, distance)) }
    }

    #[inline(always)]
    fn lengths(&self, _: Token) -> &LengthPrices {
        &LengthPrices::FREE
    }
}
