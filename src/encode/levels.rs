//! What each level and preset asks of the encoder.

use alloc::{vec, vec::Vec};

use super::parse::{Arrivals, Effort, HashShape, Pruning};
use crate::dictionary::Dictionary;
use crate::frame::{FrameHeader, PART_SIZES, PartField};
use crate::index::{FarLayer, Grain, LatestShape, LayerPlan, Root, SPARSE_FROM_BYTES, Shape, Thinning};
use crate::options::{Options, Preset};
use crate::parse::{MIN_MATCH, Price};
use crate::sync;

/// By default. Each part refills its window, so the first is coded with half of one on average.
const WINDOWS_IN_A_PART: u64 = 4;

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
    /// The tables of latest occurrences, shortest strings first.
    tables: &'static [Table],
    outer: Outer,
    effort: Effort,
    /// Whether a block of a file that looks like noise is searched only for repeats.
    hurries: bool,
}

#[derive(Clone, Copy)]
struct Table {
    hashed_bytes: u32,
    bits: u32,
}

/// The outermost tree.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outer {
    /// Matches shorter than `hashed_bytes` are left to the tables.
    Sparse { hashed_bytes: u32, thinning: Thinning },
    /// The far layer serves the rest of the window.
    Exact { size_log: u32 },
}

/// An inner layer up to this size keeps no tree.
const MAX_NEAR_SIZE: u32 = 256;
/// Where memory is not the point, a layer may have this many cells, or all that it could want if that is fewer.
const UNBUDGETED_CELLS: u32 = 1 << 17;
/// The least level whose layers and effort serve a preset or a ladder: with exact layers, less effort saves no time.
const LEAST_EXACT_LEVEL: u32 = 5;

/// Beyond the inner layers a shorter match costs more than its literals, and a root of these many bytes saves a fifth
/// of the time on binary data.
const OUTER_ROOT_BYTES: u32 = 4;

const fn pruning(slack: Option<Price>) -> Pruning {
    Pruning { slack, slack_when_deep: Some(Price::in_32nds(48)) }
}

const CAREFUL: Effort = Effort {
    arrivals: Arrivals::Two,
    gap_bytes: None,
    second_choices: false,
    repeats: 8,
    nice_length: 255,
    lookahead_bytes: 8,
    pruning: pruning(Some(Price::in_32nds(1))),
    own_lengths_from: 0,
};
const QUICK: Effort = Effort { gap_bytes: Some(4), repeats: 4, pruning: pruning(Some(Price::in_32nds(24))), ..CAREFUL };
const HASTY: Effort = Effort {
    gap_bytes: Some(2),
    nice_length: 64,
    lookahead_bytes: 2,
    pruning: Pruning { slack: Some(Price::bits(4)), slack_when_deep: Some(Price::bits(5)) },
    ..QUICK
};
const WIDE: Effort = Effort { second_choices: true, lookahead_bytes: 16, ..CAREFUL };
const THOROUGH: Effort = Effort { arrivals: Arrivals::Four, ..WIDE };
/// Under a trained model most bytes are cheap, so matches are tried only where a byte is not.
const TRAINED: Effort = Effort {
    arrivals: Arrivals::One,
    nice_length: 128,
    lookahead_bytes: 4,
    pruning: Pruning { slack: Some(Price::bits(8)), slack_when_deep: Some(Price::bits(8)) },
    own_lengths_from: 12,
    ..QUICK
};

