//! The adaptive state of the dense coding, and the trained state that a dictionary can start it from.

use alloc::{sync::Arc, vec::Vec};
use core::ops::RangeInclusive;

use super::histogram::HistogramTable;
use super::keys::{Keys, MAX_CONTEXTS, MIXERS, MixedField};
use super::mixer::{Mixer, Prediction};
use super::offset::{Offset, Rank, Slot};
use super::packed::{PackedHistogram, PlacedHistogram};
use super::profile::{DenseProfile, Predictor, Samples};
use crate::coding::FileFields;
use crate::coding::adaptive::{AdaptiveModel, Coder, Distribution, Symbol, fields};
use crate::error::{Error, Result};
use crate::frame::Tables;
use crate::memory::{self, Growth};
use crate::parse::State;
use crate::simd::{Scalar, Simd};
use crate::sync::Lazy;

/// The table limit that the encoder gives to all but small windows: 1 MiB of histograms. 8 MiB would save about 1%, but
/// miss the cache on most symbols and decode at half the speed.
pub const FILE_TABLE_LOG: u8 = 15;

// Where the distributions of the unmixed fields lie in their table.
const PROFILE: usize = 0;
pub const REP_INDEX: usize = 1;
const RANK: usize = 2;
const DISTANCE: usize = RANK + Offset::RANK_GROUPS * Rank::COUNT_BITS_END;
const DISTANCE_LOW: usize = DISTANCE + Offset::DISTANCE_GROUPS;
const DISTRIBUTIONS: usize = DISTANCE_LOW + 15 + Offset::DISTANCE_GROUPS;

#[inline(always)]
pub fn rank_context(group: usize, rank: Rank) -> usize {
    RANK + group * Rank::COUNT_BITS_END + rank.count_bits as usize
}

#[inline(always)]
pub fn distance_context(group: usize) -> usize {
    DISTANCE + group
}

#[inline(always)]
pub fn distance_low_context(slot: Slot) -> usize {
    DISTANCE_LOW + if slot.group == 0 { slot.symbol } else { 15 + slot.group }
}

/// Stands in where the parameters do not matter.
const ANY_SAMPLES: Samples = Samples { stride: 1, row: 2, predictor: Predictor::Zero };
/// The profile symbol of samples without a predictor. The other predictors follow.
const FIRST_SAMPLES: Symbol = 2;
/// This profile symbol says that the table's new size follows, and then the profile.
const GROW: Symbol = 15;

/// The adaptive state that carries from block to block within a frame.
#[derive(Debug)]
pub struct DenseModel {
    /// The profile of the current block.
    pub profile: DenseProfile,
    pub state: State,
    pub histograms: HistogramTable,
    /// The mixers and distributions are empty until the frame's first coded block.
    pub mixers: Vec<Mixer>,
    pub distributions: Vec<Distribution>,
    /// The state after a restart, if that is not the blank one.
    initial: Option<InitialModel>,
}

/// The first fields of a dense block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Preamble {
    pub profile: DenseProfile,
    /// log₂ of the number of histograms, from this block on.
    pub table_log: u8,
}

/// The model that a dictionary holds. It has mixers only for the rich profile.
#[derive(Debug)]
pub struct TrainedModel {
    pub table_log: u8,
    histograms: Vec<PlacedHistogram>,
    /// The histograms as a table, which is built on first use. Copying it is ten times as fast as inserting them.
    table: Lazy<HistogramTable>,
    mixers: Vec<Mixer>,
    distributions: Vec<Distribution>,
}

/// The trained state that a model starts each frame or record from.
#[derive(Clone, Debug)]
pub struct InitialModel {
    pub trained: Arc<TrainedModel>,
    /// The largest table that the frame allows.
    pub table_log: u8,
    /// Whether to copy the dictionary's cached table. Only a frame whose limit is [`FILE_TABLE_LOG`] may.
    pub is_cached: bool,
}

