//! The fields of a dense phrase, and all that is learnt about them. Encoder and decoder run the same methods.

mod trained;

use alloc::vec::Vec;

pub use self::trained::{Origin, TrainedModel};
use super::keys::{Keys, MixedField, PhraseKeys};
use super::mixer::{Mixer, Odds};
use super::name::{Bracket, Name};
use super::profile::{DenseProfile, Predictor, Samples};
use super::rank::Rank;
use super::tally::Tallies;
use crate::coding::adaptive::{Channel, Coder, Distribution, Learner, LengthStep, LengthSymbols, Symbol, fields};
use crate::error::Result;
use crate::frame::Tables;
use crate::memory::{self, Growth};
use crate::parse::{State, Token};
use crate::simd::{Scalar, Simd};

// Where the distributions of the fields that are not mixed lie in their table.
const PROFILE: usize = 0;
const AGE: usize = 1;
const RANK: usize = 2;
const DISTANCE: usize = RANK + Name::RANK_GROUPS * Rank::CROWDS;
const DISTANCE_LOW: usize = DISTANCE + Name::DISTANCE_GROUPS;
const DISTRIBUTIONS: usize = DISTANCE_LOW + 15 + Name::DISTANCE_GROUPS;

// Where each field's mixers lie among a profile's.
const LITERAL_MIXERS: usize = 4;
const LENGTH_MIXERS: usize = LITERAL_MIXERS + 4 * 3;
const MIXERS: usize = LENGTH_MIXERS + 4 * 6;

/// The profile symbol of samples without a predictor. The other predictors follow.
const FIRST_SAMPLES: Symbol = 2;
/// This profile symbol says that the table's new size follows, and then the profile.
const GROW: Symbol = 15;

/// All that the dense coding has learnt in this frame.
#[derive(Debug)]
pub struct DenseModel {
    /// That of the present block.
    pub profile: DenseProfile,
    pub state: State,
    tallies: Tallies,
    /// These two are empty until the frame's first coded block.
    mixers: Vec<Mixer>,
    distributions: Vec<Distribution>,
    /// What it knows after a restart, if anything.
    origin: Option<Origin>,
}

/// What a dense block starts with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opening {
    pub profile: DenseProfile,
    /// There are 2 to this power of tallies from now on.
    pub tally_log: u8,
}

/// The contexts and the mixers of one match's length.
#[derive(Clone, Copy, Debug)]
pub struct LengthKeys {
    pub keys: Keys,
    pub token: Token,
}

impl LengthKeys {
    /// The mixer and the keys of one of the length's symbols.
    #[inline(always)]
    fn at(self, step: LengthStep) -> (usize, Keys) {
        let (mixer, step) = match step {
            LengthStep::First => (0, 0),
            LengthStep::Tail { escape } => (1 + escape, 1 + escape),
            LengthStep::Low { high } => (5, 16 + high),
        };
        let way = [Token::MATCH.0, Name::FIRST_RANK_GROUP.0 + 1, Name::FIRST_DISTANCE_GROUP.0];
        let way = way.iter().filter(|&&first| self.token.0 >= first).count();
        (LENGTH_MIXERS + 4 * mixer + way, self.keys.step(step))
    }
}

impl Default for DenseModel {
    fn default() -> Self {
        let (profile, state) = (DenseProfile::Rich, State::START);
        Self {
            profile,
            state,
            tallies: Tallies::default(),
            mixers: Vec::new(),
            distributions: Vec::new(),
            origin: None,
        }
    }
}

impl Learner for DenseModel {
    fn copy_from(&mut self, other: &Self) -> Result<()> {
        self.tallies.copy_from(&other.tallies)?;
        memory::grow(&mut self.mixers, other.mixers.len(), Growth::Exact)?;
        memory::grow(&mut self.distributions, other.distributions.len(), Growth::Exact)?;
        self.mixers.clone_from(&other.mixers);
        self.distributions.clone_from(&other.distributions);
        (self.profile, self.state) = (other.profile, other.state);
        Ok(())
    }
}

impl DenseModel {
    pub fn memory(tables: Tables) -> usize {
        let fixed = DenseProfile::COUNT * MIXERS * size_of::<Mixer>() + DISTRIBUTIONS * size_of::<Distribution>();
        fixed + Tallies::memory(tables.tally_log)
    }

    /// Forgets all, and keeps the memory.
    pub fn restart(&mut self) {
        self.tallies.clear();
        self.mixers.clear();
        self.distributions.clear();
        self.state = State::START;
    }

    /// Gives back the memory that only an earlier frame needed.
    pub fn trim(&mut self) {
        self.tallies.trim();
        memory::trim(&mut self.mixers);
        memory::trim(&mut self.distributions);
    }

    /// Must come before the first use after a restart.
    pub fn prepare(&mut self) -> Result<()> {
        if !self.mixers.is_empty() {
            return Ok(());
        }
        self.add_fresh().and_then(|()| self.adopt_origin()).inspect_err(|_| self.restart())
    }

