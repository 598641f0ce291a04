//! The parser's view of the plain model: what each field would cost.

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
use crate::simd::{Kernel, Simd, dispatch};

/// The prices that are cached between stretches: those of rep indices, lengths and distances.
#[derive(Debug, Default)]
pub struct PriceTables {
    rep_indices: [Price; Reps::COUNT],
    lengths: LengthTables,
    /// A row for each group, with the prices of its slots and their raw bits. Then a row for each context of the low nibble.
    distances: Vec<[Price; 16]>,
}

impl PriceTables {
    const DISTANCE_ROWS: usize = GROUPS + DISTANCE_LOW_CONTEXTS;
    pub const MEMORY: usize = LengthTables::MEMORY + Self::DISTANCE_ROWS * 64;

    pub fn refresh(&mut self, model: &Model) -> Result<()> {
        dispatch(Refresh { tables: self, model })
    }
}

struct Refresh<'a> {
    tables: &'a mut PriceTables,
    model: &'a Model,
}

impl Kernel for Refresh<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Result<()> {
        let Self { tables, model } = self;
        memory::lengthen(&mut tables.distances, PriceTables::DISTANCE_ROWS, Growth::Exact, [Price(0); 16])?;
        let prices = |context: usize| model.table[context].prices(simd);
        tables.rep_indices[Token::OWN_TOKENS..]
            .copy_from_slice(&prices(contexts::REP_INDEX)[..Reps::COUNT - Token::OWN_TOKENS]);

        const HIGHS: usize = (MAX_PRICED_LENGTH - ESCAPE_STARTS[2]) as usize / 16 + 1;
        let lows: [[Price; 16]; HIGHS] =
            core::array::from_fn(|high| prices(contexts::length(Token::REP, LengthStep::Low { high })));
        for (token, row) in tables.lengths.rows()? {
            row.fill(MAX_PRICED_LENGTH, |step| match step {
                LengthStep::Low { high } => lows[high],
                _ => prices(contexts::length(token, step)),
            });
        }

        let (slots, lows) = tables.distances.split_at_mut(GROUPS);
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

/// Added to each literal's price in a lean block. A match also leaves a rep behind and makes the next match cheaper, which
/// its price does not show. On 22 files, this penalty saved a mesh and a database 1% or more, and cost no file as much.
/// Half or twice the value does as well.
const LITERAL_PENALTY: Price = Price::in_32nds(8);

/// Prices tokens and literals from the model as it is now, and the other fields from recently refreshed tables.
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
        let (context, kinds) = (point.history, point.state.kinds);
        let Model { table, weights, .. } = self.model;
        if RICH {
            contexts::token_by_byte(context, kinds).bounds(simd, table, Some(weights.token[kinds.last()]))
        } else {
            table[contexts::token(context.phase, kinds)].bounds()
        }
    }

    #[inline(always)]
    fn token(tokens: &Bounds, token: Token) -> Price {
        tokens.price(token.0)
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, simd: S, _: &Bounds, point: &ParsePoint<'_>, byte: u8) -> Price {
        let (context, kinds, match_byte) = (point.history, point.state.kinds, point.match_byte);
        let Model { table, weights, .. } = self.model;
        let (row, high, low) = (self.rows.of(context), Symbol::from(byte >> 4), Symbol::from(byte & 15));
        let high_weight = RICH.then_some(weights.high[kinds.last_two()]);
        let low_weight = RICH.then_some(weights.low[Weights::low_index(kinds, match_byte, high)]);
        let price = contexts::high_nibble(row, kinds, match_byte).bounds(simd, table, high_weight).price(high)
            + contexts::low_nibble(row, kinds, match_byte, high).bounds(simd, table, low_weight).price(low);
        // Lean blocks are long, so the discount for a young model would hardly ever apply.
        if RICH { self.discount.charge(price) } else { price + LITERAL_PENALTY }
    }

    #[inline(always)]
    fn offset_code(&self, tokens: &Bounds, rep_index: usize, distance: u32) -> OffsetCode {
        let (token, rest) = match self.tables.rep_indices.get(rep_index) {
            Some(&price) => (Token::rep(rep_index), price),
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
