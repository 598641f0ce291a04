//! What the model would charge for each field, for the parser.

use super::price::Price;
use crate::error::Result;
use crate::format::entropy::{Bounds, Symbol};
use crate::format::model::contexts::{self, DISTANCE_LOW_CONTEXTS, Rows};
use crate::format::model::{
    DIRECT_LENGTHS, DistanceSlot, ESCAPE_STARTS, GROUPS, History, Kinds, MIN_MATCH, Model, Recent, Token, Weights,
};
use crate::memory;
use crate::simd::Simd;

/// Longer matches are priced as this long.
pub const MAX_PRICED_LENGTH: u32 = 255;

/// The price of each length, with a margin on both sides so that a vector may hang over either end.
#[derive(Clone, Copy, Debug)]
pub struct LengthPrices([u32; Self::MARGIN + MAX_PRICED_LENGTH as usize + 1 + 2 * Self::MARGIN]);

impl LengthPrices {
    const MARGIN: usize = 8;
    pub const FREE: Self = Self([0; _]);

    #[inline(always)]
    pub fn get(&self, length: u32) -> Price {
        Price(self.0[Self::MARGIN + length.min(MAX_PRICED_LENGTH) as usize])
    }

    /// The prices of eight lengths from `first` on, which is at least -8.
    #[inline(always)]
    pub fn eight(&self, first: isize) -> &[u32; 8] {
        self.0[first.wrapping_add_unsigned(Self::MARGIN) as usize..].first_chunk().unwrap_or(&[0; 8])
    }

    /// Prices up to 16 lengths from `first` on, at `base` plus one symbol.
    #[inline(always)]
    pub fn set_run(&mut self, first: u32, base: Price, symbols: &[Price]) {
        for (entry, &price) in self.0[Self::MARGIN + first as usize..].iter_mut().zip(symbols) {
            *entry = (base + price).0;
        }
    }
}

/// The weights of the parser's edges.
pub trait Prices {
    /// The prices of all tokens at one place.
    type Tokens;

    fn tokens<S: Simd>(&self, simd: S, history: History, kinds: Kinds) -> Self::Tokens;
    fn token(tokens: &Self::Tokens, token: Token) -> Price;
    fn literal<S: Simd>(&self, simd: S, history: History, kinds: Kinds, match_byte: u8, byte: u8) -> Price;
    /// What a recent distance costs beyond its token.
    fn age(&self, age: usize) -> Price;
    fn lengths(&self, token: Token) -> &LengthPrices;
    /// What a new distance costs beyond its token.
    fn distance(&self, slot: DistanceSlot, distance: u32) -> Price;
}

/// The prices that are worth working out ahead: those of lengths and distances.
#[derive(Debug, Default)]
pub struct PriceTables {
    repeats: [Price; Recent::COUNT],
    lengths: Vec<LengthPrices>,
    /// For each group its slots, raw bits included, and then for each context the low nibbles.
    distances: Vec<[Price; 16]>,
}

impl PriceTables {
    const LENGTH_ROWS: usize = 16 - Token::REPEAT.0;
    const DISTANCE_ROWS: usize = GROUPS + DISTANCE_LOW_CONTEXTS;
    pub const MEMORY: usize = Self::LENGTH_ROWS * size_of::<LengthPrices>() + Self::DISTANCE_ROWS * 64;