    fn add_fresh(&mut self) -> Result<()> {
        let samples = DenseProfile::Samples(Samples { stride: 1, row: 2, predictor: Predictor::Zero });
        memory::grow(&mut self.mixers, DenseProfile::COUNT * MIXERS, Growth::Exact)?;
        for profile in [DenseProfile::Rich, DenseProfile::Lean, samples] {
            for (field, end) in [
                (MixedField::Token, LITERAL_MIXERS),
                (MixedField::Literal, LENGTH_MIXERS),
                (MixedField::Length, MIXERS),
            ] {
                memory::lengthen(
                    &mut self.mixers,
                    profile.index() * MIXERS + end,
                    Growth::Exact,
                    Mixer::fresh(field.contexts(profile)),
                )?;
            }
        }
        memory::lengthen(&mut self.distributions, DISTRIBUTIONS, Growth::Exact, Distribution::fresh())
    }

    pub fn tally_log(&self) -> u8 {
        self.tallies.log().unwrap_or(*Tables::TALLY_LOGS.start())
    }

    /// Codes a block's opening. A decoder passes any, and gets `None` if it reads a reserved profile.
    pub fn code_opening(&mut self, coder: &mut impl Coder, given: Opening) -> Option<Opening> {
        let (profile_symbol, samples) = match given.profile {
            DenseProfile::Samples(samples) => (FIRST_SAMPLES + samples.predictor as Symbol, samples),
            text => (text.index(), Samples { stride: 1, row: 2, predictor: Predictor::Zero }),
        };
        let mut tally_log = self.tally_log();
        let profiles = &mut self.distributions[PROFILE];
        let mut symbol = profiles.code(
            Scalar,
            coder,
            fields::TOKEN,
            if given.tally_log > tally_log { GROW } else { profile_symbol },
        );
        if symbol == GROW {
            tally_log += 1 + coder.bits(4, given.tally_log.saturating_sub(tally_log + 1).into()) as u8;
            symbol = profiles.code(Scalar, coder, fields::TOKEN, profile_symbol);
        }
        let profile = match symbol {
            0 => DenseProfile::Rich,
            1 => DenseProfile::Lean,
            _ => DenseProfile::Samples(Samples {
                predictor: *Predictor::ALL.get(symbol - FIRST_SAMPLES)?,
                stride: 1 + coder.bits(Samples::STRIDE_BITS, samples.stride - 1),
                row: 2 + coder.bits(Samples::ROW_BITS, samples.row - 2),
            }),
        };
        Some(Opening { profile, tally_log })
    }

    /// Adopts the opening just coded.
    pub fn open(&mut self, opening: Opening) -> Result<()> {
        self.profile = opening.profile;
        if self.tallies.log() == Some(opening.tally_log) { Ok(()) } else { self.tallies.grow(opening.tally_log) }
    }

    #[inline(always)]
    fn odds<S: Simd>(&self, simd: S, (mixer, keys): (usize, Keys)) -> Odds {
        self.mixers[self.profile.index() * MIXERS + mixer].odds(simd, &self.tallies, keys)
    }

    #[inline(always)]
    pub fn token_odds<S: Simd>(&self, simd: S, keys: &PhraseKeys) -> Odds {
        self.odds(simd, (keys.last, keys.token))
    }

    /// The odds of a literal's high nibble or, given that, of its low one.
    #[inline(always)]
    pub fn nibble_odds<S: Simd>(&self, simd: S, keys: &PhraseKeys, high: Option<Symbol>) -> Odds {
        self.odds(simd, nibble(keys, high))
    }

    #[inline(always)]
    pub fn length_odds<S: Simd>(&self, simd: S, keys: LengthKeys, step: LengthStep) -> Odds {
        self.odds(simd, keys.at(step))
    }

    /// What the first context of a length has seen, out of 32768.
    #[inline(always)]
    pub fn length_frequencies<S: Simd>(&self, simd: S, keys: LengthKeys, step: LengthStep) -> [u16; 16] {
        simd.to_shorts(self.tallies.find(simd, keys.at(step).1.first()).frequencies(simd)).map(|lane| lane as u16)
    }

    /// Starts to fetch the tallies of `keys`.
    #[inline(always)]
    pub fn prefetch(&self, keys: &Keys) {
        self.tallies.prefetch(keys);
    }

    pub fn ages(&self) -> &Distribution {
        &self.distributions[AGE]
    }

    #[inline(always)]
    pub fn rank_brackets(&self, group: usize, crowd: u32) -> &Distribution {
        &self.distributions[rank_context(group, crowd)]
    }

    #[inline(always)]
    pub fn distance_brackets(&self, group: usize) -> &Distribution {
        &self.distributions[DISTANCE + group]
    }

    #[inline(always)]
    pub fn distance_lows(&self, bracket: Bracket) -> &Distribution {
        &self.distributions[distance_low_context(bracket)]
    }
}

