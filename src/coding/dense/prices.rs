//! What the dense model would charge for each field, for the parser and for the choice among a match's names.

use super::keys::{Keys, PhraseKeys};
use super::mixer::Odds;
use super::model::{DenseModel, LengthKeys};
use super::name::{Bracket, Name};
use super::ordinals::Ordinals;
use super::profile::DenseProfile;
use super::rank::{CONTEXT_BYTES, Rank};
use super::site::{Site, Sites};
use crate::coding::adaptive::{Distribution, ESCAPE_STARTS, LengthStep, LengthTables, Symbol};
use crate::error::Result;
use crate::index::Match;
use crate::parse::{
    LengthPrices, LiteralDiscount, MAX_PRICED_LENGTH, OffsetCode, ParsePoint, Price, Prices, Reps, Token,
};
use crate::simd::{Kernel, Simd, dispatch};
use crate::text::Position;

impl Odds {
    #[inline(always)]
    fn price(&self, symbol: Symbol) -> Price {
        // The difference of two prices needs no division. The share is on a scale sixteen times that of the total.
        let (share, total) =
            (Price::of_frequency(8 * self.shares[symbol & 15] as u32), Price::of_frequency(self.total / 2));
        Price((share + Price::bits(4)).0.saturating_sub(total.0))
    }
}

/// Tokens, literals and names at the model's present prices.
///
/// So are lengths in a rich block. In a long one that would take most of the time, so they come from tables.
#[derive(Clone, Copy)]
pub struct DensePrices<'a> {
    pub model: &'a DenseModel,
    pub ordinals: &'a Ordinals,
    pub lengths: &'a LengthTables,
    pub sites: &'a Sites<'a>,
    pub literal_penalty: Price,
    pub discount: LiteralDiscount,
}

/// What is known at the start of a phrase.
#[derive(Clone, Copy)]
pub struct Forecast {
    keys: PhraseKeys,
    tokens: Odds,
    at: usize,
}

/// The cheapest name for the match at `distance`, and its price with the token's.
#[inline(always)]
pub fn cheapest_name(
    model: &DenseModel,
    tokens: &Odds,
    rank: Option<Rank>,
    age: usize,
    distance: u32,
) -> (Name, Price) {
    let symbol = |distribution: &Distribution, symbol: Symbol| distribution.bounds().price(symbol);
    let ranked = rank.map(
        #[inline(always)]
        |rank| {
            let (name, bracket) = (Name::Rank(rank), Bracket::of_rank(rank));
            let rest = if rank.value < Name::OWN_RANKS {
                Price(0)
            } else {
                symbol(model.rank_brackets(bracket.group, rank.crowd), bracket.symbol) + Price::bits(bracket.raw_bits())
            };
            (name, tokens.price(name.token().0) + rest)
        },
    );
    let (name, rest) = if age < Reps::COUNT {
        (Name::Age(age), age.checked_sub(Token::OWN_TOKENS).map_or(Price(0), |older| symbol(model.ages(), older)))
    } else {
        let bracket = Bracket::of_distance(distance);
        let low = symbol(model.distance_lows(bracket), (distance - 1) as Symbol & 15);
        let high = symbol(model.distance_brackets(bracket.group), bracket.symbol) + Price::bits(bracket.raw_bits());
        (Name::Distance(distance), high + low)
    };
    let unranked = (name, tokens.price(name.token().0) + rest);
    ranked.filter(|ranked| ranked.1 < unranked.1).unwrap_or(unranked)
}

