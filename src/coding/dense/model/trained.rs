//! A model that starts from what a dictionary has learnt, and can go back there in the time that it took to leave.

use alloc::{sync::Arc, vec::Vec};
use core::ops::RangeInclusive;

use super::{DISTRIBUTIONS, DenseModel, MIXERS};
use crate::coding::FileFields;
use crate::coding::adaptive::Distribution;
use crate::coding::dense::keys::MAX_CONTEXTS;
use crate::coding::dense::mixer::Mixer;
use crate::coding::dense::profile::DenseProfile;
use crate::coding::dense::tally::{Placed, Sketch};
use crate::error::{Error, Result};
use crate::memory::{self, Growth};
use crate::parse::State;

/// The model in a dictionary. Its mixers are those of the rich profile.
#[derive(Debug)]
pub struct TrainedModel {
    pub tally_log: u8,
    tallies: Vec<Placed>,
    mixers: Vec<Mixer>,
    distributions: Vec<Distribution>,
}

/// Where a model starts.
#[derive(Clone, Debug)]
pub struct Origin {
    pub trained: Arc<TrainedModel>,
    /// The most that the frame allows.
    pub tally_log: u8,
}

impl TrainedModel {
    pub const TALLY_LOGS: RangeInclusive<u8> = 10..=18;
    /// That of a model that has learnt nothing.
    pub const UNTRAINED: Self =
        Self { tally_log: 14, tallies: Vec::new(), mixers: Vec::new(), distributions: Vec::new() };

    pub fn is_trained(&self) -> bool {
        !self.tallies.is_empty()
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.mixers[..])
            + size_of_val(&self.distributions[..])
            + self.tallies.capacity() * size_of::<Placed>()
    }

    pub fn read(fields: &mut FileFields<'_>) -> Result<Self> {
        let [tally_log] = fields.array()?;
        if tally_log == 0 {
            return Ok(Self::UNTRAINED);
        } else if !Self::TALLY_LOGS.contains(&tally_log) {
            return Err(Error::dictionary_file("its table's size is out of range"));
        }
        let mut model = Self { tally_log, ..Self::UNTRAINED };
        memory::lengthen(&mut model.mixers, MIXERS, Growth::Exact, Mixer::fresh(1))?;
        for mixer in &mut model.mixers {
            (mixer.bias, [mixer.rate]) = (fields.shorts()?, fields.shorts()?);
            for weights in &mut mixer.weights {
                *weights = fields.shorts()?.map(|high| i32::from(high) << 16);
            }
            if !mixer.is_valid() {
                return Err(Error::dictionary_file("a mixer's bias or rate is out of range"));
            }
        }
        memory::lengthen(&mut model.distributions, DISTRIBUTIONS, Growth::Exact, Distribution::fresh())?;
        for distribution in &mut model.distributions {
            *distribution = Distribution::from_lanes(fields.shorts()?).ok_or_else(|| {
                Error::dictionary_file("a distribution's rate is out of range, or its bounds do not rise")
            })?;
        }
        model.tallies = Sketch::read_all(fields, tally_log)?;
        Ok(model)
    }

    /// Appends, in about `bytes` at most, the mixers and distributions of `weighed` and the tallies of `counted`.
    pub fn write(weighed: &DenseModel, counted: &DenseModel, bytes: usize, out: &mut Vec<u8>) -> Result<()> {
        // A sketch takes about six bytes, and a table that is half full turns few away.
        let (start, tally_log) = (out.len(), (bytes / 3).next_power_of_two().ilog2() as u8);
        memory::append(out, &[tally_log], Growth::Double)?;
        let mut shorts = |shorts: &[i16]| {
            shorts.iter().try_for_each(|short| memory::append(out, &short.to_le_bytes(), Growth::Double))
        };
        for mixer in &weighed.mixers[..MIXERS] {
            shorts(&mixer.bias)?;
            shorts(&[mixer.rate])?;
            mixer.weights.iter().try_for_each(|weights| shorts(&weights.map(|weight| (weight >> 16) as i16)))?;
        }
        weighed.distributions.iter().try_for_each(|distribution| shorts(&distribution.lanes()))?;
        let left = bytes.saturating_sub(out.len() - start + size_of::<u32>());
        Sketch::write_all(&counted.tallies.sketches(tally_log, left)?, out)
    }
}

impl DenseModel {
    /// Nothing is allocated yet.
    pub fn starting_from(origin: Option<Origin>) -> Self {
        Self { origin, ..Self::default() }
    }

    /// Starts a model that is to be trained, with 2 to the `tally_log` tallies.
    pub fn start_training(&mut self, tally_log: u8) -> Result<()> {
        self.prepare()?;
        self.tallies.fill(tally_log, &[])
    }

    /// Turns a fresh model into its origin.
    pub(super) fn adopt_origin(&mut self) -> Result<()> {
        let Some(Origin { trained, tally_log }) = &self.origin else { return Ok(()) };
        self.mixers[..trained.mixers.len()].copy_from_slice(&trained.mixers);
        self.distributions[..trained.distributions.len()].copy_from_slice(&trained.distributions);
        self.tallies.fill(trained.tally_log.min(*tally_log), &trained.tallies)
    }

    /// Readies the model for a bare block of this `profile`: as at its origin, and keeping a journal of its tallies.
    ///
    /// Only bare blocks may have been coded since the last restart.
    pub fn rewind(&mut self, profile: DenseProfile) -> Result<()> {
        let has_learnt = core::mem::replace(&mut self.profile, profile) != DenseProfile::Quick;
        if !self.rewind_tallies() {
            self.restart();
            self.prepare()?;
            self.tallies.start_journal()?;
        } else if let Some(Origin { trained, .. }) = self.origin.as_ref().filter(|it| !it.trained.mixers.is_empty()) {
            if has_learnt {
                self.mixers[..MIXERS].copy_from_slice(&trained.mixers);
            }
            self.distributions.copy_from_slice(&trained.distributions);
        } else {
            self.mixers[..MIXERS].fill(Mixer::fresh(MAX_CONTEXTS));
            self.distributions.fill(Distribution::fresh());
        }
        Ok(())
    }

    /// As [`rewind`](Self::rewind), but the mixers and distributions go on learning. Returns false if it has no effect.
    pub fn rewind_tallies(&mut self) -> bool {
        self.state = State::START;
        !self.mixers.is_empty() && self.tallies.undo()
    }
}