impl TrainedModel {
    pub const TABLE_LOGS: RangeInclusive<u8> = 10..=18;
    /// The model of a dictionary that has only text, and of records without a dictionary.
    pub fn untrained() -> Self {
        let (histograms, mixers, distributions) = Default::default();
        Self { table_log: 14, histograms, table: Lazy::new(), mixers, distributions }
    }

    pub fn is_trained(&self) -> bool {
        !self.histograms.is_empty()
    }

    pub fn memory(&self) -> usize {
        size_of_val(&self.mixers[..])
            + size_of_val(&self.distributions[..])
            + self.histograms.capacity() * size_of::<PlacedHistogram>()
            + if self.is_trained() { HistogramTable::memory(self.table_log.min(FILE_TABLE_LOG)) } else { 0 }
    }

    pub fn read(fields: &mut FileFields<'_>) -> Result<Self> {
        let [table_log] = fields.array()?;
        if table_log == 0 {
            return Ok(Self::untrained());
        } else if !Self::TABLE_LOGS.contains(&table_log) {
            return Err(Error::dictionary_file("its table's size is out of range"));
        }
        let mut model = Self { table_log, ..Self::untrained() };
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
        model.histograms = PackedHistogram::read_all(fields, table_log)?;
        Ok(model)
    }

    /// Appends a model of at most about `bytes`: the mixers and distributions of `weighed`, and the histograms of `counted`.
    pub fn write(weighed: &DenseModel, counted: &DenseModel, bytes: usize, out: &mut Vec<u8>) -> Result<()> {
        // A packed histogram takes about six bytes, and few are dropped from a table that is only half full.
        let (start, table_log) = (out.len(), (bytes / 3).next_power_of_two().ilog2() as u8);
        memory::append(out, &[table_log], Growth::Double)?;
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
        PackedHistogram::write_all(&counted.histograms.pack(table_log, left)?, out)
    }
}

impl Default for DenseModel {
    fn default() -> Self {
        Self::starting_from(None)
    }
}

impl AdaptiveModel for DenseModel {
    fn copy_from(&mut self, other: &Self) -> Result<()> {
        self.histograms.copy_from(&other.histograms)?;
        memory::grow(&mut self.mixers, other.mixers.len(), Growth::Exact)?;
        memory::grow(&mut self.distributions, other.distributions.len(), Growth::Exact)?;
        self.mixers.clone_from(&other.mixers);
        self.distributions.clone_from(&other.distributions);
        (self.profile, self.state) = (other.profile, other.state);
        Ok(())
    }
}

impl DenseModel {
    /// Nothing is allocated yet.
    pub fn starting_from(initial: Option<InitialModel>) -> Self {
        let (histograms, mixers, distributions) = Default::default();
        Self { profile: DenseProfile::Rich, state: State::START, histograms, mixers, distributions, initial }
    }

    pub fn memory(tables: Tables) -> usize {
        let fixed = DenseProfile::COUNT * MIXERS * size_of::<Mixer>() + DISTRIBUTIONS * size_of::<Distribution>();
        fixed + HistogramTable::memory(tables.table_log)
    }

    /// Resets the model for a new frame, and keeps its memory.
    pub fn restart(&mut self) {
        self.histograms.clear();
        self.mixers.clear();
        self.distributions.clear();
        self.state = State::START;
    }

    /// Frees the memory that only an earlier frame needed.
    pub fn trim(&mut self) {
        self.histograms.trim();
        memory::trim(&mut self.mixers);
        memory::trim(&mut self.distributions);
    }

    /// Fills the tables if they are empty. This must be called before the first use after a restart.
    pub fn prepare(&mut self) -> Result<()> {
        if !self.mixers.is_empty() {
            return Ok(());
        }
        self.fill().inspect_err(|_| self.restart())
    }