/// The mixer and the keys of a literal's high nibble or, given that, of its low one.
#[inline(always)]
fn nibble(keys: &PhraseKeys, high: Option<Symbol>) -> (usize, Keys) {
    let mixers = LITERAL_MIXERS + 3 * keys.last;
    match high {
        None => (mixers, keys.literal),
        Some(high) => {
            (mixers + 1 + usize::from(high == Symbol::from(keys.match_byte >> 4)), keys.literal.step(16 + high))
        }
    }
}

#[inline(always)]
fn rank_context(group: usize, crowd: u32) -> usize {
    RANK + group * Rank::CROWDS + crowd as usize
}

#[inline(always)]
fn distance_low_context(bracket: Bracket) -> usize {
    DISTANCE_LOW + if bracket.group == 0 { bracket.symbol } else { 15 + bracket.group }
}

/// The model at work. Each method codes one field, as a [`Coder`] does: it is given the value when encoding, and returns
/// it either way.
pub struct DenseFields<'a, S, C> {
    pub simd: S,
    pub coder: C,
    pub model: &'a mut DenseModel,
}

impl<S: Simd, C: Coder> DenseFields<'_, S, C> {
    #[inline(always)]
    fn mixed(&mut self, (mixer, keys): (usize, Keys), channel: Channel, symbol: Symbol) -> Symbol {
        let DenseModel { profile, mixers, tallies, .. } = self.model;
        mixers[profile.index() * MIXERS + mixer].code(self.simd, &mut self.coder, channel, tallies, keys, symbol)
    }

    #[inline(always)]
    pub fn token(&mut self, keys: &PhraseKeys, token: Token) -> Token {
        Token(self.mixed((keys.last, keys.token), Channel::Token, token.0))
    }

    #[inline(always)]
    pub fn literal(&mut self, keys: &PhraseKeys, byte: u8) -> u8 {
        let miss = Symbol::from(byte.wrapping_sub(keys.prediction));
        let high = self.mixed(nibble(keys, None), Channel::First, miss >> 4);
        let low = self.mixed(nibble(keys, Some(high)), Channel::Second, miss & 15);
        keys.prediction.wrapping_add((high << 4 | low) as u8)
    }

    /// The age that a repeat `token` names. A decoder may find one that is too high.
    #[inline(always)]
    pub fn age(&mut self, token: Token, age: usize) -> usize {
        token.rep_index(
            age,
            #[inline(always)]
            |older| self.model.distributions[AGE].code(self.simd, &mut self.coder, fields::AGE, older),
        )
    }

    /// The value of the rank that `token` starts to name. A decoder passes the true crowd.
    #[inline(always)]
    pub fn rank(&mut self, token: Token, rank: Rank) -> u32 {
        let Some(group) = token.0.checked_sub(Name::FIRST_RANK_GROUP.0) else {
            return (token.0 - Token::MATCH.0) as u32;
        };
        let brackets = &mut self.model.distributions[rank_context(group, rank.crowd)];
        let bracket = Bracket {
            group,
            symbol: brackets.code(self.simd, &mut self.coder, fields::LENGTH, Bracket::of_rank(rank).symbol),
        };
        let first = Name::OWN_RANKS + bracket.first();
        first + self.coder.bits(bracket.raw_bits(), rank.value.wrapping_sub(first))
    }

    /// The distance that `token` starts to name. A decoder passes any valid `distance`, and may find one that is too far.
    #[inline(always)]
    pub fn distance(&mut self, token: Token, distance: u32) -> u32 {
        let (simd, coder, distributions) = (self.simd, &mut self.coder, &mut self.model.distributions);
        let group = token.0 - Name::FIRST_DISTANCE_GROUP.0;
        let symbol =
            distributions[DISTANCE + group].code(simd, coder, fields::DISTANCE, Bracket::of_distance(distance).symbol);
        let bracket = Bracket { group, symbol };
        let high =
            bracket.first() + coder.bits(bracket.raw_bits(), ((distance - 1) >> 4).wrapping_sub(bracket.first()));
        let low = distributions[distance_low_context(bracket)].code(
            simd,
            coder,
            fields::DISTANCE,
            (distance - 1) as Symbol & 15,
        );
        (high << 4 | low as u32).saturating_add(1)
    }

    /// A decoder passes any valid `length`.
    #[inline(always)]
    pub fn length(&mut self, keys: LengthKeys, length: u32) -> u32 {
        MixedLength { fields: self, keys }.length(length)
    }
}

struct MixedLength<'f, 'a, S, C> {
    fields: &'f mut DenseFields<'a, S, C>,
    keys: LengthKeys,
}

impl<S: Simd, C: Coder> LengthSymbols for MixedLength<'_, '_, S, C> {
    #[inline(always)]
    fn symbol(&mut self, step: LengthStep, symbol: u32) -> u32 {
        self.fields.mixed(self.keys.at(step), Channel::Second, symbol as Symbol) as u32
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, value: u32) -> u32 {
        self.fields.coder.bits(count, value)
    }
}