    pub fn refresh(&mut self, model: &Model) -> Result<()> {
        memory::lengthen(&mut self.lengths, Self::LENGTH_ROWS, 0, LengthPrices::FREE)?;
        memory::lengthen(&mut self.distances, Self::DISTANCE_ROWS, 0, [Price(0); 16])?;
        let prices = |context: usize| -> [Price; 16] {
            let bounds = model.table[context].bounds();
            std::array::from_fn(|symbol| Price::of(&bounds, symbol))
        };
        self.repeats[Token::OWN_TOKENS..]
            .copy_from_slice(&prices(contexts::age())[..Recent::COUNT - Token::OWN_TOKENS]);

        const HIGHS: usize = (MAX_PRICED_LENGTH - ESCAPE_STARTS[2]) as usize / 16 + 1;
        let lows: [[Price; 16]; HIGHS] = std::array::from_fn(|high| prices(contexts::length_low(high)));
        for (row, token) in self.lengths.iter_mut().zip((Token::REPEAT.0..).map(Token)) {
            let first = prices(contexts::length(token));
            let (direct, escapes) = first.split_at(DIRECT_LENGTHS as usize);
            row.set_run(MIN_MATCH, Price(0), direct);
            for escape in 0..2 {
                row.set_run(ESCAPE_STARTS[escape], escapes[escape], &prices(contexts::length_tail(token, escape)));
            }
            for ((high, price), low) in (0..).zip(prices(contexts::length_tail(token, 2))).zip(&lows) {
                row.set_run(ESCAPE_STARTS[2] + 16 * high, escapes[2] + price, low);
            }
        }

        let (slots, lows) = self.distances.split_at_mut(GROUPS);
        for (group, row) in slots.iter_mut().enumerate() {
            let symbols = prices(contexts::slot(group));
            *row = std::array::from_fn(|symbol| {
                symbols[symbol] + Price::bits(DistanceSlot::new(group, symbol).raw_bits())
            });
        }
        for (context, row) in lows.iter_mut().enumerate() {
            *row = prices(contexts::distance_low(context));
        }
        Ok(())
    }
}

/// Tokens and literals at the model's present prices, and the rest from tables that were refreshed lately.
#[derive(Clone, Copy)]
pub struct ModelPrices<'a, const RICH: bool> {
    model: &'a Model,
    rows: Rows,
    tables: &'a PriceTables,
}

impl<'a, const RICH: bool> ModelPrices<'a, RICH> {
    pub fn new(model: &'a Model, tables: &'a PriceTables) -> Self {
        Self { model, rows: model.rows(), tables }
    }
}

impl<const RICH: bool> Prices for ModelPrices<'_, RICH> {
    type Tokens = Bounds;

    #[inline(always)]
    fn tokens<S: Simd>(&self, simd: S, history: History, kinds: Kinds) -> Bounds {
        let Model { table, weights, .. } = self.model;
        if RICH {
            contexts::token_by_byte(history, kinds).bounds(simd, table, Some(weights.token[kinds.last()]))
        } else {
            table[contexts::token(history.phase, kinds)].bounds()
        }
    }

    #[inline(always)]
    fn token(tokens: &Bounds, token: Token) -> Price {
        Price::of(tokens, token.0)
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, simd: S, history: History, kinds: Kinds, match_byte: u8, byte: u8) -> Price {
        let Model { table, weights, .. } = self.model;
        let (row, high, low) = (self.rows.of(history), Symbol::from(byte >> 4), Symbol::from(byte & 15));
        let high_weight = RICH.then_some(weights.high[kinds.last_two()]);
        let low_weight = RICH.then_some(weights.low[Weights::low_index(kinds, match_byte, high)]);
        Price::of(&contexts::high_nibble(row, kinds, match_byte).bounds(simd, table, high_weight), high)
            + Price::of(&contexts::low_nibble(row, kinds, match_byte, high).bounds(simd, table, low_weight), low)
    }

    #[inline(always)]
    fn age(&self, age: usize) -> Price {
        self.tables.repeats[age]
    }

    #[inline(always)]
    fn lengths(&self, token: Token) -> &LengthPrices {
        &self.tables.lengths[token.0 - Token::REPEAT.0]
    }

    #[inline(always)]
    fn distance(&self, slot: DistanceSlot, distance: u32) -> Price {
        let rows = &self.tables.distances;
        rows[slot.group()][slot.symbol()]
            + rows[GROUPS + contexts::distance_low_context(slot)][(distance - 1) as usize & 15]
    }
}
