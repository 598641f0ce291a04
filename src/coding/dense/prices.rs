//! The parser's view of the dense model: what each field would cost. The writer also uses it to choose a match's offset code.

use super::keys::{KeyStep, Keys, PhraseKeys, TextTail};
use super::lookback::{EncoderText, Lookback};
use super::mixer::Prediction;
use super::model::{self, DenseModel};
use super::offset::{Offset, Rank, Slot};
use super::ordinals::Ordinals;
use super::profile::DenseProfile;
use super::rank::CONTEXT_BYTES;
use crate::coding::adaptive::{ESCAPE_STARTS, LengthStep, LengthTables, Symbol};
use crate::error::Result;
use crate::index::Match;
use crate::parse::{
    Arrivals, LengthPrices, LiteralDiscount, MAX_PRICED_LENGTH, OffsetCode, ParsePoint, Price, Prices, Reps, Token,
};
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::Position;

/// Prices tokens, literals and offsets from the model as it is now.
///
/// In a rich block it also prices each match's lengths in their own contexts, which saves 2% on messages. In a long block
/// that would take most of the time, so there lengths are priced from tables.
#[derive(Clone, Copy)]
pub struct DensePrices<'a> {
    pub model: &'a DenseModel,
    pub ordinals: &'a Ordinals,
    pub lengths: &'a LengthTables,
    pub text: &'a EncoderText<'a>,
    pub literal_penalty: Price,
    pub discount: LiteralDiscount,
}

/// The contexts at one position of a path, and the probabilities of its tokens.
#[derive(Clone, Copy)]
pub struct PhrasePrices {
    keys: PhraseKeys,
    tokens: Prediction,
    at: usize,
}

/// The cheapest way to code the offset of a match at `distance`, and its price including the token.
#[inline(always)]
pub fn cheapest_offset(
    model: &DenseModel,
    tokens: &Prediction,
    rank: Option<Rank>,
    rep_index: usize,
    distance: u32,
) -> (Offset, Price) {
    let symbol = |context: usize, symbol: Symbol| model.distributions[context].price(symbol);
    let ranked = rank.map(
        #[inline(always)]
        |rank| {
            let (offset, slot) = (Offset::Rank(rank), Slot::of_rank(rank));
            let rest = if rank.value < Offset::TOKEN_RANKS {
                Price(0)
            } else {
                symbol(model::rank_context(slot.group, rank), slot.symbol) + Price::bits(slot.raw_bits())
            };
            (offset, tokens.price(offset.token().0) + rest)
        },
    );
    let (offset, rest) = if rep_index < Reps::COUNT {
        (
            Offset::Rep(rep_index),
            rep_index.checked_sub(Token::OWN_TOKENS).map_or(Price(0), |older| symbol(model::REP_INDEX, older)),
        )
    } else {
        let slot = Slot::of_distance(distance);
        let low = symbol(model::distance_low_context(slot), (distance - 1) as Symbol & 15);
        let high = symbol(model::distance_context(slot.group), slot.symbol) + Price::bits(slot.raw_bits());
        (Offset::Distance(distance), high + low)
    };
    let unranked = (offset, tokens.price(offset.token().0) + rest);
    ranked.filter(|ranked| ranked.1 < unranked.1).unwrap_or(unranked)
}

