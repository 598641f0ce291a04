//! What each preset asks of the encoder, whatever the level.

use crate::frame::Coding;
use crate::options::Preset;
use crate::parse::Arrivals;

#[derive(Clone, Copy)]
pub struct PresetRow<'a> {
    /// In place of the level's own.
    pub window_bytes: Option<u32>,
    pub max_block_log: u8,
    /// Exact layers of these sizes and one of the whole window replace the level's own finders.
    pub exact_sizes: Option<&'a [u32]>,
    /// The levels below this one keep their hash tables even so.
    pub exact_from_level: u32,
    /// If set, the trees reach only so far, and a fine far layer seeks ids in the rest of the window.
    pub ids_beyond_bytes: Option<u32>,
    /// The budgets of cells for each byte of a layer, which bound memory whatever the text. Prose takes about 42 64ths,
    /// and no text more than 192. Those of the connections are what their bounds on memory leave.
    pub inner_cells_in_64ths: u64,
    pub outer_cells_in_64ths: u64,
    /// Whether memory is to spare: for races, for tables at the roots, and for all the cells that a small layer can want.
    pub is_roomy: bool,
    /// Whether the coding's own tables are kept small for the window.
    pub has_frugal_tables: bool,
    /// How many bytes are parsed at one set of prices.
    pub span_bytes: usize,
    pub max_arrivals: Arrivals,
}

const FILES: PresetRow<'_> = PresetRow {
    window_bytes: None,
    max_block_log: 18,
    exact_sizes: None,
    exact_from_level: 3,
    ids_beyond_bytes: None,
    inner_cells_in_64ths: 64,
    outer_cells_in_64ths: 42,
    is_roomy: true,
    has_frugal_tables: false,
    span_bytes: 2048,
    max_arrivals: Arrivals::Four,
};

const MESSAGES: PresetRow<'_> = PresetRow {
    window_bytes: Some(256 << 10),
    max_block_log: 14,
    exact_sizes: Some(&[4 << 10]),
    outer_cells_in_64ths: 36,
    is_roomy: false,
    has_frugal_tables: true,
    span_bytes: 1024,
    ..FILES
};

/// Ids recur further back than a connection's trees can afford to reach.
const MESSAGES_WITH_IDS: PresetRow<'_> = PresetRow {
    window_bytes: Some(512 << 10),
    ids_beyond_bytes: Some(128 << 10),
    outer_cells_in_64ths: 48,
    ..MESSAGES
};

const COMPACT: PresetRow<'_> = PresetRow {
    window_bytes: Some(16 << 10),
    max_block_log: 12,
    exact_sizes: Some(&[1 << 10]),
    outer_cells_in_64ths: 40,
    is_roomy: false,
    span_bytes: 256,
    // Four would take it past its bound.
    max_arrivals: Arrivals::Two,
    ..FILES
};

impl<'a> PresetRow<'a> {
    pub fn of(preset: Preset, coding: Coding) -> Self {
        match preset {
            Preset::Files => FILES,
            Preset::Messages if (coding == crate::Coding::Dense) => MESSAGES_WITH_IDS,
            Preset::Messages => MESSAGES,
            Preset::Compact => COMPACT,
        }
    }

    /// A window that the caller chooses is searched in the usual way.
    pub fn with_window(self, bytes: u32) -> Self {
        Self { window_bytes: Some(bytes), ids_beyond_bytes: None, ..self }
    }

    /// A ladder asks for exact layers at every level, which never run out of cells.
    pub fn with_ladder(self, sizes: &'a [u32]) -> Self {
        let (inner_cells_in_64ths, outer_cells_in_64ths, span_bytes) = (192, 192, 1024);
        Self {
            exact_sizes: Some(sizes),
            exact_from_level: 1,
            inner_cells_in_64ths,
            outer_cells_in_64ths,
            span_bytes,
            ..self
        }
    }
}
