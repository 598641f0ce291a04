//! Turns options into a frame's header and a plan for its parser.
//!
//! `levels.rs` chooses what runs. This file scales that choice to the window: it leaves out layers that would not fit,
//! sizes the hash tables and the trees' memory, and gives the far layer whatever the other finders do not reach.

use alloc::vec::Vec;

use super::levels::{self, Buffers, DefaultWindow, DictionaryKind, Finders, Inner, Outer, Parser, Trees, Use};
use super::levels::{LEVELS, LOWEST_LADDER_LEVEL};
use crate::coding::WriterEffort;
use crate::dictionary::Dictionary;
use crate::frame::{FrameHeader, PART_SIZES, PartField};
use crate::index::{Ladder, Root, Shape};
use crate::options::{Options, Preset};
use crate::parse::{GreedySettings, LazySettings, MIN_MATCH, OptimalPlan, ParsePlan, ParserPlan};
use crate::patch::{Base, PatchPlan};
use crate::search::{AnchorSpacing, FarLayer, LayerPlan, SPARSE_FROM_BYTES, ShortShape};

/// The default size of a part. Each part starts with an empty window, so its first quarter compresses less well.
const WINDOWS_IN_A_PART: u64 = 4;
/// The cells for every 64 bytes of a sparse tree. Prose takes about 10.
const SPARSE_CELLS: u64 = 13;
/// No text needs more cells than this for every 64 bytes of an exact tree.
const WORST_CASE_CELLS: u64 = 192;
/// A tree up to this size is too small to repay a hashed root.
const MAX_BYTE_ROOT_SIZE: u32 = 256;
/// The largest root table takes 8 MiB.
const MAX_ROOT_BITS: u32 = 21;
/// With this many bits the greedy parser's two tables fit the second-level cache. Twice the size saves 1%, and takes a
/// tenth longer.
const GREEDY_TABLE_BITS: u32 = 16;
/// A ladder has many layers, and so many answers for each position of a stretch.
const LADDER_STRETCH_BYTES: usize = 1024;

/// All that an encoder needs to know of its options.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub header: FrameHeader,
    pub parse: ParsePlan,
    /// Whether the window is longer than the level's own.
    pub is_long: bool,
    pub effort: WriterEffort,
    pub patch: PatchPlan,
}

/// How far back the finders search.
#[derive(Clone, Copy)]
struct Reach {
    /// All finders but the far layer stop here.
    near_bytes: u32,
    /// The far layer stops here.
    far_bytes: u32,
    spacing: AnchorSpacing,
}

impl Plan {
    /// The plan for a stream of frames.
    pub fn of(options: &Options) -> Self {
        let (level, coding, ladder) = (options.level(), options.coding(), options.ladder.as_ref());
        let usage = match options.preset {
            Preset::Files if options.base().is_some() => Use::Patches,
            Preset::Files => Use::Files,
            Preset::Messages => Use::Messages,
            Preset::Compact => Use::Compact,
        };
        let (buffers, sizes) = (Buffers::of(usage, coding), LEVELS[level as usize - 1]);
        let (window_bytes, tree_bytes) = match options.window_bytes.map_or(buffers.default_window, DefaultWindow::Bytes)
        {
            DefaultWindow::OfLevel => (1 << sizes.window_log, None),
            DefaultWindow::Bytes(bytes) => (bytes, None),
            DefaultWindow::WithFarIds { bytes, tree_bytes } => (bytes, Some(tree_bytes)),
        };
        let header = FrameHeader {
            window_bytes,
            block_log: window_bytes.ilog2().saturating_sub(2).clamp(12, buffers.max_block_log.into()) as u8,
            coding,
            // The coding's tables need not reach as far as the ids.
            tables: coding.tables(tree_bytes.map_or(window_bytes, |bytes| 2 * bytes), buffers.has_small_tables),
            checksums: options.checksums,
            names_machines: options.filters_arm64(),
            dictionary_id: options.dictionary().map(Dictionary::id),
            base: options.base().map(Base::id),
            part: options.part_bytes.map(|bytes| {
                let part_bytes = if bytes == 0 { WINDOWS_IN_A_PART * u64::from(window_bytes) } else { bytes };
                PartField { part_bytes: part_bytes.max(*PART_SIZES.start()), number: 0 }
            }),
        };

        let row_level = ladder.map_or(level, |_| level.max(LOWEST_LADDER_LEVEL));
        let dictionary = options.dictionary().map_or(DictionaryKind::Absent, |_| DictionaryKind::Text);
        let parser = levels::parser(usage, coding, row_level, dictionary);
        let (near_bytes, spacing) = match (ladder, tree_bytes, parser) {
            (Some(_), ..) => (window_bytes, AnchorSpacing::COARSE),
            (None, Some(bytes), Parser::Optimal(..)) => (bytes, AnchorSpacing::FINE),
            (None, ..) => (window_bytes.min(1 << sizes.reach_log), AnchorSpacing::COARSE),
        };
        let reach = Reach { near_bytes, far_bytes: window_bytes, spacing };
        let mut plan = Self::new(header, usage, level, parser, reach, ladder);
        plan.parse.threads = options.threads;
        plan
    }

    /// The plan for records, whose `header` the format fixes.
    pub fn for_records(usage: Use, header: FrameHeader, level: u32, dictionary: DictionaryKind) -> Self {
        let bytes = if matches!(usage, Use::ShortRecord) { header.block_bytes() as u32 } else { header.window_bytes };
        let reach = Reach { near_bytes: bytes, far_bytes: bytes, spacing: AnchorSpacing::COARSE };
        Self::new(header, usage, level, levels::parser(usage, header.coding, level, dictionary), reach, None)
    }

