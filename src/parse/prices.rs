//! What a coding would charge for each field, for the parser.

use super::price::Price;
use super::token::{ByteContext, Kind, Kinds, State, Token};
use crate::index::Match;
use crate::simd::Simd;
use crate::text::Position;

/// No coding's [`Prices::CONTEXT_BYTES`] are more.
pub const MAX_CONTEXT_BYTES: usize = 2;
/// Longer matches are priced as this long.
pub const MAX_PRICED_LENGTH: u32 = 255;

/// The price of each length, with a margin on both sides so that a vector may hang over either end.
#[derive(Clone, Copy, Debug)]
pub struct LengthPrices([u32; Self::MARGIN + MAX_PRICED_LENGTH as usize + 1 + 2 * Self::MARGIN]);

impl LengthPrices {
    const MARGIN: usize = 8;
    pub const FREE: Self = Self::flat(Price(0));

    pub const fn flat(price: Price) -> Self {
        Self([price.0; _])
    }

    #[inline(always)]
    pub fn get(&self, length: u32) -> Price {
        Price(self.0[Self::MARGIN + length.min(MAX_PRICED_LENGTH) as usize])
    }

    /// The prices of eight lengths from `first` on, which is at least -8.
    #[inline(always)]
    pub fn eight(&self, first: isize) -> &[u32; 8] {
        self.0[first.wrapping_add_unsigned(Self::MARGIN) as usize..].first_chunk().unwrap_or(&[0; 8])
    }

    /// Prices the lengths from `first` on, at `base` plus one symbol.
    #[inline(always)]
    pub fn set_run(&mut self, first: u32, base: Price, symbols: &[Price]) {
        for (entry, &price) in self.0[Self::MARGIN + first as usize..].iter_mut().zip(symbols) {
            *entry = (base + price).0;
        }
    }
}

/// A position that the parser leaves, on one path.
#[derive(Clone, Copy)]
pub struct ParsePoint<'a> {
    /// The index in the text.
    pub at: usize,
    pub history: ByteContext,
    pub state: &'a State,
    pub match_byte: u8,
}

/// The cheapest way to say where a match comes from.
#[derive(Clone, Copy, Debug)]
pub struct OffsetCode {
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
    /// A coding that takes none says so, which spares the parser a look at each position.
    const MAY_HAVE_DICTIONARY: bool = true;

    fn tokens<S: Simd>(&self, simd: S, point: &ParsePoint<'_>) -> Self::Tokens;
    /// That of a literal or a short repeat.
    fn token(tokens: &Self::Tokens, token: Token) -> Price;
    fn literal<S: Simd>(&self, simd: S, tokens: &Self::Tokens, point: &ParsePoint<'_>, byte: u8) -> Price;
    /// For a match at `distance`, which has `age` among the recent distances.
    fn offset_code(&self, tokens: &Self::Tokens, age: usize, distance: u32) -> OffsetCode;
    fn lengths(&self, token: Token) -> &LengthPrices;

    /// What a phrase of `length`, or 0 for a literal, at a distance of `age` leaves for the prices of the next.
    #[inline(always)]
    fn after(kinds: Kinds, length: u32, age: usize) -> Kinds {
        kinds.then(Kind::of(length, age))
    }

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
