//! docs/format-dense.md: "State", "The preamble" and "Phrases".

mod histograms;
mod keys;
mod mixers;
mod ranks;
mod text;

use std::collections::HashMap;

use super::coders::Coder;
use super::dictionary::Dictionary;
use super::model::{Model, Name};
use super::phrases::Phrase;
use super::{Dense, Fault, require};
use histograms::Table;
use mixers::Mixer;
use ranks::Ranks;
pub use text::Text;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Profile {
    Rich,
    Lean,
    Samples(Samples),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Samples {
    pub predictor: usize,
    pub stride: usize,
    pub row: usize,
}

/// A mixer's name and indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mix {
    Token(usize),
    High(usize),
    Low(usize, usize),
    Length(usize),
    LengthTail(usize, usize),
    LengthLow(usize),
}

impl Mix {
    pub fn channel(self) -> usize {
        match self {
            Self::Token(_) => 0,
            Self::High(_) => 1,
            _ => 2,
        }
    }

    /// The `f` of a histogram's hash.
    fn field(self) -> usize {
        match self {
            Self::Token(_) => 0,
            Self::High(_) | Self::Low(..) => 1,
            _ => 2,
        }
    }
}

/// A special case of the specification that a block exercised, and that its symbols do not show. Only tests use this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Case {
    UsedTableGrows,
    RepByRankOrDistance,
    SourceUnder16Bytes,
    RowPastTheWindow,
    LongestRun,
    RanksExpired,
    OldestRank,
    ContextBits(u32),
    HistogramReplaced,
    PlaceShared,
    FullCount,
    ZeroFrequency,
    LeastPairWeight,
    GreatestPairWeight,
    CertainAndSkipped,
    CertainAndLearnt,
    FarBelow,
    BiasLimited,
    WeightLimited,
    SlowestRate,
}

/// What a dense frame carries from block to block, besides its text, reps and distributions.
#[derive(Clone)]
pub struct State {
    table_limit: usize,
    profile: Profile,
    /// docs/format-dictionary.md: "Records".
    is_quick: bool,
    kinds: usize,
    table: Table,
    /// By the profile's number and the name. Whatever is not here is fresh.
    mixers: HashMap<(usize, Mix), Mixer>,
    pub ranks: Ranks,
}

impl State {
    pub fn new(header: Dense) -> Self {
        Self {
            table_limit: header.table_log.into(),
            profile: Profile::Rich,
            is_quick: false,
            kinds: 0,
            table: Table::new(),
            mixers: HashMap::new(),
            ranks: Ranks::new(header.rank_log.into()),
        }
    }

    pub fn start_from(&mut self, dictionary: &Dictionary) {
        self.table.grow(self.table_limit.min(dictionary.model_log().into()) - self.table.log());
        dictionary.histograms.iter().for_each(|histogram| self.table.put(histogram));
        self.mixers.extend(dictionary.mixers.iter().map(|stored| ((0, stored.name), Mixer::stored(stored))));
    }

    pub fn make_quick(&mut self) {
        self.is_quick = true;
        self.mixers.clear();
    }

    /// By how much `table_log` may still rise.
    pub fn room(&self) -> usize {
        self.table_limit - self.table.log()
    }
}

/// All that is needed to read at one position.
pub struct Reading<'a, C> {
    pub coder: &'a mut C,
    pub text: Text<'a>,
    pub reps: &'a mut [usize; 8],
    pub model: &'a mut Model,
    pub state: &'a mut State,
}

