//! What the parser takes each phrase to cost.
//!
//! A token covers a run of literals and a match together, but the parser goes a byte at a time. So each literal pays
//! for the run's being longer still, and the match pays the rest of its token.

use alloc::vec::Vec;
use core::array::from_fn;

use super::huffman::{BIT, Counts, log2};
use super::odds::{Odds, context_of_literal};
use crate::coding::light::format::code::{Differences, MAX_TABLES, Map};
use crate::coding::light::format::fields::{
    self, DIRECT_EXCESSES, LONG_LENGTH, LONG_RUN, LOW_BITS, MIN_LENGTH, Repeats, SLOT_BUCKETS, SLOTS, Token,
};
use crate::coding::light::format::streams::{PerStream, Stream};
use crate::error::Result;
use crate::index::Match;
use crate::memory::{self, Growth};
use crate::parse::{self, Kinds, LengthPrices, OffsetCode, ParsePoint, Price, Prices};
use crate::simd::Simd;
use crate::text::Text;

/// The least and the most that a symbol is taken to cost. No code is shorter than a bit, but half that saves 0.1%.
const SYMBOL_PARTS: [u32; 2] = [BIT / 2, 13 * BIT];
/// Added to each match for the time that it takes to decode. Up to a bit changes sizes by about 0.1%.
const MATCH_TOLL: Price = Price::in_32nds(24);

fn price(parts: u32) -> Price {
    Price::in_32nds((parts + BIT / 64) / (BIT / 32))
}

fn prices(weights: &Counts) -> [Price; 256] {
    let total_log = log2(weights.iter().sum());
    weights.map(|weight| price((total_log - log2(weight)).clamp(SYMBOL_PARTS[0], SYMBOL_PARTS[1])))
}

const RUNS: usize = LONG_RUN as usize + 1;
/// The prices of the sixteen lengths that a token has.
type ByLength = [Price; 16];

/// What follows from one table of tokens.
#[derive(Clone, Copy, Debug, Default)]
struct TokenPrices {
    /// For a literal after each short run.
    longer: [Price; RUNS],
    /// For each age and run, less what the run's literals paid.
    rest: [ByLength; 16],
}

#[derive(Debug, Default)]
pub struct PriceTables {
    differences: Differences,
    maps: PerStream<Map>,
    tokens: Vec<TokenPrices>,
    /// For each excess of a run: a literal after it, and a match.
    long_runs: Vec<[Price; 2]>,
    /// For lengths, lows and literals.
    symbols: PerStream<Vec<[Price; 256]>>,
    /// For each slot and run.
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

    pub fn refresh(&mut self, odds: &Odds) -> Result<()> {
        (self.differences, self.maps) = (odds.differences, odds.maps);
        for stream in [Stream::Lengths, Stream::Slots, Stream::Lows, Stream::Literals] {
            let tables = &mut self.symbols[stream];
            tables.clear();
            memory::grow(tables, odds.weights(stream).len(), Growth::Exact)?;
            tables.extend(odds.weights(stream).map(|weights| prices(&weights)));
        }

        self.tokens.clear();
        memory::grow(&mut self.tokens, odds.weights(Stream::Tokens).len(), Growth::Exact)?;
        self.tokens.extend(odds.weights(Stream::Tokens).map(|weights| token_prices(&weights)));

        let runs = odds.weights(Stream::Runs).next().unwrap_or([1; 256]);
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

fn token_prices(weights: &Counts) -> TokenPrices {
    let mut at_least = [0; RUNS];
    for (token, weight) in (0..=u8::MAX).map(Token).zip(weights) {
        at_least[..=token.run() as usize].iter_mut().for_each(|sum| *sum += weight);
    }
    let (paid, whole) = (at_least.map(|sum| price(log2(at_least[0]) - log2(sum))), prices(weights));
    TokenPrices {
        longer: from_fn(|run| Price(paid[(run + 1).min(RUNS - 1)].0 - paid[run].0)),
        rest: from_fn(|row| {
            from_fn(|length| Price(whole[16 * row + length].0.saturating_sub(paid[row % RUNS].0)) + MATCH_TOLL)
        }),
    }
}

/// The parser's word of state: the length of the open run, above the last token.
#[inline(always)]
pub fn trail(run: u32, last_token: Token) -> Kinds {
    Kinds(run << 8 | u32::from(last_token.0))
}

/// The prices at one place.
#[derive(Clone, Copy)]
pub struct Place {
    table: usize,
    run: u32,
    /// What the run has still to pay if a literal follows, and if a match does.
    next: [Price; 2],
}

#[derive(Clone, Copy)]
pub struct LightPrices<'a> {
    pub tables: &'a PriceTables,
    pub text: Text<'a>,
}

impl Prices for LightPrices<'_> {
    type Tokens = Place;

    #[inline(always)]
    fn after(kinds: Kinds, length: u32, age: usize) -> Kinds {
        let token = Token::new(kinds.0 >> 8, length.max(MIN_LENGTH), (age as u32).min(Repeats::COUNT));
        core::hint::select_unpredictable(length < MIN_LENGTH, Kinds(kinds.0 + (1 << 8)), trail(0, token))
    }

    #[inline(always)]
    fn tokens<S: Simd>(&self, _: S, point: &ParsePoint<'_>) -> Place {
        let (run, last_token) = (point.state.kinds.0 >> 8, point.state.kinds.0 as u8);
        let table = usize::from(self.tables.maps[Stream::Tokens].tables[usize::from(last_token)]);
        let next = match run.checked_sub(LONG_RUN) {
            None => [self.tables.tokens[table].longer[run as usize], Price(0)],
            Some(excess) => self.tables.long_runs.get(excess as usize).copied().unwrap_or([Price(0), Price::bits(9)]),
        };
        Place { table, run, next }
    }

    #[inline(always)]
    fn token(place: &Place, token: parse::Token) -> Price {
        if token == parse::Token::LITERAL { place.next[0] } else { Price::bits(64) }
    }

    #[inline(always)]
    fn literal<S: Simd>(&self, _: S, place: &Place, point: &ParsePoint<'_>, byte: u8) -> Price {
        let (differences, text) = (self.tables.differences, self.text);
        let before = text.bytes.get(point.at.wrapping_sub(1 + point.state.reps.0[0] as usize)).copied().unwrap_or(0);
        let previous = differences.symbol(point.history.previous() as u8, before, place.run == 1);
        let phase = (text.start as usize).wrapping_add(point.at);
        let context = context_of_literal(&self.tables.maps[Stream::Literals], previous, phase, place.run == 0);
        self.tables.of(Stream::Literals, context)
            [usize::from(differences.symbol(byte, point.match_byte, place.run == 0))]
    }

    /// The token is the table's number above the light token's age and run.
    #[inline(always)]
    fn offset_code(&self, place: &Place, age: usize, distance: u32) -> OffsetCode {
        let row = Token::new(place.run, MIN_LENGTH, (age as u32).min(Repeats::COUNT)).length_key();
        let mut price = place.next[1];
        if age >= Repeats::COUNT as usize {
            let lows = self.tables.of(Stream::Lows, fields::slot(distance).into());
            price = price + lows[usize::from(fields::low(distance))] + raw(distance);
        }
        OffsetCode { token: parse::Token(16 * place.table + usize::from(row)), price }
    }

    /// Only for matches so long that they are taken whole.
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

#[inline(always)]
fn raw(distance: u32) -> Price {
    Price::bits(SLOT_BUCKETS[usize::from(fields::slot(distance))].raw_bits - LOW_BITS)
}
