//! What a parser is asked to do. The levels fill this in.

use alloc::vec::Vec;

use super::Effort;
use crate::search::{FarLayer, HashShape, LayerPlan};

#[derive(Clone, Debug)]
pub struct ParsePlan {
    pub method: Method,
    /// An empty layer for the part of the window that the others do not reach.
    pub far: Option<FarLayer>,
    pub window_bytes: u32,
    pub block_bytes: usize,
    /// 0 means one for each core.
    pub threads: usize,
}

#[derive(Clone, Debug)]
pub enum Method {
    /// The lazy parser.
    Hash(HashShape),
    /// The shortest path.
    Tree(TreePlan),
}

#[derive(Clone, Debug)]
pub struct TreePlan {
    /// The layers, innermost first.
    pub layers: Vec<LayerPlan>,
    pub effort: Effort,
    /// How many bytes are parsed at one set of prices.
    pub span_bytes: usize,
    /// Whether fixed habits are raced against the model's prices, which takes long blocks and a second model.
    pub races: bool,
    /// Whether a block that looks like noise is searched only for repeats.
    pub hurries: bool,
    /// Whether each block is parsed again at its own prices, for which its lists are kept.
    pub parses_twice: bool,
}
