//! The prices that the parser sees.
//!
//! A token covers a run of literals and a match together, but the parser prices one literal at a time. So the token's
//! price is spread out. Each literal pays −log₂ of the probability that the run is at least one longer, and the match
//! pays whatever is left of the token's price. A run's excess is spread in the same way.

use alloc::vec::Vec;
use core::array::from_fn;

use super::huffman::{BIT, Histogram, log2};
use super::stats::{ContextStats, context_of_literal};
use super::time_price::TimePrice;
use crate::coding::light::format::code::{MAX_TABLES, Map};
use crate::coding::light::format::fields::{
    self, DIRECT_EXCESSES, LONG_LENGTH, LONG_RUN, LOW_BITS, LiteralMode, MIN_LENGTH, Reps, SLOT_BUCKETS, SLOTS, Token,
};
use crate::coding::light::format::streams::{PerStream, Stream};
use crate::error::Result;
use crate::index::Match;
use crate::memory::{self, Growth};
use crate::parse::{self, Kinds, LengthPrices, OffsetCode, ParsePoint, Price, Prices};
use crate::simd::Simd;
use crate::text::Text;

/// The bounds on a symbol's price. No codeword is shorter than one bit, but allowing half a bit saves 0.1%.
const SYMBOL_PARTS: [u32; 2] = [BIT / 2, 13 * BIT];

fn price(parts: u32) -> Price {
    Price::in_32nds((parts + BIT / 64) / (BIT / 32))
}

fn prices(weights: &Histogram) -> [Price; 256] {
    let total_log = log2(weights.iter().sum());
    weights.map(|weight| price((total_log - log2(weight)).clamp(SYMBOL_PARTS[0], SYMBOL_PARTS[1])))
}

const RUNS: usize = LONG_RUN as usize + 1;
/// A price for each value of a token's length field.
type ByLength = [Price; 16];

/// The prices that follow from one table of tokens.
#[derive(Clone, Copy, Debug, Default)]
struct TokenPrices {
    /// What one more literal adds to the token's price, for each run length so far.
    longer: [Price; RUNS],
    /// The rest of the token's price, by its high four bits: the offset code and the run.
    rest: [ByLength; 16],
}

#[derive(Debug, Default)]
pub struct PriceTables {
    mode: LiteralMode,
    maps: PerStream<Map>,
    tokens: Vec<TokenPrices>,
    /// For each excess of a run so far: the price of continuing with a literal, and of ending with a match.
    long_runs: Vec<[Price; 2]>,
    /// The price of each symbol in each table, for lengths, slots, lows and literals.
    symbols: PerStream<Vec<[Price; 256]>>,
    /// The price of each slot by run and length, so that one vector addition prices all short lengths of a match.
    slots: Vec<[ByLength; RUNS]>,
}

impl PriceTables {
    pub fn memory(tables: usize) -> usize {
        let fixed = 256 * size_of::<[Price; 2]>() + SLOTS * size_of::<[ByLength; RUNS]>();
        fixed + tables * size_of::<TokenPrices>() + 4 * (tables + 1) * size_of::<[Price; 256]>()
    }

    pub fn reserve(&mut self) -> Result<()> {
        for stream in [Stream::Lengths, Stream::Slots, Stream::Lows, Stream::Literals] {
            memory::grow(&mut self.symbols[stream], MAX_TABLES + 1, Growth::Exact)?;
        }
        memory::grow(&mut self.tokens, MAX_TABLES, Growth::Exact)?;
        memory::grow(&mut self.long_runs, 256, Growth::Exact)
            .and_then(|()| memory::grow(&mut self.slots, SLOTS, Growth::Exact))
    }

    pub fn refresh(&mut self, stats: &ContextStats, time_price: TimePrice) -> Result<()> {
        (self.mode, self.maps) = (stats.mode, stats.maps);
        for stream in [Stream::Lengths, Stream::Slots, Stream::Lows, Stream::Literals] {
            let tables = &mut self.symbols[stream];
            tables.clear();
            memory::grow(tables, stats.weights(stream).len(), Growth::Exact)?;
            tables.extend(stats.weights(stream).map(|weights| prices(&weights)));
        }

        self.tokens.clear();
        memory::grow(&mut self.tokens, stats.weights(Stream::Tokens).len(), Growth::Exact)?;
        self.tokens
            .extend(stats.weights(Stream::Tokens).map(|weights| token_prices(&weights, price(time_price.of_match()))));

        let runs = stats.weights(Stream::Runs).next().unwrap_or([1; 256]);
        let mut left: u32 = runs.iter().sum();
        self.long_runs.clear();
        memory::grow(&mut self.long_runs, 256, Growth::Exact)?;
        for &weight in &runs[..DIRECT_EXCESSES.into()] {
            let here = log2(left);
            left -= weight;
            self.long_runs.push([here - log2(left), (here - log2(weight)).min(12 * BIT)].map(price));
        }

        self.slots.clear();
        memory::grow(&mut self.slots, SLOTS, Growth::Exact)?;
        let (map, tables) = (&self.maps[Stream::Slots].tables, &self.symbols[Stream::Slots]);
        let by_key = |slot: usize| from_fn(|run| from_fn(|length| tables[usize::from(map[16 * run + length])][slot]));
        self.slots.extend((0..SLOTS).map(by_key));
        Ok(())
    }

    #[inline(always)]
    fn of(&self, stream: Stream, context: usize) -> &[Price; 256] {
        &self.symbols[stream][usize::from(self.maps[stream].tables[context])]
    }
}

