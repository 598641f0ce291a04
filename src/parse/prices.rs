//! What the model would charge for each field, for the parser.

use super::price::Price;
use crate::error::Result;
use crate::format::entropy::{Bounds, Symbol};
use crate::format::model::contexts::{self, DISTANCE_LOW_CONTEXTS, Rows};
use crate::format::model::{
    DIRECT_LENGTHS, DistanceSlot, ESCAPE_STARTS, GROUPS, History, LengthStep, MIN_MATCH, Model, Recent, State, Token,
    Weights,
};
use crate::index::Match;
use crate::memory;
use crate::simd::Simd;
use crate::text::Position;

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

    /// Prices up to 16 lengths from `first` on, at `base` plus one symbol.
    #[inline(always)]
    pub fn set_run(&mut self, first: u32, base: Price, symbols: &[Price]) {
        for (entry, &price) in self.0[Self::MARGIN + first as usize..].iter_mut().zip(symbols) {
            *entry = (base + price).0;
        }
    }
}

/// A position that the parser leaves, on one path.
#[derive(Clone, Copy)]
pub struct Spot<'a> {
    /// The index in the text.
    pub at: usize,
    pub history: History,
    pub state: &'a State,
    pub match_byte: u8,
}

/// The cheapest way to say where a match comes from.
#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub token: Token,
    /// That of the token and of all that follows it but the length.
    pub price: Price,
}

/// The weights of the parser's edges.
pub trait Prices {
    /// The prices of all tokens at one place.
    type Tokens;
    /// A match that agrees with its source in this many bytes before it has a rank. 0 if there are no ranks.
    const CONTEXT_BYTES: usize = 0;
    /// Whether a position keeps only its cheapest path, however many the effort allows.
    const HAS_ONE_ARRIVAL: bool = false;

    fn tokens<S: Simd>(&self, simd: S, spot: &Spot<'_>) -> Self::Tokens;
    /// That of a literal or a short repeat.
    fn token(tokens: &Self::Tokens, token: Token) -> Price;
    fn literal<S: Simd>(&self, simd: S, tokens: &Self::Tokens, spot: &Spot<'_>, byte: u8) -> Price;
    /// For a match at `distance`, which has `age` among the recent distances.
    fn name(&self, tokens: &Self::Tokens, age: usize, distance: u32) -> Offer;
    fn lengths(&self, token: Token) -> &LengthPrices;

    /// Sets `prices` for the lengths of one match from index `at`, and returns true, if it has prices of its own.
    #[inline(always)]
    fn own_lengths<S: Simd>(&self, _: S, _at: usize, _: Token, _: Match, _prices: &mut LengthPrices) -> bool {
        false
    }

    /// The distances of the ranks that are as cheap as a recent distance, at index `at`. They need not be valid.
    #[inline(always)]
    fn lowest_ranks(&self, _at: usize) -> [u32; 2] {
        [0; 2]
    }

    /// The lists start here.
    #[inline(always)]
    fn block_start(&self) -> Position {
        0
    }

    /// Says that a match from `position` will soon be named.
    #[inline(always)]
    fn expect(&self, _position: Position, _distance: u32) {}
}

/// The prices of lengths after each token of a match.
#[derive(Debug, Default)]
pub struct LengthTables(Vec<LengthPrices>);

impl LengthTables {
    const ROWS: usize = 16 - Token::REPEAT.0;

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn rows(&mut self) -> Result<impl Iterator<Item = (Token, &mut LengthPrices)>> {
        memory::lengthen(&mut self.0, Self::ROWS, 0, LengthPrices::FREE)?;
        Ok((Token::REPEAT.0..).map(Token).zip(&mut self.0))
    }

    #[inline(always)]
    pub fn of(&self, token: Token) -> &LengthPrices {
        &self.0[token.0 - Token::REPEAT.0]
    }
}

/// The prices that are worth working out ahead: those of lengths and distances.
#[derive(Debug, Default)]
pub struct PriceTables {
    ages: [Price; Recent::COUNT],
    pub lengths: LengthTables,
    /// For each group its slots, raw bits included, and then for each context the low nibbles.
    distances: Vec<[Price; 16]>,
}

impl PriceTables {
    const DISTANCE_ROWS: usize = GROUPS + DISTANCE_LOW_CONTEXTS;
    pub const MEMORY: usize = LengthTables::ROWS * size_of::<LengthPrices>() + Self::DISTANCE_ROWS * 64;

    pub fn refresh(&mut self, model: &Model) -> Result<()> {
        memory::lengthen(&mut self.distances, Self::DISTANCE_ROWS, 0, [Price(0); 16])?;
        let prices = |context: usize| -> [Price; 16] {
            let bounds = model.table[context].bounds();
            std::array::from_fn(|symbol| Price::of(&bounds, symbol))
        };
        self.ages[Token::OWN_TOKENS..].copy_from_slice(&prices(contexts::age())[..Recent::COUNT - Token::OWN_TOKENS]);

        const HIGHS: usize = (MAX_PRICED_LENGTH - ESCAPE_STARTS[2]) as usize / 16 + 1;
        let lows: [[Price; 16]; HIGHS] =
            std::array::from_fn(|high| prices(contexts::length(Token::REPEAT, LengthStep::Low { high })));
        for (token, row) in self.lengths.rows()? {
            row.fill(MAX_PRICED_LENGTH, |step| match step {
                LengthStep::Low { high } => lows[high],
                _ => prices(contexts::length(token, step)),
            });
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
    fn tokens<S: Simd>(&self, simd: S, spot: &Spot<'_>) -> Bounds {
        let (history, kinds) = (spot.history, spot.state.kinds);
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
    fn literal<S: Simd>(&self, simd: S, _: &Bounds, spot: &Spot<'_>, byte: u8) -> Price {
        let (history, kinds, match_byte) = (spot.history, spot.state.kinds, spot.match_byte);
        let Model { table, weights, .. } = self.model;
        let (row, high, low) = (self.rows.of(history), Symbol::from(byte >> 4), Symbol::from(byte & 15));
        let high_weight = RICH.then_some(weights.high[kinds.last_two()]);
        let low_weight = RICH.then_some(weights.low[Weights::low_index(kinds, match_byte, high)]);
        Price::of(&contexts::high_nibble(row, kinds, match_byte).bounds(simd, table, high_weight), high)
            + Price::of(&contexts::low_nibble(row, kinds, match_byte, high).bounds(simd, table, low_weight), low)
    }

    #[inline(always)]
    fn name(&self, tokens: &Bounds, age: usize, distance: u32) -> Offer {
        let (token, rest) = match self.tables.ages.get(age) {
            Some(&price) => (Token::repeat(age), price),
            None => {
                let (slot, rows) = (DistanceSlot::of(distance), &self.tables.distances);
                let low = rows[GROUPS + contexts::distance_low_context(slot)][(distance - 1) as usize & 15];
                (Token::of_group(slot.group()), rows[slot.group()][slot.symbol()] + low)
            }
        };
        Offer { token, price: Price::of(tokens, token.0) + rest }
    }

    #[inline(always)]
    fn lengths(&self, token: Token) -> &LengthPrices {
        self.tables.lengths.of(token)
    }
}