const LEVELS: [Level; 9] = [
    Level {
        window_log: 22,
        search: Search::Hash(HashShape {
            bucket_bits: 15,
            tries: 2,
            repeats: 2,
            good_length: 12,
            lookahead_bytes: 1,
            entered_bytes: 4,
        }),
    },
    Level {
        window_log: 22,
        search: Search::Hash(HashShape {
            bucket_bits: 17,
            tries: 7,
            repeats: 8,
            good_length: 64,
            lookahead_bytes: 1,
            entered_bytes: 32,
        }),
    },
    Level {
        window_log: 22,
        search: Search::Hash(HashShape {
            bucket_bits: 19,
            tries: 7,
            repeats: 8,
            good_length: 128,
            lookahead_bytes: 2,
            entered_bytes: 128,
        }),
    },
    Level {
        window_log: 22,
        search: Search::Tree(TreeLevel {
            inner_logs: &[],
            tables: &[Table { hashed_bytes: 6, bits: 20 }],
            outer: Outer::Sparse { hashed_bytes: 5, thinning: Thinning(1) },
            effort: HASTY,
            hurries: true,
        }),
    },
    Level {
        window_log: 23,
        search: Search::Tree(TreeLevel {
            inner_logs: &[7],
            tables: &[Table { hashed_bytes: 4, bits: 18 }, Table { hashed_bytes: 7, bits: 20 }],
            outer: Outer::Sparse { hashed_bytes: 8, thinning: Thinning(0) },
            effort: QUICK,
            hurries: true,
        }),
    },
    Level {
        window_log: 23,
        search: Search::Tree(TreeLevel {
            inner_logs: &[8, 14],
            tables: &[],
            outer: Outer::Exact { size_log: 22 },
            effort: CAREFUL,
            hurries: true,
        }),
    },
    Level {
        window_log: 24,
        search: Search::Tree(TreeLevel {
            inner_logs: &[8, 15],
            tables: &[],
            outer: Outer::Exact { size_log: 23 },
            effort: THOROUGH,
            hurries: true,
        }),
    },
    Level {
        window_log: 24,
        search: Search::Tree(TreeLevel {
            inner_logs: &[8, 14, 19],
            tables: &[],
            outer: Outer::Exact { size_log: 24 },
            effort: THOROUGH,
            hurries: false,
        }),
    },
    Level {
        window_log: 25,
        search: Search::Tree(TreeLevel {
            inner_logs: &[8, 14, 19],
            tables: &[],
            outer: Outer::Exact { size_log: 25 },
            effort: Effort { lookahead_bytes: 32, pruning: pruning(None), ..THOROUGH },
            hurries: false,
        }),
    },
];

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub header: FrameHeader,
    pub finder: Finder,
    /// An empty layer for the part of the window that the others do not reach.
    pub far: Option<FarLayer>,
    /// Whether the window is longer than the level's own.
    pub is_long: bool,
    /// 0 means one for each core.
    pub threads: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Finder {
    Hash(HashShape),
    Tree(TreePlan),
}

#[derive(Clone, Debug)]
pub(crate) struct TreePlan {
    /// The layers, innermost first.
    pub layers: Vec<LayerPlan>,
    pub effort: Effort,
    /// How many bytes are parsed at one set of prices.
    pub span_bytes: usize,
    /// Whether fixed habits are raced against the model's prices, which takes long blocks and a second model.
    pub races: bool,
    /// Whether a block that looks like noise is searched only for repeats.
    pub hurries: bool,
}

