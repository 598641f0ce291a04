//! "Distributions": from points to symbols.

use std::collections::{BTreeSet, HashMap};

use super::Fault;
use super::coders::Coder;
use super::dense::{Case, Mix};

/// A distribution's name and indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Name {
    Profile,
    Token(usize, usize),
    TokenByByte(usize, usize),
    RepIndex,
    HighByMatchByte(usize, usize),
    High(usize),
    LowAgreeing(usize, usize),
    LowDiffering(usize, usize),
    Low(usize, usize),
    Slot(usize),
    DistanceLow(usize),
    Length(usize),
    LengthTail(usize, usize),
    LengthLow(usize),
    // Dense frames only.
    Rank(usize, usize),
    Distance(usize),
    /// Not a distribution. It labels the symbols that a mixer reads, in [`Model::symbols`].
    Mixed(Mix),
}

impl Name {
    fn final_rate_and_channel(self) -> (i32, usize) {
        match self {
            Self::Profile | Self::Token(..) | Self::TokenByByte(..) => (192, 0),
            Self::RepIndex => (192, 1),
            Self::HighByMatchByte(..) | Self::High(_) => (256, 1),
            Self::LowAgreeing(..) | Self::LowDiffering(..) | Self::Low(..) => (256, 2),
            Self::Slot(_) | Self::Distance(_) | Self::DistanceLow(_) => (64, 1),
            Self::Length(_) | Self::LengthTail(..) | Self::LengthLow(_) | Self::Rank(..) => (128, 2),
            Self::Mixed(mix) => (0, mix.channel()),
        }
    }
}

/// A weight's name and indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Weight {
    Token(usize),
    High(usize),
    Low(usize, usize),
}

#[derive(Clone, Copy)]
struct Distribution {
    bound: [i32; 17],
    rate: i32,
}

pub fn scale(a: i32, b: i32) -> i32 {
    (a * b + 16384) >> 15
}

/// A distribution or weight that is not in the maps is fresh.
#[derive(Clone, Default)]
pub struct Model {
    distributions: HashMap<Name, Distribution>,
    weights: HashMap<Weight, i32>,
    pub lean: bool,
    /// Every symbol read, for tests. Decoding does not need it.
    pub symbols: Vec<(Name, usize)>,
    /// The special cases that were met, also for tests.
    pub cases: BTreeSet<Case>,
}

impl Model {
    pub fn note(&mut self, case: Case, met: bool) {
        if met {
            self.cases.insert(case);
        }
    }

    /// Sets a distribution as a dictionary stores it.
    pub fn set(&mut self, name: Name, stored: [i32; 16]) {
        let d = self.get(name);
        d.bound[1..16].copy_from_slice(&stored[1..]);
        d.rate = -stored[0];
    }

    pub fn one(&mut self, coder: &mut impl Coder, d: Name) -> Result<usize, Fault> {
        let bound = self.get(d).bound;
        let s = self.decode(coder, d, &bound)?;
        self.learn(d, s);
        Ok(s)
    }

    pub fn two(&mut self, coder: &mut impl Coder, d: Name, e: Name, w: Weight) -> Result<usize, Fault> {
        let s = if self.lean { self.averaged(coder, d, e)? } else { self.weighted(coder, d, e, w)? };
        self.learn(d, s);
        self.learn(e, s);
        Ok(s)
    }

    fn averaged(&mut self, coder: &mut impl Coder, d: Name, e: Name) -> Result<usize, Fault> {
        let (first, second) = (self.get(d).bound, self.get(e).bound);
        self.decode(coder, d, &std::array::from_fn(|i| (first[i] + second[i] + 1) >> 1))
    }

    fn weighted(&mut self, coder: &mut impl Coder, d: Name, e: Name, w: Weight) -> Result<usize, Fault> {
        let first = self.get(d).bound;
        if self.get(e).rate == 8192 {
            self.get(e).bound = first;
        }
        let (second, weight) = (self.get(e).bound, *self.weights.get(&w).unwrap_or(&16384));
        let mixed = std::array::from_fn(|i| first[i] + scale(second[i] - first[i], weight));
        let s = self.decode(coder, d, &mixed)?;

        let frequency = |bound: [i32; 17]| bound[s + 1] - bound[s];
        let gain = frequency(second) - frequency(first);
        self.weights.insert(w, (weight + ((128 * gain) >> frequency(mixed).ilog2())).clamp(1024, 31744));
        Ok(s)
    }

    pub fn decode(&mut self, coder: &mut impl Coder, name: Name, bound: &[i32; 17]) -> Result<usize, Fault> {
        let s = coder.decode(name.final_rate_and_channel().1, bound)?;
        self.symbols.push((name, s));
        Ok(s)
    }

    fn learn(&mut self, name: Name, s: usize) {
        let (final_rate, _) = name.final_rate_and_channel();
        let d = self.get(name);
        for i in 1..=15 {
            let target = if i <= s { i } else { 32752 + i };
            d.bound[i] += scale(target as i32 - d.bound[i], d.rate);
        }
        d.rate -= scale(d.rate - final_rate, d.rate);
    }

    fn get(&mut self, name: Name) -> &mut Distribution {
        let fresh = || Distribution { bound: std::array::from_fn(|i| 2048 * i as i32), rate: 8192 };
        self.distributions.entry(name).or_insert_with(fresh)
    }
}
