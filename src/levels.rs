//! What each level and preset asks of the encoder.

use crate::entropy::Price;
use crate::frame::FrameHeader;
use crate::index::{Ladder, Shape, Thinning};
use crate::parse::{Arrivals, Effort, HashShape, Pruning};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Preset {
    Files,
    Messages,
    Compact,
}

struct Level {
    window_log: u32,
    search: Search,
}

enum Search {
    Hash(HashShape),
    Tree(TreeLevel),
}

#[derive(Clone, Copy)]
struct TreeLevel {
    /// The sizes of the exact layers inside the outermost, as powers of 2.
    inner_logs: &'static [u32],
    /// How thin the outermost layer is, if it is sparse.
    thinning: Option<Thinning>,
    effort: Effort,
}

const fn hash(
    window_log: u32,
    bucket_bits: u32,
    tries: u32,
    ranks: usize,
    good_length: u32,
    entered_bytes: usize,
) -> Level {
    Level { window_log, search: Search::Hash(HashShape { bucket_bits, tries, ranks, good_length, entered_bytes }) }
}

const fn tree(window_log: u32, inner_logs: &'static [u32], thinning: Option<Thinning>, effort: Effort) -> Level {
    Level { window_log, search: Search::Tree(TreeLevel { inner_logs, thinning, effort }) }
}

const fn effort(
    arrivals: Arrivals,
    ranks: usize,
    nice_length: u32,
    grace_bytes: usize,
    slack: Option<Price>,
) -> Effort {
    let pruning = Pruning { slack, slack_when_deep: Some(Price::in_32nds(48)) };
    Effort { arrivals, ranks, nice_length, grace_bytes, pruning }
}

const fn slack(in_32nds: u32) -> Option<Price> {
    Some(Price::in_32nds(in_32nds))
}

#[rustfmt::skip]
const LEVELS: [Level; 9] = {
    use Arrivals::{Four, One, Two};
    [
        //   window  buckets  tries  ranks  good  entered
        hash(22,     15,      2,     2,     12,   4),
        hash(23,     17,      7,     8,     64,   32),
        //   window  inner      outermost                  arrivals  ranks  nice  grace  skip
        tree(23,     &[6],      Some(Thinning(1)), effort(One,      4,     128,  2,     slack(32))),
        tree(22,     &[6],      Some(Thinning(0)), effort(One,      4,     128,  2,     slack(48))),
        tree(23,     &[10],     Some(Thinning(0)), effort(One,      4,     128,  4,     slack(24))),
        tree(23,     &[12],     Some(Thinning(0)), effort(One,      8,     255,  8,     slack(1))),
        tree(24,     &[14],     Some(Thinning(0)), effort(Two,      8,     255,  16,    slack(1))),
        tree(24,     &[14],     None,              effort(Two,      8,     255,  16,    None)),
        tree(25,     &[10, 16], None,              effort(Four,     8,     255,  32,    None)),
    ]
};

/// Until a frame is this long, an exact layer stands in for a sparse one, whose root table would dwarf the text.
pub(crate) const BRIDGE_BYTES: u32 = 32 << 10;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub header: FrameHeader,
    pub finder: Finder,
    /// 0 means one for each core.
    threads: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Finder {
    Hash(HashShape),
    Tree(TreePlan),
}

#[derive(Clone, Debug)]
pub(crate) struct TreePlan {
    /// The layers, innermost first.
    pub shapes: Vec<Shape>,
    /// How thin the last of them is, if it is sparse.
    pub thinning: Option<Thinning>,
    pub effort: Effort,
    /// How many bytes are parsed at one set of prices.
    pub span_bytes: usize,
}

impl Plan {
    /// `level` is from 1 to 9.
    pub fn new(preset: Preset, level: u32, window_bytes: Option<u32>, ladder: Option<&Ladder>, threads: usize) -> Self {
        let row = |level: u32| &LEVELS[level as usize - 1];
        let (own_window_bytes, max_block_log) = match preset {
            Preset::Files => (1 << row(level).window_log, 18),
            Preset::Messages => (256 << 10, 14),
            Preset::Compact => (16 << 10, 12),
        };
        let window_bytes = window_bytes.unwrap_or(own_window_bytes);
        let block_log = window_bytes.ilog2().saturating_sub(2).clamp(12, max_block_log) as u8;
        let finder = match row(if ladder.is_some() { level.max(3) } else { level }).search {
            Search::Hash(shape) => {
                let bucket_bits = shape.bucket_bits.min(window_bytes.ilog2().saturating_sub(3).max(8));
                Finder::Hash(HashShape { bucket_bits, ..shape })
            }
            Search::Tree(tree) => Finder::Tree(TreePlan::new(preset, tree, window_bytes, ladder)),
        };
        Self { header: FrameHeader { window_bytes, block_log }, finder, threads }
    }

    pub fn thread_count(&self) -> usize {
        match self.threads {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            count => count,
        }
    }
}

impl TreePlan {
    fn new(preset: Preset, level: TreeLevel, window_bytes: u32, ladder: Option<&Ladder>) -> Self {
        let thinning =
            level.thinning.filter(|_| preset == Preset::Files && ladder.is_none() && window_bytes > BRIDGE_BYTES);
        // A layer that runs out of cells forgets its oldest leaves, so these budgets bound memory whatever the text. Prose
        // takes about 12 sixteenths of a cell for each byte, and no text takes more than 48.
        let (inner_16ths, outer_16ths, span_bytes) = match preset {
            _ if ladder.is_some() => (48, 48, 1024),
            Preset::Files if thinning.is_some() => (16, 8, 2048),
            Preset::Files => (16, 12, 2048),
            Preset::Messages => (16, 9, 1024),
            Preset::Compact => (16, 10, 256),
        };
        let inner_sizes: Vec<u32> = match (ladder, preset) {
            (Some(ladder), _) => ladder.sizes().to_vec(),
            (None, Preset::Files) => level.inner_logs.iter().map(|log| 1 << log).collect(),
            (None, Preset::Messages) => vec![4 << 10],
            (None, Preset::Compact) => vec![1 << 10],
        };
        let shape = |size: u32, cells_in_16ths: u64| {
            // Where memory is not the point, a small layer may have all that it could want.
            let floor = if preset == Preset::Files { (3 * u64::from(size)).min(1 << 16) } else { 0 };
            let cells = floor.max(u64::from(size) * cells_in_16ths / 16) + 128;
            let max_cells = usize::try_from(cells).unwrap_or(usize::MAX);
            Shape { size, depth_cap: level.effort.nice_length, max_cells: Some(max_cells) }
        };
        let inner = inner_sizes.into_iter().filter(|&size| size < window_bytes).map(|size| shape(size, inner_16ths));
        Self {
            shapes: inner.chain([shape(window_bytes, outer_16ths)]).collect(),
            thinning,
            effort: level.effort,
            span_bytes,
        }
    }
}
