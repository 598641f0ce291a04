//! The settings of the parsers. `encode/levels.rs` gives their values.

use alloc::vec::Vec;

use super::effort::Effort;
use crate::search::{FarLayer, LayerPlan};

#[derive(Clone, Debug)]
pub struct ParsePlan {
    pub parser: ParserPlan,
    /// An empty far layer, if the other finders do not reach across the whole window.
    pub far: Option<FarLayer>,
    pub window_bytes: u32,
    pub block_bytes: usize,
    /// 0 means one thread for each core.
    pub threads: usize,
}

impl ParsePlan {
    /// Whether the parser runs trials, for which the coding keeps a second copy of its model.
    pub fn has_trials(&self) -> bool {
        matches!(&self.parser, ParserPlan::Optimal(plan) if plan.passes.has_trials())
    }
}

#[derive(Clone, Debug)]
pub enum ParserPlan {
    Greedy(GreedySettings),
    Lazy(LazySettings, DictionaryCost),
    Optimal(OptimalPlan),
}

#[derive(Clone, Copy, Debug)]
pub struct GreedySettings {
    /// At full size, each of the two tables has 2 to this power of entries.
    pub table_bits: u32,
    /// Whether each text is a single block, so that the tables need no room to grow.
    pub is_one_block: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct LazySettings {
    /// At full size, the table has 2 to this power of buckets.
    pub table_bits: u32,
    /// How many entries of a bucket are compared with the text.
    pub candidates: u32,
    /// How many reps are compared with the text.
    pub reps: usize,
    /// A match this long is taken without a look at the next position.
    pub good_length: u32,
    /// A shorter match gives way to a better one that starts up to this many bytes later.
    pub lookahead_bytes: usize,
    /// Inside a long match, only this many positions at each end are inserted in the table.
    pub inserted_bytes: usize,
}

/// How the coding refers to a match in a dictionary, which tells the lazy parser what such a match costs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DictionaryCost {
    /// By its distance, as any other match.
    ByDistance,
    /// By its rank among the positions with the same context, which does not grow with the distance.
    ByRank,
}

#[derive(Clone, Debug)]
pub struct OptimalPlan {
    /// The match finders, nearest first.
    pub layers: Vec<LayerPlan>,
    pub effort: Effort,
    pub passes: Passes,
    /// How many bytes are parsed under one set of prices.
    pub stretch_bytes: usize,
    /// Whether a block that looks incompressible is searched only for long repeats.
    pub skips_noise: bool,
}

/// How often the optimal parser goes over the text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Passes {
    Once,
    /// Once, and now and then some text in trials, as `trials.rs` explains. Trials need long blocks and a second model.
    Trials,
    /// Each block is parsed again, at the prices of the Huffman codes that the first pass led to.
    Twice,
    /// Both: the first of the two passes runs trials.
    TrialsTwice,
}

impl Passes {
    pub fn has_trials(self) -> bool {
        matches!(self, Self::Trials | Self::TrialsTwice)
    }

    pub fn has_second_pass(self) -> bool {
        matches!(self, Self::Twice | Self::TrialsTwice)
    }
}