impl Prices for DensePrices<'_> {
    type Tokens = Forecast;
    const CONTEXT_BYTES: usize = CONTEXT_BYTES;

    #[inline(always)]
    fn tokens<S: Simd>(&self, simd: S, point: &ParsePoint<'_>) -> Forecast {
        simd.call(Foresee { prices: self, point })
    }

    #[inline(always)]
    fn token(forecast: &Forecast, token: Token) -> Price {
        forecast.tokens.price(token.0)
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, simd: S, Forecast { keys, .. }: &Forecast, _: &ParsePoint<'_>, byte: u8) -> Price {
        self.discount.charge(simd.call(PriceLiteral { model: self.model, keys, byte }) + self.literal_penalty)
    }

    #[inline(always)]
    fn offset_code(&self, forecast: &Forecast, age: usize, distance: u32) -> OffsetCode {
        let rank = self.ordinals.rank(self.sites.text, forecast.at, distance);
        let (name, price) = cheapest_name(self.model, &forecast.tokens, rank, age, distance);
        OffsetCode { token: name.token(), price }
    }

    #[inline(always)]
    fn lengths(&self, token: Token) -> &LengthPrices {
        self.lengths.of(token)
    }

    #[inline(always)]
    fn own_lengths<S: Simd>(&self, simd: S, at: usize, token: Token, found: Match, prices: &mut LengthPrices) -> bool {
        let is_rich = self.model.profile == DenseProfile::Rich;
        if is_rich {
            simd.call(PriceLengths { model: self.model, site: self.sites.at(at), token, found, prices });
        }
        is_rich
    }

    #[inline(always)]
    fn lowest_ranks(&self, at: usize) -> [u32; 2] {
        self.ordinals.nearest(self.sites.text, at)
    }

    #[inline(always)]
    fn block_start(&self) -> Position {
        self.ordinals.block_start
    }

    #[inline(always)]
    fn expect(&self, position: Position, distance: u32) {
        self.ordinals.prefetch(self.sites.text, position, distance);
    }
}

struct Foresee<'a> {
    prices: &'a DensePrices<'a>,
    point: &'a ParsePoint<'a>,
}

impl Kernel for Foresee<'_> {
    type Output = Forecast;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Forecast {
        let Self { prices: DensePrices { model, sites, .. }, point } = self;
        let keys = PhraseKeys::new(simd, model.profile, &sites.at(point.at), point.state);
        model.prefetch(&keys.literal);
        Forecast { keys, tokens: model.token_odds(simd, &keys), at: point.at }
    }
}

struct PriceLiteral<'a> {
    model: &'a DenseModel,
    keys: &'a PhraseKeys,
    byte: u8,
}

impl Kernel for PriceLiteral<'_> {
    type Output = Price;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> Price {
        let Self { model, keys, byte } = self;
        let miss = Symbol::from(byte.wrapping_sub(keys.prediction));
        model.nibble_odds(simd, keys, None).price(miss >> 4)
            + model.nibble_odds(simd, keys, Some(miss >> 4)).price(miss & 15)
    }
}

struct PriceLengths<'a> {
    model: &'a DenseModel,
    site: Site<'a>,
    token: Token,
    found: Match,
    prices: &'a mut LengthPrices,
}

impl Kernel for PriceLengths<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        let Self { model, site, token, found: Match { length: longest, distance }, prices } = self;
        let keys = LengthKeys { keys: Keys::of_length(simd, model.profile, &site, token, distance), token };
        prices.fill(
            longest,
            #[inline(always)]
            |step| match step {
                // A long match is seldom cut far short of its end, so those lengths need no exact price.
                LengthStep::Low { high } if ESCAPE_STARTS[2] + 16 * (high as u32 + 1) <= longest => {
                    [Price::bits(4); 16]
                }
                _ => {
                    let odds = model.length_odds(simd, keys, step);
                    core::array::from_fn(|symbol| odds.price(symbol))
                }
            },
        );
    }
}

/// Sets `tables` to what lengths cost after each token, whatever the match.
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
            let keys = LengthKeys { keys: Keys::of_token_length(self.model.profile, self.token), token: self.token };
            self.prices.fill(
                MAX_PRICED_LENGTH,
                #[inline(always)]
                |step| {
                    self.model
                        .length_frequencies(simd, keys, step)
                        .map(|frequency| Price::of_frequency(frequency.min(32767).into()))
                },
            );
        }
    }

    tables.rows()?.for_each(|(token, prices)| dispatch(Refresh { model, token, prices }));
    Ok(())
}
