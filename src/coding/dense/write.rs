//! From phrases to the dense coding's symbols. `read.rs` is its mirror.

use super::keys::{Keys, PhraseKeys};
use super::model::{DenseFields, DenseModel, LengthKeys};
use super::name::Name;
use super::ordinals::Ordinals;
use super::prices::cheapest_name;
use super::profile::DenseProfile;
use super::site::Sites;
use crate::coding::adaptive::Steps;
use crate::parse::{Kind, Phrase, Reps, Token};
use crate::simd::{Kernel, Simd};
use crate::text::{Position, Text};

/// Codes `phrases` from `start` on, and then the end of the block if they reach the end of `text`.
pub struct WriteDense<'a> {
    pub model: &'a mut DenseModel,
    pub ordinals: &'a Ordinals,
    pub steps: &'a mut Steps,
    pub text: Text<'a>,
    pub start: Position,
    pub window_bytes: u32,
    pub phrases: &'a [Phrase],
}

impl Kernel for WriteDense<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) {
        // A copy for the quick profile sheds most of the work on keys.
        match self.model.profile {
            DenseProfile::Quick => self.write(simd, DenseProfile::Quick),
            profile => self.write(simd, profile),
        }
    }
}

impl WriteDense<'_> {
    #[inline(always)]
    fn write<S: Simd>(self, simd: S, profile: DenseProfile) {
        let Self { model, ordinals, steps, text, start, window_bytes, phrases } = self;
        let mut state = model.state;
        let mut fields = DenseFields { simd, coder: steps, model };
        let sites = Sites::new(text, window_bytes, ordinals.prepared());
        let mut site = sites.at(text.index(start));
        for &Phrase { length, distance } in phrases {
            for _ in 0..if distance == 0 { length } else { 1 } {
                let keys = PhraseKeys::new(simd, profile, &site, &state);
                let (age, mut name) = (state.reps.index_of(simd, distance), None);
                let token = match (distance, length) {
                    (0, _) => Token::LITERAL,
                    (_, 1) => Token::SHORT_REP,
                    _ => {
                        let unranked = if age < Reps::COUNT { Name::Age(age) } else { Name::Distance(distance) };
                        let chosen = match (ordinals.rank(text, site.at, distance), unranked) {
                            (None, _) => unranked,
                            (Some(rank), Name::Distance(_)) if profile == DenseProfile::Quick => Name::Rank(rank),
                            (rank, _) => {
                                cheapest_name(fields.model, &fields.model.token_odds(simd, &keys), rank, age, distance)
                                    .0
                            }
                        };
                        name.insert(chosen).token()
                    }
                };
                fields.token(&keys, token);
                let Some(name) = name else {
                    if distance == 0 {
                        fields.literal(&keys, text.bytes[site.at]);
                    }
                    state.kinds = state.kinds.then(if distance == 0 { Kind::Literal } else { Kind::ShortRep });
                    site.at += 1;
                    continue;
                };
                match name {
                    Name::Age(age) => _ = fields.age(token, age),
                    Name::Rank(rank) => _ = fields.rank(token, rank),
                    Name::Distance(distance) => _ = fields.distance(token, distance),
                }
                fields
                    .length(LengthKeys { keys: Keys::of_length(simd, profile, &site, token, distance), token }, length);
                state = state.after(simd, Kind::of(length, age), age, distance);
                site.at += length as usize;
            }
        }
        if site.at == text.bytes.len() {
            fields.token(&PhraseKeys::new(simd, profile, &site, &state), Token::END);
        }
        fields.model.state = state;
    }
}
