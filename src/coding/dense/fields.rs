//! The fields of a dense phrase. The encoder and the decoder share this code.

use super::keys::{Keys, PhraseKeys};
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

/// A mixed symbol that has been coded, but that the model has not adapted to yet.
#[must_use]
pub struct Pending<S: Simd>(Keys, Coded<S>);

impl<S: Simd, C: Coder> DenseFields<'_, S, C> {
    /// A copy for rare symbols. Handing a copy to an outlined function lets the original stay in registers.
    #[inline(always)]
    fn outlined(&mut self) -> DenseFields<'_, S, C> {
        DenseFields { simd: self.simd, coder: self.coder, model: self.model, inline: false }
    }

    #[inline(always)]
    fn code(&mut self, keys: Keys, channel: Channel, symbol: Symbol) -> Pending<S> {
        let (simd, coder, model) = (self.simd, &mut *self.coder, &*self.model);
        Pending(
            keys,
            keys.specialise(
                simd,
                self.inline,
                #[inline(always)]
                move |keys| model.mixers[keys.mixer].code(simd, coder, channel, &model.histograms, &keys, symbol),
            ),
        )
    }

    /// This must be called before the next mixed symbol is coded.
    #[inline(always)]
    pub fn adapt(&mut self, Pending(keys, coded): &Pending<S>) {
        let (simd, model) = (self.simd, &mut *self.model);
        keys.specialise(
            simd,
            self.inline,
            #[inline(always)]
            move |keys| {
                model.mixers[keys.mixer].adapt(simd, &mut model.histograms, &keys, coded);
            },
        );
    }

    /// Codes a mixed symbol, and adapts to it.
    #[inline(always)]
    fn mixed(&mut self, keys: Keys, channel: Channel, symbol: Symbol) -> Symbol {
        let pending = self.code(keys, channel, symbol);
        self.adapt(&pending);
        pending.1.symbol
    }

    /// Codes a symbol by one of the model's unmixed distributions.
    #[inline(always)]
    fn unmixed(&mut self, context: usize, field: Field, symbol: Symbol) -> Symbol {
        self.model.distributions[context].code(self.simd, self.coder, field, symbol)
    }

    #[inline(always)]
    pub fn token(&mut self, keys: &PhraseKeys, token: Token) -> Token {
        Token(self.mixed(keys.token, Channel::Token, token.0))
    }

    /// Returns the literal, and its low nibble, which the caller must pass to [`adapt`](Self::adapt).
    ///
    /// A symbol's histograms often miss the cache, and their addresses depend on the symbol before. Adapting takes about
    /// as long as such a miss. So after each nibble, the next symbol's histograms are prefetched first, and the model adapts
    /// while they arrive.
    #[inline(always)]
    pub fn literal(&mut self, keys: &PhraseKeys, byte: u8) -> (u8, Pending<S>) {
        let residual = Symbol::from(byte.wrapping_sub(keys.prediction));
        let high = self.code(keys.literal, Channel::First, residual >> 4);
        let low_keys = keys.low_nibble(high.1.symbol);
        self.model.histograms.prefetch(&low_keys, 0);
        self.adapt(&high);
        let low = self.code(low_keys, Channel::Second, residual & 15);
        (keys.prediction.wrapping_add((high.1.symbol << 4 | low.1.symbol) as u8), low)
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
        MixedLength { fields: self, keys }.length(length)
    }
}

struct MixedLength<'f, 'a, S, C> {
    fields: &'f mut DenseFields<'a, S, C>,
    keys: Keys,
}

impl<S: Simd, C: Coder> LengthSymbols for MixedLength<'_, '_, S, C> {
    #[inline(always)]
    fn symbol(&mut self, step: LengthStep, symbol: u32) -> u32 {
        let mut fields =
            DenseFields { inline: self.fields.inline && step == LengthStep::First, ..self.fields.outlined() };
        fields.mixed(self.keys.length_step(step), Channel::Second, symbol as Symbol) as u32
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        self.fields.coder.bits(count, value)
    }
}
