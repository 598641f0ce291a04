//! From phrases to the dense coding's symbols. `read.rs` is its mirror.

use super::fields::DenseFields;
use super::keys::{Keys, PhraseKeys, TextTail};
use super::lookback::{EncoderText, Lookback};
use super::model::DenseModel;
use super::offset::Offset;
use super::ordinals::Ordinals;
use super::prices::cheapest_offset;
use super::profile::DenseProfile;
use crate::coding::adaptive::SymbolBuffer;
use crate::parse::{Kind, Phrase, Reps, Token};
use crate::simd::{Kernel, Simd};
use crate::text::{Position, Text};

/// Codes `phrases` from `start` on, and then the end of the block if they reach the end of `text`.
pub struct WritePhrases<'a> {
    pub model: &'a mut DenseModel,
    pub ordinals: &'a Ordinals,
    pub symbols: &'a mut SymbolBuffer,
    pub text: Text<'a>,
    pub start: Position,
    pub window_bytes: u32,
    pub phrases: &'a [Phrase],
}

impl Kernel for WritePhrases<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        // In the quick profile, computing keys that go unused would take much of the time. So it has its own copy of the loop.
        match self.model.profile {
            DenseProfile::Quick if const { !S::COMPACT } => simd.outline(
                #[inline(always)]
                move || self.write(simd, DenseProfile::Quick, true),
            ),
            profile => self.write(simd, profile, false),
        }
    }
}

impl WritePhrases<'_> {
    #[inline(always)]
    fn write<S: Simd>(self, simd: S, profile: DenseProfile, inline: bool) {
        let Self { model, ordinals, symbols, text, start, window_bytes, phrases } = self;
        let (mut state, mut at) = (model.state, text.index(start));
        let mut fields = DenseFields { simd, coder: symbols, model, inline };
        let whole = EncoderText::new(text, window_bytes, ordinals.dictionary_text());
        let (mut phrases, mut run_end) = (phrases.iter(), at);
        // Each turn codes one token: a run of literals takes many, and the end of the block one.
        loop {
            let phrase =
                if at < run_end { Some(Phrase::literals((run_end - at) as u32)) } else { phrases.next().copied() };
            if phrase.is_none() && at < text.bytes.len() {
                break;
            }
            let before = whole.before(at);
            let keys = PhraseKeys::new(simd, profile, &before, TextTail::of(simd, before.last()), &state);
            let Phrase { length, distance } = phrase.unwrap_or(Phrase::literals(0));
            let (rep_index, mut offset) = (state.reps.index_of(simd, distance), Offset::Distance(distance));
            let token = match (distance, length) {
                (0, 0) if phrase.is_some() => continue,
                (0, 0) => Token::END,
                (0, _) => {
                    fields.model.histograms.prefetch(&keys.literal, 1);
                    Token::LITERAL
                }
                (_, 1) => Token::SHORT_REP,
                _ => {
                    let is_rep = rep_index < Reps::COUNT;
                    offset = match ordinals.rank(text, at, distance) {
                        None if is_rep => Offset::Rep(rep_index),
                        None => offset,
                        Some(rank) if !is_rep && matches!(profile, DenseProfile::Quick) => Offset::Rank(rank),
                        rank => {
                            let tokens = fields.model.predict(simd, &keys.token);
                            cheapest_offset(fields.model, &tokens, rank, rep_index, distance).0
                        }
                    };
                    offset.token()
                }
            };
            fields.token(&keys, token);
            match token {
                Token::END => break,
                Token::LITERAL => {
                    let (_, pending) = fields.literal(&keys, text.bytes[at]);
                    fields.finish_literal(pending);
                    (state.kinds, run_end, at) = (state.kinds.then(Kind::Literal), at + length as usize, at + 1);
                }
                Token::SHORT_REP => (state.kinds, at) = (state.kinds.then(Kind::ShortRep), at + 1),
                _ => {
                    match offset {
                        Offset::Rep(index) => _ = fields.rep_index(token, index),
                        Offset::Rank(rank) => _ = fields.rank(token, rank),
                        Offset::Distance(distance) => _ = fields.distance(token, distance),
                    }
                    fields.length(Keys::of_length(simd, profile, &before, token, distance), length);
                    state = state.after(simd, Kind::of(length, rep_index), rep_index, distance);
                    at += length as usize;
                }
            }
        }
        fields.model.state = state;
    }
}