    fn fill(&mut self) -> Result<()> {
        memory::grow(&mut self.mixers, DenseProfile::COUNT * MIXERS, Growth::Exact)?;
        for profile in [DenseProfile::Rich, DenseProfile::Lean, DenseProfile::Samples(ANY_SAMPLES)] {
            self.mixers.extend((0..MIXERS).map(|mixer| Mixer::fresh(MixedField::of_mixer(mixer).contexts(profile))));
        }
        memory::lengthen(&mut self.distributions, DISTRIBUTIONS, Growth::Exact, Distribution::fresh())?;
        let Some(InitialModel { trained, table_log, is_cached }) = &self.initial else { return Ok(()) };
        self.mixers[..trained.mixers.len()].copy_from_slice(&trained.mixers);
        self.distributions[..trained.distributions.len()].copy_from_slice(&trained.distributions);
        let fill = |table: &mut HistogramTable| table.fill(trained.table_log.min(*table_log), &trained.histograms);
        if !(*is_cached && trained.is_trained()) {
            return fill(&mut self.histograms);
        }
        self.histograms.copy_from(trained.table.get(|| {
            let mut table = HistogramTable::default();
            fill(&mut table).map(|()| table)
        })?)
    }

    /// Codes a block's preamble. A decoder passes any preamble, and gets `None` if it reads a reserved profile.
    pub fn code_preamble(&mut self, coder: &mut impl Coder, given: Preamble) -> Option<Preamble> {
        let (profile_symbol, samples) = match given.profile {
            DenseProfile::Samples(samples) => (FIRST_SAMPLES + samples.predictor as Symbol, samples),
            text => (text.index(), ANY_SAMPLES),
        };
        let mut table_log = self.histograms.log().unwrap_or(*Tables::TABLE_LOGS.start());
        let profiles = &mut self.distributions[PROFILE];
        let mut symbol = profiles.code(
            Scalar,
            coder,
            fields::TOKEN,
            if given.table_log > table_log { GROW } else { profile_symbol },
        );
        if symbol == GROW {
            table_log += 1 + coder.bits(4, given.table_log.saturating_sub(table_log + 1).into()) as u8;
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
        Some(Preamble { profile, table_log })
    }

    /// Switches to the profile and the table size of an preamble.
    pub fn apply(&mut self, preamble: Preamble) -> Result<()> {
        self.profile = preamble.profile;
        if self.histograms.log() == Some(preamble.table_log) {
            Ok(())
        } else {
            self.histograms.grow(preamble.table_log)
        }
    }

    /// The probabilities that a symbol with these `keys` would be coded with.
    #[inline(always)]
    pub fn predict<S: Simd>(&self, simd: S, keys: &Keys) -> Prediction {
        self.mixers[keys.mixer].predict(simd, &self.histograms, keys)
    }

    /// Starts a model that is to be trained, with 2 to the `table_log` histograms.
    pub fn start_training(&mut self, table_log: u8) -> Result<()> {
        self.prepare()?;
        self.histograms.fill(table_log, &[])
    }

    /// Resets the model to its initial state for a bare block of this `profile`, by undoing the journal if it can.
    ///
    /// Only bare blocks may have been coded since the last restart.
    pub fn rewind(&mut self, profile: DenseProfile) -> Result<()> {
        let has_adapted = core::mem::replace(&mut self.profile, profile) != DenseProfile::Quick;
        if !self.rewind_histograms() {
            self.restart();
            self.prepare()?;
            self.histograms.start_journal()?;
        } else if let Some(InitialModel { trained, .. }) =
            self.initial.as_ref().filter(|it| !it.trained.mixers.is_empty())
        {
            if has_adapted {
                self.mixers[..MIXERS].copy_from_slice(&trained.mixers);
            }
            self.distributions.copy_from_slice(&trained.distributions);
        } else {
            self.mixers[..MIXERS].fill(Mixer::fresh(MAX_CONTEXTS));
            self.distributions.fill(Distribution::fresh());
        }
        Ok(())
    }

    /// Like [`rewind`](Self::rewind), but keeps the mixers and distributions. Returns false if the journal cannot do it.
    pub fn rewind_histograms(&mut self) -> bool {
        self.state = State::START;
        !self.mixers.is_empty() && self.histograms.undo()
    }
}