impl Prices for DensePrices<'_> {
    type Tokens = PhrasePrices;
    const ARRIVALS: [Arrivals; 2] = [Arrivals::One, Arrivals::Two];
    const CONTEXT_BYTES: usize = CONTEXT_BYTES;

    #[inline(always)]
    fn tokens<S: Simd>(&self, simd: S, point: &ParsePoint<'_>) -> PhrasePrices {
        simd.outline(
            #[inline(always)]
            || {
                let before = self.text.before(point.at);
                let keys =
                    PhraseKeys::new(simd, self.model.profile, &before, TextTail::of(simd, before.last()), point.state);
                self.model.histograms.prefetch(&keys.literal, 1);
                PhrasePrices { keys, tokens: self.model.predict(simd, &keys.token), at: point.at }
            },
        )
    }

    #[inline(always)]
    fn token(phrase: &PhrasePrices, token: Token) -> Price {
        phrase.tokens.price(token.0)
    }

    #[inline(always)]
    fn literal<S: Simd>(
        &self,
        simd: S,
        PhrasePrices { keys, .. }: &PhrasePrices,
        _: &ParsePoint<'_>,
        byte: u8,
    ) -> Price {
        simd.outline(
            #[inline(always)]
            move || {
                let residual = Symbol::from(byte.wrapping_sub(keys.prediction));
                let high = self.model.predict(simd, &keys.literal).price(residual >> 4);
                let low =
                    self.model.predict(simd, &keys.literal.step(keys.low_nibble(residual >> 4))).price(residual & 15);
                self.discount.charge(high + low + self.literal_penalty)
            },
        )
    }

    // This is 4 KiB of code with no vector operations, and the parser calls it from several places.
    #[inline(never)]
    fn offset_code(&self, phrase: &PhrasePrices, rep_index: usize, distance: u32) -> OffsetCode {
        let rank = self.ordinals.rank(self.text.text, phrase.at, distance);
        let (offset, price) = cheapest_offset(self.model, &phrase.tokens, rank, rep_index, distance);
        OffsetCode { token: offset.token(), price }
    }

    #[inline(always)]
    fn lengths(&self, token: Token) -> &LengthPrices {
        self.lengths.of(token)
    }

    #[inline(always)]
    fn own_lengths<S: Simd>(&self, simd: S, at: usize, token: Token, found: Match, prices: &mut LengthPrices) -> bool {
        let is_rich = self.model.profile == DenseProfile::Rich;
        if is_rich {
            simd.outline(
                #[inline(always)]
                move || {
                    let keys = Keys::of_length(simd, DenseProfile::Rich, &self.text.before(at), token, found.distance);
                    prices.fill(
                        found.length,
                        #[inline(always)]
                        |step| match step {
                            // A long match is seldom shortened by much, so much shorter lengths need no exact price.
                            LengthStep::Low { high } if ESCAPE_STARTS[2] + 16 * (high as u32 + 1) <= found.length => {
                                [Price::bits(4); 16]
                            }
                            _ => {
                                let prediction = self.model.predict(simd, &keys.step(KeyStep::of_length(step)));
                                core::array::from_fn(|symbol| prediction.price(symbol))
                            }
                        },
                    );
                },
            );
        }
        is_rich
    }

    #[inline(always)]
    fn lowest_ranks(&self, at: usize) -> [u32; 2] {
        self.ordinals.nearest(self.text.text, at)
    }

    #[inline(always)]
    fn block_start(&self) -> Position {
        self.ordinals.block_start
    }

    #[inline(always)]
    fn expect(&self, position: Position, distance: u32) {
        self.ordinals.prefetch(self.text.text, position, distance);
    }
}

/// Sets `tables` to what lengths cost after each token. It uses only a length's first context, which needs no match.
pub fn length_tables(model: &DenseModel, tables: &mut LengthTables) -> Result<()> {
    struct Refresh<'a> {
        model: &'a DenseModel,
        token: Token,
        prices: &'a mut LengthPrices,
    }

    impl Kernel for Refresh<'_> {
        type Output = ();

        #[inline(always)]
        fn run<S: Simd>(self, simd: S) {
            let keys = Keys::for_length(self.model.profile, self.token, [0; 4]);
            self.prices.fill(
                MAX_PRICED_LENGTH,
                #[inline(always)]
                |step| {
                    let found = self.model.histograms.find(simd, keys.step(KeyStep::of_length(step)).hashes[0]);
                    simd.to_shorts(found.frequencies(simd))
                        .map(|frequency| Price::of_frequency((frequency as u16).min(32767).into()))
                },
            );
        }
    }

    tables.rows()?.for_each(|(token, prices)| dispatch(Refresh { model, token, prices }));
    Ok(())
}
