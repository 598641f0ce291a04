//! The fields of a dense phrase. The encoder and the decoder share this code.

use super::keys::{KeyStep, Keys, PhraseKeys};
use super::mixer::Coded;
use super::model::{self, DenseModel};
use super::offset::{Offset, Rank, Slot};
use crate::coding::adaptive::fields::{DISTANCE, LENGTH, REP_INDEX};
use crate::coding::adaptive::{Channel, Coder, Field, LengthStep, LengthSymbols, Symbol};
use crate::parse::Token;
use crate::simd::Simd;

/// The model, bound to a coder. Each method codes one field, as a [`Coder`] does: it is given the value when encoding, and
/// returns the value either way.
pub struct DenseFields<'a, S, C> {
    pub simd: S,
    pub coder: &'a mut C,
    pub model: &'a mut DenseModel,
    /// Whether the common symbols are inlined, at 1 to 4 KiB of code each. That pays only where the profile is a constant.
    pub inline: bool,
}

/// The last symbol of a literal, if the model has not adapted to it yet.
#[must_use]
pub struct Pending<S: Simd>(Option<(Keys, Coded<S>)>);

impl<S: Simd, C: Coder> DenseFields<'_, S, C> {
    /// A copy for rare symbols. Handing a copy to an outlined function lets the original stay in registers.
    #[inline(always)]
    fn outlined(&mut self) -> DenseFields<'_, S, C> {
        DenseFields { simd: self.simd, coder: self.coder, model: self.model, inline: false }
    }

    #[inline(always)]
    fn code(&mut self, keys: &Keys, channel: Channel, symbol: Symbol) -> Coded<S> {
        self.model.mixers[keys.mixer].code(self.simd, self.coder, channel, &self.model.histograms, keys, symbol)
    }

    #[inline(always)]
    fn adapt(&mut self, keys: &Keys, coded: &Coded<S>) {
        self.model.mixers[keys.mixer].adapt(self.simd, &mut self.model.histograms, keys, coded);
    }

    #[inline(always)]
    fn code_and_adapt(&mut self, keys: Keys, channel: Channel, symbol: Symbol) -> Symbol {
        let coded = self.code(&keys, channel, symbol);
        self.adapt(&keys, &coded);
        coded.symbol
    }

    /// Codes one symbol of a mixed field, and adapts to it.
    #[inline(always)]
    fn mixed(&mut self, keys: &Keys, step: KeyStep, channel: Channel, symbol: Symbol) -> Symbol {
        if const { !S::COMPACT } && self.inline {
            return self.code_and_adapt(keys.step(step), channel, symbol);
        }
        let (simd, coder, model) = (self.simd, &mut *self.coder, &mut *self.model);
        simd.outline(
            #[inline(always)]
            move || {
                let (mut fields, keys) = (DenseFields { simd, coder, model, inline: true }, keys.step(step));
                // Restating the count makes it a constant in each arm.
                match keys.count {
                    _ if const { S::COMPACT } => fields.code_and_adapt(keys, channel, symbol),
                    2 => fields.code_and_adapt(Keys { count: 2, ..keys }, channel, symbol),
                    4 => fields.code_and_adapt(Keys { count: 4, ..keys }, channel, symbol),
                    _ => fields.code_and_adapt(Keys { count: 5, ..keys }, channel, symbol),
                }
            },
        )
    }

    /// Codes a symbol by one of the model's unmixed distributions.
    #[inline(always)]
    fn unmixed(&mut self, context: usize, field: Field, symbol: Symbol) -> Symbol {
        self.model.distributions[context].code(self.simd, self.coder, field, symbol)
    }

    #[inline(always)]
    pub fn token(&mut self, keys: &PhraseKeys, token: Token) -> Token {
        Token(self.mixed(&keys.token, KeyStep::FIRST, Channel::Token, token.0))
    }

    /// Codes a literal. The caller must pass the second result to [`finish_literal`](Self::finish_literal).
    ///
    /// A symbol's histograms often miss the cache, and their addresses depend on the symbol before. Adapting takes about
    /// as long as such a miss. So after each nibble, the next symbol's histograms are prefetched first, and the model adapts
    /// while they arrive.
    #[inline(always)]
    pub fn literal(&mut self, keys: &PhraseKeys, byte: u8) -> (u8, Pending<S>) {
        let residual = Symbol::from(byte.wrapping_sub(keys.prediction));
        let byte = |high: Symbol, low: Symbol| keys.prediction.wrapping_add((high << 4 | low) as u8);
        if const { S::COMPACT } || !self.inline {
            let high = self.mixed(&keys.literal, KeyStep::FIRST, Channel::First, residual >> 4);
            let low = self.mixed(&keys.literal, keys.low_nibble(high), Channel::Second, residual & 15);
            return (byte(high, low), Pending(None));
        }
        let high = self.code(&keys.literal, Channel::First, residual >> 4);
        let low_keys = keys.literal.step(keys.low_nibble(high.symbol));
        self.model.histograms.prefetch(&low_keys, 0);
        self.adapt(&keys.literal, &high);
        let low = self.code(&low_keys, Channel::Second, residual & 15);
        (byte(high.symbol, low.symbol), Pending(Some((low_keys, low))))
    }

    #[inline(always)]
    pub fn finish_literal(&mut self, Pending(pending): Pending<S>) {
        if const { !S::COMPACT }
            && let Some((keys, coded)) = &pending
        {
            self.adapt(keys, coded);
        }
    }

    /// The rep index of a rep `token`. A decoder must check that it is in range.
    #[inline(always)]
    pub fn rep_index(&mut self, token: Token, index: usize) -> usize {
        token.rep_index(
            index,
            #[inline(always)]
            |older| self.unmixed(model::REP_INDEX, REP_INDEX, older),
        )
    }

    /// The value of the rank that `token` starts. A decoder passes the true [`Rank::count_bits`], and any value.
    #[inline(always)]
    pub fn rank(&mut self, token: Token, rank: Rank) -> u32 {
        let Some(group) = token.0.checked_sub(Offset::FIRST_RANK_GROUP.0) else {
            return (token.0 - Token::MATCH.0) as u32;
        };
        let symbol = self.unmixed(model::rank_context(group, rank), LENGTH, Slot::of_rank(rank).symbol);
        Offset::TOKEN_RANKS + self.in_slot(Slot { group, symbol }, rank.value.wrapping_sub(Offset::TOKEN_RANKS))
    }

    /// The distance that `token` starts. A decoder passes any valid `distance`, and must check that the result is in reach.
    #[inline(always)]
    pub fn distance(&mut self, token: Token, distance: u32) -> u32 {
        let mut fields = self.outlined();
        fields.simd.outline(
            #[inline(always)]
            move || {
                let group = token.0 - Offset::FIRST_DISTANCE_GROUP.0;
                let symbol =
                    fields.unmixed(model::distance_context(group), DISTANCE, Slot::of_distance(distance).symbol);
                let slot = Slot { group, symbol };
                let high = fields.in_slot(slot, (distance - 1) >> 4);
                let low = fields.unmixed(model::distance_low_context(slot), DISTANCE, (distance - 1) as Symbol & 15);
                (high << 4 | low as u32).saturating_add(1)
            },
        )
    }

    /// Codes the raw bits that select a `number` within its `slot`.
    #[inline(always)]
    fn in_slot(&mut self, slot: Slot, number: u32) -> u32 {
        slot.first() + self.coder.bits(slot.raw_bits(), number.wrapping_sub(slot.first()))
    }

    /// A decoder passes any valid `length`.
    #[inline(always)]
    pub fn length(&mut self, keys: Keys, length: u32) -> u32 {
        MixedLength { fields: self, keys: &keys }.length(length)
    }
}

struct MixedLength<'f, 'a, S, C> {
    fields: &'f mut DenseFields<'a, S, C>,
    keys: &'f Keys,
}

impl<S: Simd, C: Coder> LengthSymbols for MixedLength<'_, '_, S, C> {
    #[inline(always)]
    fn symbol(&mut self, step: LengthStep, symbol: u32) -> u32 {
        let mut fields =
            DenseFields { inline: self.fields.inline && step == LengthStep::First, ..self.fields.outlined() };
        fields.mixed(self.keys, KeyStep::of_length(step), Channel::Second, symbol as Symbol) as u32
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        self.fields.coder.bits(count, value)
    }
}