    fn new(header: FrameHeader, usage: Use, level: u32, parser: Parser, reach: Reach, ladder: Option<&Ladder>) -> Self {
        let (window_bytes, window_log, sizes) =
            (header.window_bytes, header.window_bytes.ilog2(), LEVELS[level as usize - 1]);
        let buffers = Buffers::of(usage, header.coding);
        let far_layer = FarLayer::new(reach.near_bytes, reach.far_bytes, reach.spacing);
        let mut far = (reach.near_bytes < reach.far_bytes).then(|| far_layer.clone());
        let parser = match parser {
            Parser::Greedy => ParserPlan::Greedy(GreedySettings {
                table_bits: window_log.clamp(8, GREEDY_TABLE_BITS),
                is_one_block: matches!(usage, Use::ShortRecord),
            }),
            Parser::Lazy(settings, dictionary_cost) => {
                let table_bits = settings.table_bits.min(window_log.saturating_sub(buffers.bucket_bytes_log).max(8));
                ParserPlan::Lazy(LazySettings { table_bits, ..settings }, dictionary_cost)
            }
            Parser::Optimal(finders, effort, passes) => {
                let (inner, depth_cap) = (finders.inner.iter().copied(), effort.nice_length);
                ParserPlan::Optimal(match ladder {
                    // The caller has asked for exact layers, so none of them runs out of cells or skips anything.
                    Some(ladder) => {
                        let trees =
                            Trees { inner_cells: WORST_CASE_CELLS, outer_cells: WORST_CASE_CELLS, ..finders.trees };
                        let inner =
                            ladder.sizes().iter().copied().map(|size| Inner::Tree { size, min_match: MIN_MATCH });
                        let layers = layers(
                            inner,
                            Finders { outer: Outer::Tree { min_match: MIN_MATCH }, trees, ..finders },
                            window_bytes,
                            depth_cap,
                        );
                        OptimalPlan { layers, effort, passes, stretch_bytes: LADDER_STRETCH_BYTES, skips_noise: false }
                    }
                    None => {
                        if matches!(finders.outer, Outer::LargeTree { .. })
                            && reach.near_bytes > finders.trees.min_cells / 3
                        {
                            far = Some(far_layer.backing_a_tree());
                        }
                        let layers = layers(inner, finders, reach.near_bytes, depth_cap);
                        let stretch_bytes = buffers.stretch_bytes;
                        OptimalPlan { layers, effort, passes, stretch_bytes, skips_noise: finders.skips_noise }
                    }
                })
            }
        };
        Self {
            header,
            parse: ParsePlan { parser, far, window_bytes, block_bytes: header.block_bytes(), threads: 1 },
            is_long: ladder.is_none() && window_bytes > 1 << sizes.window_log,
            effort: sizes.writer_effort,
            patch: PatchPlan::new(level, reach.near_bytes),
        }
    }
}

/// The `inner` layers that fit, nearest first, and then an outer layer of `reach_bytes`.
fn layers(inner: impl Iterator<Item = Inner>, finders: Finders, reach_bytes: u32, depth_cap: u32) -> Vec<LayerPlan> {
    let (trees, reach_log) = (finders.trees, reach_bytes.ilog2());
    let shape = |size: u32, cells_in_64_bytes: u64, root: Root| {
        let floor = (3 * u64::from(size)).min(trees.min_cells.into());
        let cells = floor.max(u64::from(size) * cells_in_64_bytes / 64) + 128;
        Shape { size, depth_cap, max_cells: Some(usize::try_from(cells).unwrap_or(usize::MAX)), root }
    };
    let tree = |size: u32, cells_in_64_bytes: u64, min_match: u32, root_bits: u32| {
        let is_hashed = min_match > 1 && size > MAX_BYTE_ROOT_SIZE;
        let root = if is_hashed {
            Root::new(min_match, root_bits.min(8 * min_match).clamp(8, MAX_ROOT_BITS))
        } else {
            Root::BY_BYTE
        };
        LayerPlan::Exact(shape(size, cells_in_64_bytes, root))
    };
    let inner = inner.filter_map(|layer| match layer {
        Inner::Scan(size) => (size < reach_bytes).then_some(LayerPlan::Near { size, depth_cap }),
        Inner::Tree { size, min_match } => {
            (size < reach_bytes).then(|| tree(size, trees.inner_cells, min_match, (size.ilog2() + 1).min(16)))
        }
        Inner::Table { hashed_bytes, bits } => {
            Some(LayerPlan::Short(ShortShape { hashed_bytes, bits: bits.min(reach_log.max(8)), size: reach_bytes }))
        }
    });
    let mut layers: Vec<LayerPlan> = inner.collect();
    layers.push(match finders.outer {
        Outer::Sparse { hashed_bytes, thinning } if reach_bytes > SPARSE_FROM_BYTES => LayerPlan::Sparse {
            shape: shape(reach_bytes, SPARSE_CELLS, Root::new(hashed_bytes, reach_log - 3)),
            thinning,
        },
        Outer::Tree { min_match } | Outer::LargeTree { min_match } if layers.len() >= finders.inner.len() => {
            tree(reach_bytes, trees.outer_cells, min_match, reach_log.saturating_sub(2))
        }
        // The window is too small for a sparse tree, or for an inner layer, so this tree finds the short matches too.
        _ => tree(reach_bytes, trees.outer_cells, MIN_MATCH, reach_log),
    });
    layers
}
