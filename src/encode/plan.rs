//! What options come to: a frame's header, and the work of its parser.

use alloc::vec::Vec;

use super::levels::{CAREFUL, Finding, GREEDY, LEVELS, Outer, QUICK, SECOND_PASS_LEVEL, Table, TreeLevel, WIDE};
use super::presets::PresetRow;
use crate::coding::WriterEffort;
use crate::dictionary::Dictionary;
use crate::frame::{FrameHeader, PART_SIZES, PartField};
use crate::index::{Root, Shape};
use crate::options::Options;
use crate::parse::{Arrivals, Effort, MIN_MATCH, Method, ParsePlan, TreePlan};
use crate::patch::{Base, PatchPlan};
use crate::search::{AnchorSpacing, FarLayer, HashShape, LayerPlan, SPARSE_FROM_BYTES, ShortShape};

/// By default. Each part refills its window, so the first is coded with half of one on average.
const WINDOWS_IN_A_PART: u64 = 4;
/// Prose takes about 10 64ths of a cell for each byte of a sparse layer.
const SPARSE_CELLS_IN_64THS: u64 = 13;
/// An inner layer up to this size keeps no tree.
const MAX_NEAR_SIZE: u32 = 256;
/// Where memory is not the point, a layer may have this many cells, or all that it could want if that is fewer.
const UNBUDGETED_CELLS: u32 = 1 << 17;
/// The least level whose layers and effort serve a preset or a ladder: with exact layers, less effort saves no time.
const LEAST_EXACT_LEVEL: u32 = 5;

/// Beyond the inner layers a shorter match costs more than its literals, and a root of these many bytes saves a fifth
/// of the time on binary data.
const OUTER_ROOT_BYTES: u32 = 4;

#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub header: FrameHeader,
    pub parse: ParsePlan,
    /// Whether the window is longer than the level's own.
    pub is_long: bool,
    pub effort: WriterEffort,
    pub patch: PatchPlan,
}

impl Plan {
    pub fn of(options: &Options) -> Self {
        let (level, coding) = (options.level(), options.coding());
        let preset = PresetRow::of(options.preset, coding);
        let preset = options.window_bytes.map_or(preset, |bytes| preset.with_window(bytes));
        let preset = options.ladder.as_ref().map_or(preset, |ladder| preset.with_ladder(ladder.sizes()));

        let level_bytes = 1 << LEVELS[level as usize - 1].window_log;
        let window_bytes = preset.window_bytes.unwrap_or(level_bytes);
        // The coding's tables need not reach the ids.
        let tables_bytes = preset.ids_beyond_bytes.map_or(window_bytes, |bytes| 2 * bytes);
        let header = FrameHeader {
            window_bytes,
            block_log: window_bytes.ilog2().saturating_sub(2).clamp(12, preset.max_block_log.into()) as u8,
            coding,
            tables: coding.tables(tables_bytes, preset.has_frugal_tables),
            checksums: options.checksums,
            names_machines: options.filters_arm64(),
            dictionary_id: options.dictionary().map(Dictionary::id),
            base: options.base().map(Base::id),
            part: options.part_bytes.map(|bytes| {
                let part_bytes = if bytes == 0 { WINDOWS_IN_A_PART * u64::from(window_bytes) } else { bytes };
                PartField { part_bytes: part_bytes.max(*PART_SIZES.start()), number: 0 }
            }),
        };

        let is_exact = preset.exact_sizes.is_some() && level >= preset.exact_from_level;
        let finding = &LEVELS[if is_exact { level.max(LEAST_EXACT_LEVEL) } else { level } as usize - 1].finding;
        // How far the other layers reach. The far layer serves the rest, and a ladder leaves it none.
        let (near_bytes, spacing) = match (finding, preset.ids_beyond_bytes) {
            _ if options.ladder.is_some() => (window_bytes, AnchorSpacing::COARSE),
            (Finding::Tree(_), Some(bytes)) => (bytes, AnchorSpacing::FINE),
            (Finding::Tree(TreeLevel { outer: Outer::Exact { size_log }, .. }), _) => {
                (window_bytes.min(1 << size_log), AnchorSpacing::COARSE)
            }
            _ => (window_bytes.min(level_bytes), AnchorSpacing::COARSE),
        };
        let far = FarLayer::new(near_bytes, window_bytes, spacing);
        let may_forget = matches!(finding, Finding::Tree(TreeLevel { outer: Outer::Exact { .. }, .. }))
            && near_bytes > UNBUDGETED_CELLS / 3;
        let far = if may_forget && !is_exact {
            Some(far.backing_a_tree())
        } else {
            (near_bytes < window_bytes).then_some(far)
        };
        let has_fixed_codes = (coding == crate::Coding::Light) && preset.is_roomy;
        let parses_twice = has_fixed_codes && level >= SECOND_PASS_LEVEL;
        let method = match *finding {
            Finding::Hash(_) if level == 1 && has_fixed_codes && options.dictionary().is_none() => {
                Method::Hash(HashShape { bucket_bits: window_bytes.ilog2().clamp(8, GREEDY.bucket_bits), ..GREEDY })
            }
            Finding::Hash(shape) => {
                let bucket_bits = shape.bucket_bits.min(window_bytes.ilog2().saturating_sub(3).max(8));
                Method::Hash(HashShape { bucket_bits, has_ranks: (coding == crate::Coding::Dense), ..shape })
            }
            Finding::Tree(level) => Method::Tree(TreePlan {
                layers: layers(preset, level, near_bytes, effort(preset, level, header).nice_length),
                effort: effort(preset, level, header),
                span_bytes: preset.span_bytes,
                races: preset.is_roomy,
                hurries: level.hurries && preset.exact_sizes.is_none(),
                parses_twice,
            }),
        };
        let parse =
            ParsePlan { method, far, window_bytes, block_bytes: header.block_bytes(), threads: options.threads };
        let effort = if level == 1 { WriterEffort::Fast } else { WriterEffort::Thorough };
        let patch = PatchPlan::new(level, near_bytes);
        Self { header, parse, patch, is_long: options.ladder.is_none() && window_bytes > level_bytes, effort }
    }