impl Plan {
    pub fn of(options: &Options) -> Self {
        let (preset, level, ladder) = (options.preset, options.level(), options.ladder.as_ref());
        let row = |level: u32| &LEVELS[level as usize - 1];
        let (dictionary, coding) = (options.dictionary(), options.coding());
        let (near_bytes, max_block_log) = match preset {
            Preset::Files => (1 << row(level).window_log, 18),
            Preset::Messages => (256 << 10, 14),
            Preset::Compact => (16 << 10, 12),
        };
        // Ids recur further back than a connection's trees can afford to reach, so a dense one has a far layer as well.
        let seeks_ids = preset == Preset::Messages && coding.traits().seeks_ids && options.window_bytes.is_none();
        let window_bytes = options.window_bytes.unwrap_or(if seeks_ids { 2 * near_bytes } else { near_bytes });
        let block_log = window_bytes.ilog2().saturating_sub(2).clamp(12, max_block_log) as u8;
        let is_exact = ladder.is_some() || preset != Preset::Files && level > 2;
        let search = &row(if is_exact { level.max(LEAST_EXACT_LEVEL) } else { level }).search;
        let own_bytes = window_bytes.min(1 << row(level).window_log);
        let (inner_bytes, grain) = match (ladder, search) {
            // A ladder asks for exact layers all the way.
            (Some(_), _) => (window_bytes, Grain::COARSE),
            _ if seeks_ids && is_exact => (near_bytes / 2, Grain::FINE),
            (_, Search::Tree(TreeLevel { outer: Outer::Exact { size_log }, .. })) => {
                (own_bytes.min(1 << size_log), Grain::COARSE)
            }
            _ => (own_bytes, Grain::COARSE),
        };
        let far = FarLayer::new(inner_bytes, window_bytes, grain);
        let far = match search {
            Search::Tree(TreeLevel { outer: Outer::Exact { .. }, .. })
                if !is_exact && inner_bytes > UNBUDGETED_CELLS / 3 =>
            {
                Some(far.backing_a_tree())
            }
            _ => (inner_bytes < window_bytes).then_some(far),
        };
        let finder = match *search {
            Search::Hash(shape) => {
                let bucket_bits = shape.bucket_bits.min(window_bytes.ilog2().saturating_sub(3).max(8));
                Finder::Hash(HashShape { bucket_bits, ..shape })
            }
            Search::Tree(tree) => Finder::Tree(TreePlan::new(options, tree, inner_bytes)),
        };
        let tables = coding.tables(if seeks_ids { near_bytes } else { window_bytes }, preset == Preset::Messages);
        Self {
            header: FrameHeader {
                window_bytes,
                block_log,
                part: options.part_bytes.map(|bytes| {
                    let part_bytes = if bytes == 0 { WINDOWS_IN_A_PART * u64::from(window_bytes) } else { bytes };
                    PartField { part_bytes: part_bytes.max(*PART_SIZES.start()), number: 0 }
                }),
                checksums: options.checksums,
                coding,
                tables,
                dictionary_id: dictionary.map(Dictionary::id),
            },
            finder,
            far,
            is_long: ladder.is_none() && own_bytes < window_bytes,
            threads: options.threads,
        }
    }

    pub fn for_records(header: FrameHeader, level: u32) -> Self {
        let mut options = Options::messages().with_coding(header.coding);
        (options.level, options.window_bytes) = (level, Some(header.window_bytes));
        Self { header, ..Self::of(&options) }
    }

    /// For a record so short that it is one bare block.
    pub fn for_bare_blocks(header: FrameHeader, level: u32, is_trained: bool) -> Self {
        let mut plan = Self::for_records(header, level);
        let is_hurried = is_trained && level <= Options::new().level();
        if let Finder::Tree(tree) = &mut plan.finder {
            // Inner layers would only repeat the outermost.
            tree.layers.drain(..tree.layers.len() - 1);
            tree.effort = if is_hurried { TRAINED } else { tree.effort };
        }
        plan
    }

    pub fn races(&self) -> bool {
        matches!(&self.finder, Finder::Tree(tree) if tree.races)
    }

    pub fn thread_count(&self) -> usize {
        sync::thread_count(self.threads)
    }
}