impl<C: Coder> Reading<'_, C> {
    pub fn preamble(&mut self) -> Result<(), Fault> {
        let (mut s, mut rise) = (self.one(Name::Profile)?, 0);
        if s == 15 {
            rise = 1 + self.coder.raw(4)?;
            s = self.one(Name::Profile)?;
        }
        self.state.profile = match s {
            0 => Profile::Rich,
            1 => Profile::Lean,
            2..=4 => {
                let stride = 1 + self.coder.raw(5)?;
                let row = stride * (2 + self.coder.raw(14)?);
                self.model.note(Case::RowPastTheWindow, row > self.text.window && row <= self.text.p());
                Profile::Samples(Samples { predictor: s - 2, stride, row })
            }
            _ => return Err(Fault::ReservedProfile),
        };
        // A decoder may report either of two faults. In this order it reports the same one as mlz.
        if rise > 0 {
            require(rise <= self.state.room(), Fault::TableLimit)?;
            self.model.note(Case::UsedTableGrows, !self.state.mixers.is_empty());
            self.state.table.grow(rise);
        }
        Ok(())
    }

    /// Reads a token and its fields. The end of the block is `None`.
    pub fn phrase(&mut self) -> Result<Option<Phrase>, Fault> {
        let State { profile, kinds, .. } = *self.state;
        let prediction = match profile {
            Profile::Samples(samples) => self.text.predict(samples, 0),
            _ => 0,
        };
        let match_byte = self.text.byte(self.reps[0]).wrapping_sub(prediction).into();
        let place = keys::Place { text: self.text, profile, kinds, prediction, match_byte };
        self.model.note(Case::LongestRun, profile == Profile::Rich && place.run() == 31);

        let token = self.mix(Mix::Token(kinds & 3), &place.token_keys(), 0)?;
        let (kind, phrase) = match token {
            0 => (0, Phrase::Literal(self.literal(&place)?)),
            1 => (1, Phrase::Copy { distance: self.reps[0], length: 1 }),
            2 => return Ok(None),
            _ => {
                let distance = self.distance(token)?;
                let length = self.length(token, &place.length_keys(token, distance))?;
                let rep_index = self.reps.iter().position(|&reps| reps == distance);
                self.reps[..=rep_index.unwrap_or(7)].rotate_right(1);
                self.reps[0] = distance;
                self.model.note(Case::RepByRankOrDistance, token > 6 && rep_index.is_some());
                self.model.note(Case::SourceUnder16Bytes, distance < 16);
                (if rep_index.is_some() { 2 } else { 3 }, Phrase::Copy { distance, length })
            }
        };
        self.state.kinds = (kinds << 2 | kind) % 256;
        Ok(Some(phrase))
    }

    fn literal(&mut self, place: &keys::Place) -> Result<u8, Fault> {
        let (keys, last) = (place.literal_keys(), place.kinds & 3);
        let high = self.mix(Mix::High(last), &keys, 0)?;
        let low = self.mix(Mix::Low(last, usize::from(high == place.match_byte >> 4)), &keys, 16 + high)?;
        Ok(place.prediction.wrapping_add((16 * high + low) as u8))
    }

    fn distance(&mut self, token: usize) -> Result<usize, Fault> {
        match token {
            3..=5 => Ok(self.reps[token - 3]),
            6 => {
                let rep_index = 3 + self.one(Name::RepIndex)?;
                self.reps.get(rep_index).copied().ok_or(Fault::RepIndex)
            }
            7..=11 => self.ranked(token),
            _ => {
                let group = token - 12;
                let s = self.one(Name::Distance(group))?;
                let high = self.number(group, s)?;
                let low = self.one(Name::DistanceLow(if group == 0 { s } else { 15 + group }))?;
                // The largest distance is 2³², which no window holds and a 32-bit `usize` does not either.
                Ok((16 * high + low).saturating_add(1))
            }
        }
    }

    fn ranked(&mut self, token: usize) -> Result<usize, Fault> {
        let count = self.state.ranks.positions(self.text).len();
        let shared = self.state.ranks.shared(self.text);
        let rank = if token < 9 {
            token - 7
        } else {
            let (group, count_bits) = (token - 9, bits_in(count + shared.len()));
            let s = self.one(Name::Rank(group, count_bits))?;
            self.model.note(Case::RanksExpired, self.state.ranks.any_expired(self.text));
            2 + self.number(group, s)?
        };
        if rank >= count {
            return shared.get(rank - count).copied().ok_or(Fault::Rank);
        }
        self.model.note(Case::OldestRank, rank == count - 1 && self.state.ranks.any_expired(self.text));
        self.model.note(Case::ContextBits(self.state.ranks.bits()), true);
        Ok(self.text.p() - self.state.ranks.positions(self.text)[count - 1 - rank])
    }

    fn number(&mut self, group: usize, s: usize) -> Result<usize, Fault> {
        let (n, first) = slot(group, s);
        Ok(first + self.coder.raw(n as u32)?)
    }

    fn length(&mut self, token: usize, keys: &[usize]) -> Result<usize, Fault> {
        let class = match token {
            3..=6 => 0,
            7..=9 => 1,
            10 | 11 => 2,
            _ => 3,
        };
        let s = self.mix(Mix::Length(class), keys, 0)?;
        if s < 12 {
            return Ok(2 + s);
        }
        let t = self.mix(Mix::LengthTail(class, s - 12), keys, s - 11)?;
        Ok(match s {
            12 => 14 + t,
            13 => 30 + t,
            14 => 46 + 16 * t + self.mix(Mix::LengthLow(class), keys, 16 + t)?,
            _ => 286 + (16 << t) + self.coder.raw(4 + t as u32)?,
        })
    }

    fn one(&mut self, name: Name) -> Result<usize, Fault> {
        self.model.one(self.coder, name)
    }

    fn mix(&mut self, name: Mix, keys: &[usize], step: usize) -> Result<usize, Fault> {
        let State { profile, is_quick, table, mixers, .. } = &mut *self.state;
        let keys = if *is_quick { &keys[..2] } else { keys };
        let profile = match profile {
            Profile::Rich => 0,
            Profile::Lean => 1,
            Profile::Samples(_) => 2,
        };
        let tag = |i: usize| usize::from(profile == 2) << 10 | name.field() << 8 | i << 5 | step;
        let label = |i: usize| (keys[i] as u64) << 11 | tag(i) as u64;
        let found: Vec<_> = (0..keys.len()).map(|i| table.find(label(i), self.model)).collect();
        let mixer = mixers.entry((profile, name)).or_insert_with(|| Mixer::new(keys.len()));

        let mixed = mixer.mixed(&found, self.model);
        let s = self.model.decode(self.coder, Name::Mixed(name), &mixed)?;
        if !*is_quick && mixer.learn(&found, &mixed, s, self.model) {
            table.update(&found, s, self.model);
        }
        Ok(s)
    }
}

/// The count of raw bits of slot `s`, and its first number.
pub fn slot(group: usize, s: usize) -> (usize, usize) {
    if group == 0 {
        return (0, s);
    }
    let n = 8 * group + s / 2 - 5;
    (n, (2 + s % 2) << n)
}

const G: u64 = 0x9E37_79B9_7F4A_7C15;

fn bits_in(number: usize) -> usize {
    (usize::BITS - number.leading_zeros()) as usize
}
