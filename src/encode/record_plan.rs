//! What a level comes to for records.

use super::levels::{GREEDY, TRAINED};
use super::plan::Plan;
use crate::frame::FrameHeader;
use crate::index::{Root, Shape};
use crate::options::{DEFAULT_LEVEL, Options};
use crate::parse::{Method, ParsePlan};
use crate::search::{HashShape, LayerPlan};

/// The ladder of a bare block whose codes are fixed, inside a layer for all of it. Two more layers save pages under 0.05%.
const NEAR_SIZE: u32 = 256;
const INNER_SIZE: u32 = 16 << 10;
/// From this level on, such a block is parsed again at the prices of the codes that it has chosen, for 1% in size.
const SECOND_PASS_LEVEL: u32 = 5;

impl Plan {
    /// Records are parsed as messages are, under a `header` of their own.
    pub fn for_records(header: FrameHeader, level: u32, has_dictionary: bool) -> Self {
        let mut options = Options::messages().with_coding(header.coding);
        (options.level, options.window_bytes) = (level, Some(header.window_bytes));
        let mut plan = Self { header, ..Self::of(&options) };
        plan.parse.block_bytes = header.block_bytes();
        if level == 1 && (header.coding == crate::Coding::Light) && !has_dictionary {
            plan.parse.method = Method::Hash(GREEDY);
        }
        plan
    }

    /// The same for a record so short that it is one bare block.
    pub fn for_bare_blocks(&self, level: u32, is_trained: bool) -> ParsePlan {
        let mut plan = self.parse.clone();
        match &mut plan.method {
            Method::Hash(shape) => *shape = HashShape { is_alone: true, ..*shape },
            Method::Tree(tree) if (self.header.coding == crate::Coding::Light) => {
                let depth_cap = tree.effort.nice_length;
                let exact = |size: u32| {
                    LayerPlan::Exact(Shape {
                        size,
                        depth_cap,
                        max_cells: Some(size as usize + 128),
                        root: Root::BY_BYTE,
                    })
                };
                let inner = [LayerPlan::Near { size: NEAR_SIZE, depth_cap }, exact(INNER_SIZE)];
                let inner = inner.into_iter().filter(|_| level >= DEFAULT_LEVEL);
                tree.layers = inner.chain([exact(plan.block_bytes as u32)]).collect();
                tree.parses_twice = level >= SECOND_PASS_LEVEL;
            }
            Method::Tree(tree) => {
                // Under ranks, inner layers would only repeat the outermost.
                tree.layers.drain(..tree.layers.len() - 1);
                if is_trained && level <= DEFAULT_LEVEL {
                    tree.effort = TRAINED;
                }
            }
        }
        plan
    }
}
