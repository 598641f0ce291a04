//! What a coding would charge for each field, for the parser.

use super::effort::Arrivals;
use super::price::Price;
use super::token::{ByteContext, Kind, Kinds, State, Token};
use crate::index::Match;
use crate::simd::Simd;
use crate::text::Position;

/// The greatest [`Prices::CONTEXT_BYTES`] of any coding.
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

/// A position in the text, with the state that one path into it has left.
#[derive(Clone, Copy)]
pub struct ParsePoint<'a> {
    /// The index in the text.
    pub at: usize,
    pub history: ByteContext,
    pub state: &'a State,
    /// The byte at the latest rep.
    pub match_byte: u8,
}

/// The cheapest way to code a match's distance: as a rep, a rank or a new distance.
#[derive(Clone, Copy, Debug)]
pub struct OffsetCode {
    pub token: Token,
    /// The price of the token and of all fields that follow it, apart from the length.
    pub price: Price,
}

/// The weights of the parser's edges.
pub trait Prices {
    /// The prices of all tokens at one place.
    type Tokens;
    /// A match whose source is preceded by the same this many bytes can be coded by its *rank* among the earlier positions
    /// with that context. It is 0 in a coding without ranks.
    const CONTEXT_BYTES: usize = 0;
    /// The fewest and the most arrivals that the search is compiled for under these prices. An effort that asks for another
    /// count gets the nearer of the two. Each count takes 7 to 25 KiB of code.
    const ARRIVALS: [Arrivals; 2] = [Arrivals::Two, Arrivals::Four];
    /// False for a coding that takes no dictionary, which saves the parser a lookup at each position.
    const MAY_HAVE_DICTIONARY: bool = true;

    fn tokens<S: Simd>(&self, simd: S, point: &ParsePoint<'_>) -> Self::Tokens;
    /// The price of the token for a literal or a short rep.
    fn token(tokens: &Self::Tokens, token: Token) -> Price;
    fn literal<S: Simd>(&self, simd: S, tokens: &Self::Tokens, point: &ParsePoint<'_>, byte: u8) -> Price;
    /// How a match at `distance` would be coded. `rep_index` is `Reps::COUNT` if the distance is not a rep.
    fn offset_code(&self, tokens: &Self::Tokens, rep_index: usize, distance: u32) -> OffsetCode;
    fn lengths(&self, token: Token) -> &LengthPrices;

    /// The context that a phrase leaves for pricing the next one. `length` is 0 for a literal.
    #[inline(always)]
    fn after(kinds: Kinds, length: u32, rep_index: usize) -> Kinds {
        kinds.then(Kind::of(length, rep_index))
    }

    /// If the price of a length depends on the match's own context, sets `prices` for the match at index `at` and returns
    /// true. Otherwise [`lengths`](Self::lengths) gives the prices.
    #[inline(always)]
    fn own_lengths<S: Simd>(&self, _: S, _at: usize, _: Token, _: Match, _prices: &mut LengthPrices) -> bool {
        false
    }

    /// The distances of the two lowest ranks at index `at`, which are as cheap as reps. They need not be valid.
    #[inline(always)]
    fn lowest_ranks(&self, _at: usize) -> [u32; 2] {
        [0; 2]
    }

    /// The position at which the block, and so the lists, start.
    #[inline(always)]
    fn block_start(&self) -> Position {
        0
    }

    /// A hint that a match at `position` will soon be priced, so that its rank can be prefetched.
    #[inline(always)]
    fn expect(&self, _position: Position, _distance: u32) {}
}