impl TreePlan {
    fn new(options: &Options, level: TreeLevel, window_bytes: u32) -> Self {
        let (preset, ladder, dense) =
            (options.preset, options.ladder.as_ref(), options.coding().traits().has_slow_prices);
        let is_own = preset == Preset::Files && ladder.is_none();
        let sparse = match level.outer {
            Outer::Sparse { hashed_bytes, thinning } if is_own && window_bytes > SPARSE_FROM_BYTES => {
                Some((hashed_bytes, thinning))
            }
            _ => None,
        };
        // A layer that runs out of cells forgets its oldest leaves, so these budgets bound memory whatever the text. Prose
        // takes about 42 64ths of a cell for each byte, or 10 in a sparse layer, and no text takes more than 192.
        let (inner_64ths, outer_64ths, span_bytes) = match preset {
            _ if ladder.is_some() => (192, 192, 1024),
            Preset::Files if sparse.is_some() => (64, 13, 2048),
            Preset::Files => (64, 42, 2048),
            Preset::Messages if dense => (64, 48, 1024),
            Preset::Messages => (64, 36, 1024),
            Preset::Compact => (64, 40, 256),
        };
        // Dense prices take several times as long to find, and under them four arrivals gain next to nothing over two.
        let effort = match level.effort {
            Effort { arrivals: Arrivals::Four, .. } if dense => WIDE,
            // A second would take a dense connection twice as long, and save 0.7%.
            effort @ Effort { second_choices: false, .. } if dense && preset != Preset::Files => {
                Effort { arrivals: Arrivals::One, ..effort }
            }
            // On short messages and under dense prices, the other arrivals hardly ever win but by a repeat.
            CAREFUL if dense || preset != Preset::Files => Effort { gap_bytes: QUICK.gap_bytes, ..CAREFUL },
            effort => effort,
        };
        let depth_cap = effort.nice_length;
        let inner_sizes: Vec<u32> = match (ladder, preset) {
            (Some(ladder), _) => ladder.sizes().to_vec(),
            (None, Preset::Files) => level.inner_logs.iter().map(|log| 1 << log).collect(),
            (None, Preset::Messages) => vec![4 << 10],
            (None, Preset::Compact) => vec![1 << 10],
        };
        let shape = |size: u32, cells_in_64ths: u64, root: Root| {
            let floor = if preset == Preset::Files { (3 * u64::from(size)).min(UNBUDGETED_CELLS.into()) } else { 0 };
            let cells = floor.max(u64::from(size) * cells_in_64ths / 64) + 128;
            let max_cells = usize::try_from(cells).unwrap_or(usize::MAX);
            Shape { size, depth_cap, max_cells: Some(max_cells), root }
        };
        // It misses no match that can be coded. A connection has no memory to spare for it.
        let pair_root = |size: u32| match preset {
            Preset::Files if size > MAX_NEAR_SIZE => Root::new(MIN_MATCH, size.ilog2().min(16)),
            _ => Root::PLAIN,
        };
        let inner = inner_sizes.into_iter().filter(|&size| size < window_bytes).map(|size| match size {
            ..=MAX_NEAR_SIZE if is_own => LayerPlan::Near { size, depth_cap },
            _ => LayerPlan::Exact(shape(size, inner_64ths, pair_root(size))),
        });
        let (near, trees): (Vec<_>, Vec<_>) = inner.partition(|layer| matches!(layer, LayerPlan::Near { .. }));
        let tables = level.tables.iter().filter(|_| is_own).map(|&Table { hashed_bytes, bits }| {
            LayerPlan::Latest(LatestShape {
                hashed_bytes,
                bits: bits.min(window_bytes.ilog2().max(8)),
                size: window_bytes,
            })
        });
        let outer = |root: Root| shape(window_bytes, outer_64ths, root);
        let outer = match sparse {
            Some((bytes, thinning)) => {
                LayerPlan::Sparse { shape: outer(Root::new(bytes, window_bytes.ilog2() - 3)), thinning }
            }
            None if is_own && !trees.is_empty() => {
                LayerPlan::Exact(outer(Root::new(OUTER_ROOT_BYTES, (window_bytes.ilog2() - 2).min(21))))
            }
            None => LayerPlan::Exact(outer(pair_root(window_bytes))),
        };
        // Four arrivals would take the compact preset past its bound.
        let arrivals = match (preset, effort.arrivals) {
            (Preset::Compact, Arrivals::Four) => Arrivals::Two,
            (_, arrivals) => arrivals,
        };
        Self {
            layers: near.into_iter().chain(tables).chain(trees).chain([outer]).collect(),
            effort: Effort { arrivals, ..effort },
            span_bytes,
            races: preset == Preset::Files,
            hurries: is_own && level.hurries,
        }
    }
}
