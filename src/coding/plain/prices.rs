//! What the plain model would charge for each field, for the parser.

use alloc::vec::Vec;

use super::contexts::{self, DISTANCE_LOW_CONTEXTS, Rows};
use super::distance::{DistanceSlot, GROUPS};
use super::model::{Model, Weights};
use crate::coding::adaptive::{Bounds, ESCAPE_STARTS, LengthStep, LengthTables, Symbol};
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::parse::{
    LengthPrices, LiteralDiscount, MAX_PRICED_LENGTH, OffsetCode, ParsePoint, Price, Prices, Reps, Token,
};
use crate::simd::Simd;

/// The prices that are worth working out ahead: those of lengths and distances.
#[derive(Debug, Default)]
pub struct PriceTables {
    ages: [Price; Reps::COUNT],
    lengths: LengthTables,
    /// For each group its slots, raw bits included, and then for each context the low nibbles.
    distances: Vec<[Price; 16]>,
}

impl PriceTables {
    const DISTANCE_ROWS: usize = GROUPS + DISTANCE_LOW_CONTEXTS;
    pub const MEMORY: usize = LengthTables::MEMORY + Self::DISTANCE_ROWS * 64;

    pub fn refresh(&mut self, model: &Model) -> Result<()> {
        memory::lengthen(&mut self.distances, Self::DISTANCE_ROWS, Growth::Exact, [Price(0); 16])?;
        let prices = |context: usize| -> [Price; 16] {
            let bounds = model.table[context].bounds();
            core::array::from_fn(|symbol| bounds.price(symbol))
        };
        self.ages[Token::OWN_TOKENS..].copy_from_slice(&prices(contexts::age())[..Reps::COUNT - Token::OWN_TOKENS]);

        const HIGHS: usize = (MAX_PRICED_LENGTH - ESCAPE_STARTS[2]) as usize / 16 + 1;
        let lows: [[Price; 16]; HIGHS] =
            core::array::from_fn(|high| prices(contexts::length(Token::REP, LengthStep::Low { high })));
        for (token, row) in self.lengths.rows()? {
            row.fill(MAX_PRICED_LENGTH, |step| match step {
                LengthStep::Low { high } => lows[high],
                _ => prices(contexts::length(token, step)),
            });
        }

        let (slots, lows) = self.distances.split_at_mut(GROUPS);
        for (group, row) in slots.iter_mut().enumerate() {
            let symbols = prices(contexts::slot(group));
            *row = core::array::from_fn(|symbol| {
                symbols[symbol] + Price::bits(DistanceSlot::new(group, symbol).raw_bits())
            });
        }
        for (context, row) in lows.iter_mut().enumerate() {
            *row = prices(contexts::distance_low(context));
        }
        Ok(())
    }
}

/// A match also leaves a distance to repeat and makes the next match cheaper, which its price does not show. On 22 files, this
/// much more for each literal saves a mesh and a database 1% or more, and costs none as much. Half or twice it does as well.
const LITERAL_TOLL: Price = Price::in_32nds(8);

/// Tokens and literals at the model's present prices, and the rest from tables that were refreshed lately.
#[derive(Clone, Copy)]
pub struct ModelPrices<'a, const RICH: bool> {
    model: &'a Model,
    rows: Rows,
    tables: &'a PriceTables,
    discount: LiteralDiscount,
}

impl<'a, const RICH: bool> ModelPrices<'a, RICH> {
    pub fn new(model: &'a Model, tables: &'a PriceTables, discount: LiteralDiscount) -> Self {
        Self { model, rows: model.rows(), tables, discount }
    }
}

impl<const RICH: bool> Prices for ModelPrices<'_, RICH> {
    type Tokens = Bounds;
    const MAY_HAVE_DICTIONARY: bool = false;

    #[inline(always)]
    fn tokens<S: Simd>(&self, simd: S, point: &ParsePoint<'_>) -> Bounds {
        let (history, kinds) = (point.history, point.state.kinds);
        let Model { table, weights, .. } = self.model;
        if RICH {
            contexts::token_by_byte(history, kinds).bounds(simd, table, Some(weights.token[kinds.last()]))
        } else {
            table[contexts::token(history.phase, kinds)].bounds()
        }
    }

    #[inline(always)]
    fn token(tokens: &Bounds, token: Token) -> Price {
        tokens.price(token.0)
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, simd: S, _: &Bounds, point: &ParsePoint<'_>, byte: u8) -> Price {
        let (history, kinds, match_byte) = (point.history, point.state.kinds, point.match_byte);
        let Model { table, weights, .. } = self.model;
        let (row, high, low) = (self.rows.of(history), Symbol::from(byte >> 4), Symbol::from(byte & 15));
        let high_weight = RICH.then_some(weights.high[kinds.last_two()]);
        let low_weight = RICH.then_some(weights.low[Weights::low_index(kinds, match_byte, high)]);
        let price = contexts::high_nibble(row, kinds, match_byte).bounds(simd, table, high_weight).price(high)
            + contexts::low_nibble(row, kinds, match_byte, high).bounds(simd, table, low_weight).price(low);
        // A lean block is long, so hardly any of it meets a young model.
        if RICH { self.discount.charge(price) } else { price + LITERAL_TOLL }
    }

    #[inline(always)]
    fn offset_code(&self, tokens: &Bounds, age: usize, distance: u32) -> OffsetCode {
        let (token, rest) = match self.tables.ages.get(age) {
            Some(&price) => (Token::rep(age), price),
            None => {
                let (slot, rows) = (DistanceSlot::of(distance), &self.tables.distances);
                let low = rows[GROUPS + contexts::distance_low_context(slot)][(distance - 1) as usize & 15];
                (slot.token(), rows[slot.group()][slot.symbol()] + low)
            }
        };
        OffsetCode { token, price: tokens.price(token.0) + rest }
    }

    #[inline(always)]
    fn lengths(&self, token: Token) -> &LengthPrices {
        self.tables.lengths.of(token)
    }
}