fn token_prices(weights: &Histogram, penalty: Price) -> TokenPrices {
    let mut at_least = [0; RUNS];
    for (token, weight) in (0..=u8::MAX).map(Token).zip(weights) {
        at_least[..=token.run() as usize].iter_mut().for_each(|sum| *sum += weight);
    }
    let (paid, whole) = (at_least.map(|sum| price(log2(at_least[0]) - log2(sum))), prices(weights));
    TokenPrices {
        longer: from_fn(|run| Price(paid[(run + 1).min(RUNS - 1)].0 - paid[run].0)),
        rest: from_fn(|row| {
            from_fn(|length| Price(whole[16 * row + length].0.saturating_sub(paid[row % RUNS].0)) + penalty)
        }),
    }
}

/// The state that the parser carries along each path: `run << 8 | last_token`, where `run` counts the literals since
/// the last match.
#[inline(always)]
pub fn pack_state(run: u32, last_token: Token) -> Kinds {
    Kinds(run << 8 | u32::from(last_token.0))
}

/// What the prices at one position depend on.
#[derive(Clone, Copy)]
pub struct PriceContext {
    /// The table of the next token.
    table: usize,
    run: u32,
    /// What the run adds to the price if a literal follows, and if a match follows.
    next: [Price; 2],
}

#[derive(Clone, Copy)]
pub struct LightPrices<'a> {
    pub tables: &'a PriceTables,
    pub text: Text<'a>,
}

impl Prices for LightPrices<'_> {
    type Tokens = PriceContext;

    #[inline(always)]
    fn after(kinds: Kinds, length: u32, rep_index: usize) -> Kinds {
        let token = Token::new(kinds.0 >> 8, length.max(MIN_LENGTH), (rep_index as u32).min(Reps::COUNT));
        core::hint::select_unpredictable(length < MIN_LENGTH, Kinds(kinds.0 + (1 << 8)), pack_state(0, token))
    }

    #[inline(always)]
    fn tokens<S: Simd>(&self, _: S, point: &ParsePoint<'_>) -> PriceContext {
        let (run, last_token) = (point.state.kinds.0 >> 8, point.state.kinds.0 as u8);
        let table = usize::from(self.tables.maps[Stream::Tokens].tables[usize::from(last_token)]);
        let next = match run.checked_sub(LONG_RUN) {
            None => [self.tables.tokens[table].longer[run as usize], Price(0)],
            Some(excess) => self.tables.long_runs.get(excess as usize).copied().unwrap_or([Price(0), Price::bits(9)]),
        };
        PriceContext { table, run, next }
    }

    #[inline(always)]
    fn token(context: &PriceContext, token: parse::Token) -> Price {
        if token == parse::Token::LITERAL { context.next[0] } else { Price::bits(64) }
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, _: S, context: &PriceContext, point: &ParsePoint<'_>, byte: u8) -> Price {
        let (mode, text) = (self.tables.mode, self.text);
        let before = text.bytes.get(point.at.wrapping_sub(1 + point.state.reps.0[0] as usize)).copied().unwrap_or(0);
        let previous = mode.symbol(point.history.previous() as u8, before, context.run == 1);
        let phase = (text.start as usize).wrapping_add(point.at);
        let (map, is_first) = (&self.tables.maps[Stream::Literals], context.run == 0);
        let prices = self.tables.of(Stream::Literals, context_of_literal(map, previous, phase, is_first));
        prices[usize::from(mode.symbol(byte, point.match_byte, is_first))]
    }

    /// The parser's token is `16 * table + row`, where `row` is the high four bits of the light token.
    #[inline(always)]
    fn offset_code(&self, context: &PriceContext, rep_index: usize, distance: u32) -> OffsetCode {
        let row = Token::new(context.run, MIN_LENGTH, (rep_index as u32).min(Reps::COUNT)).length_key();
        let mut price = context.next[1];
        if rep_index >= Reps::COUNT as usize {
            let lows = self.tables.of(Stream::Lows, fields::slot(distance).into());
            price = price + lows[usize::from(fields::low(distance))] + raw(distance);
        }
        OffsetCode { token: parse::Token(16 * context.table + usize::from(row)), price }
    }

    /// Rough prices are enough here, since they are used only for matches so long that the parser takes them whole.
    #[inline(always)]
    fn lengths(&self, token: parse::Token) -> &LengthPrices {
        static ROUGH: [LengthPrices; 2] = [LengthPrices::flat(Price::bits(10)), LengthPrices::flat(Price::bits(14))];
        &ROUGH[usize::from(token.0 % 16 >= 12)]
    }

    #[inline(always)]
    fn own_lengths<S: Simd>(
        &self,
        _: S,
        _: usize,
        token: parse::Token,
        found: Match,
        prices: &mut LengthPrices,
    ) -> bool {
        let row = token.0 % 16;
        let mut short = self.tables.tokens[token.0 / 16].rest[row];
        if row >= 12 {
            let slots = &self.tables.slots[usize::from(fields::slot(found.distance))][row % RUNS];
            short = from_fn(|length| short[length] + slots[length]);
        }
        prices.set_run(MIN_LENGTH, Price(0), &short);
        if let Some(excess) = found.length.checked_sub(LONG_LENGTH) {
            let count = (excess as usize + 1).next_multiple_of(16);
            prices.set_run(LONG_LENGTH, short[15], &self.tables.of(Stream::Lengths, row)[..count]);
        }
        true
    }
}

/// The price of a distance's raw bits, without the low ones.
#[inline(always)]
fn raw(distance: u32) -> Price {
    Price::bits(SLOT_BUCKETS[usize::from(fields::slot(distance))].raw_bits - LOW_BITS)
}