    pub fn races(&self) -> bool {
        matches!(&self.parse.method, Method::Tree(tree) if tree.races)
    }
}

fn effort(preset: PresetRow<'_>, level: TreeLevel, header: FrameHeader) -> Effort {
    let is_slow = (header.coding == crate::Coding::Dense);
    let effort = match level.effort {
        // Under such prices, four arrivals gain next to nothing over two.
        Effort { arrivals: Arrivals::Four, .. } if is_slow => WIDE,
        // A second would take a dense connection twice as long, and save 0.7%.
        effort @ Effort { second_choices: false, .. } if is_slow && !preset.is_roomy => {
            Effort { arrivals: Arrivals::One, ..effort }
        }
        // Under slow prices and on short messages, the other arrivals hardly ever win but by a repeat.
        CAREFUL if is_slow || !preset.is_roomy => Effort { gap_bytes: QUICK.gap_bytes, ..CAREFUL },
        effort => effort,
    };
    Effort { arrivals: effort.arrivals.min(preset.max_arrivals), ..effort }
}

/// Innermost first, up to one of `window_bytes`.
fn layers(preset: PresetRow<'_>, level: TreeLevel, window_bytes: u32, depth_cap: u32) -> Vec<LayerPlan> {
    let shape = |size: u32, cells_in_64ths: u64, root: Root| {
        let floor = if preset.is_roomy { (3 * u64::from(size)).min(UNBUDGETED_CELLS.into()) } else { 0 };
        let cells = floor.max(u64::from(size) * cells_in_64ths / 64) + 128;
        Shape { size, depth_cap, max_cells: Some(usize::try_from(cells).unwrap_or(usize::MAX)), root }
    };
    // A root of pairs misses no match that can be coded.
    let exact = |size: u32, cells_in_64ths: u64| {
        let has_pairs = preset.is_roomy && size > MAX_NEAR_SIZE;
        LayerPlan::Exact(shape(
            size,
            cells_in_64ths,
            if has_pairs { Root::new(MIN_MATCH, size.ilog2().min(16)) } else { Root::BY_BYTE },
        ))
    };
    let (inner, outer) =
        (|size| exact(size, preset.inner_cells_in_64ths), exact(window_bytes, preset.outer_cells_in_64ths));
    if let Some(sizes) = preset.exact_sizes {
        return sizes.iter().copied().filter(|&size| size < window_bytes).map(inner).chain([outer]).collect();
    }
    let sizes = level.inner_logs.iter().map(|log| 1 << log).filter(|&size| size < window_bytes);
    let (near, trees): (Vec<u32>, Vec<u32>) = sizes.partition(|&size| size <= MAX_NEAR_SIZE);
    let window_log = window_bytes.ilog2();
    let tables = level.tables.iter().map(|&Table { hashed_bytes, bits }| {
        LayerPlan::Short(ShortShape { hashed_bytes, bits: bits.min(window_log.max(8)), size: window_bytes })
    });
    let outer = match level.outer {
        Outer::Sparse { hashed_bytes, thinning } if window_bytes > SPARSE_FROM_BYTES => LayerPlan::Sparse {
            shape: shape(window_bytes, SPARSE_CELLS_IN_64THS, Root::new(hashed_bytes, window_log - 3)),
            thinning,
        },
        _ if trees.is_empty() => outer,
        _ => LayerPlan::Exact(shape(
            window_bytes,
            preset.outer_cells_in_64ths,
            Root::new(OUTER_ROOT_BYTES, (window_log - 2).min(21)),
        )),
    };
    let near = near.into_iter().map(|size| LayerPlan::Near { size, depth_cap });
    near.chain(tables).chain(trees.into_iter().map(inner)).chain([outer]).collect()
}
