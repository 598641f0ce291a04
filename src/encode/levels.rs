//! What the encoder runs for each use, coding and level.
//!
//! [`parser`] is the table. Its rows do not overlap, so the row that matches is the whole answer, and the compiler reports
//! any combination that has no row. The constants below it spell out the names in its columns. [`Buffers`] and [`Level`]
//! hold the sizes, which depend on the use alone and on the level alone. `plan.rs` only scales a row to the window.
//!
//! The comment on a constant records how it was tuned. A value with no such record is a reasoned guess.

use crate::coding::WriterEffort;
use crate::frame::Coding;
use crate::parse::{Arrivals, DictionaryCost, Effort, LazySettings, Passes, Price, Pruning};
use crate::search::Thinning;

/// What is being compressed.
#[derive(Clone, Copy, Debug)]
pub enum Use {
    /// `Options::new()`.
    Files,
    /// A connection with `Options::messages()`.
    Messages,
    /// A connection with `Options::compact()`.
    Compact,
    /// A record that fits one block, which is then sent without a block header.
    ShortRecord,
    /// A record of several blocks.
    LongRecord,
}

/// What the encoder's dictionary holds.
#[derive(Clone, Copy, Debug)]
pub enum DictionaryKind {
    Absent,
    /// Text to match against, but no model for the dense coding.
    Text,
    /// Text, and a trained model for the dense coding.
    TextAndModel,
}

/// One row of the table: a parser and its settings.
#[derive(Clone, Copy)]
pub enum Parser {
    Greedy,
    Lazy(LazySettings, DictionaryCost),
    Optimal(Finders, Effort, Passes),
}

/// The table. `level` is from 1 to 9.
#[rustfmt::skip]
pub fn parser(usage: Use, coding: Coding, level: u32, dictionary: DictionaryKind) -> Parser {
    use Coding::{Dense, Light, Plain};
    use DictionaryCost::{ByDistance, ByRank};
    use DictionaryKind::{Absent, Text, TextAndModel};
    use Parser::{Greedy, Lazy, Optimal};
    use Passes::{Once, Trials, TrialsTwice, Twice};
    use Use::{Compact, Files, LongRecord, Messages, ShortRecord};

    match (usage, coding, level, dictionary) {
        // The light coding is so fast that the lazy parser would take most of the time, so its level 1 is greedy. The
        // greedy parser cannot search a dictionary.
        (Files | ShortRecord | LongRecord, Light, ..=1, Absent)              => Greedy,
        (Files | ShortRecord | LongRecord, Light, ..=1, Text | TextAndModel) => Lazy(LAZY_1, ByDistance),
        (Messages | Compact,               Light, ..=1, _)                   => Lazy(LAZY_1, ByDistance),
        (_,                        Plain | Dense, ..=1, _)                   => Lazy(LAZY_1, ByRank),
        (_,                                Light, 2,    _)                   => Lazy(LAZY_2, ByDistance),
        (_,                        Plain | Dense, 2,    _)                   => Lazy(LAZY_2, ByRank),

        // The dense coding's prices are slow to compute, and four arrivals gain next to nothing under them. A second pass
        // saves the light coding 0.4%.
        (Files, Light,         3,   _) => Lazy(LAZY_3, ByDistance),
        (Files, Plain | Dense, 3,   _) => Lazy(LAZY_3, ByRank),
        (Files, _,             4,   _) => Optimal(FILES_4, FASTEST,        Trials),
        (Files, _,             5,   _) => Optimal(FILES_5, FAST,           Trials),
        (Files, Plain | Light, 6,   _) => Optimal(FILES_6, NORMAL,         Trials),
        (Files, Dense,         6,   _) => Optimal(FILES_6, NORMAL_GAPS,    Trials),
        (Files, Plain | Light, 7,   _) => Optimal(FILES_7, THOROUGH,       Trials),
        (Files, Dense,         7,   _) => Optimal(FILES_7, THOROUGH_TWO,   Trials),
        (Files, Plain,         8,   _) => Optimal(FILES_8, THOROUGH,       Trials),
        (Files, Light,         8,   _) => Optimal(FILES_8, THOROUGH,       TrialsTwice),
        (Files, Plain,         9.., _) => Optimal(FILES_8, EXHAUSTIVE,     Trials),
        (Files, Light,         9.., _) => Optimal(FILES_8, EXHAUSTIVE,     TrialsTwice),
        (Files, Dense,         8.., _) => Optimal(FILES_8, THOROUGH_TWO,   Trials),

        // A second arrival would take a dense connection twice as long, and save 0.7%.
        (Messages | LongRecord, Plain | Light, 3..=5, _) => Optimal(MESSAGES,       FAST,         Once),
        (Messages | LongRecord, Plain | Light, 6,     _) => Optimal(MESSAGES,       NORMAL_GAPS,  Once),
        (Messages | LongRecord, Plain | Light, 7..=8, _) => Optimal(MESSAGES,       THOROUGH,     Once),
        (Messages | LongRecord, Plain | Light, 9..,   _) => Optimal(MESSAGES,       EXHAUSTIVE,   Once),
        (Messages | LongRecord, Dense,         3..=5, _) => Optimal(DENSE_MESSAGES, FAST_ONE,     Once),
        (Messages | LongRecord, Dense,         6,     _) => Optimal(DENSE_MESSAGES, NORMAL_ONE,   Once),
        (Messages | LongRecord, Dense,         7..,   _) => Optimal(DENSE_MESSAGES, THOROUGH_TWO, Once),

        // Four arrivals would take a compact connection past its bound on memory.
        (Compact, Plain | Light, 3..=5, _) => Optimal(COMPACT, FAST,           Once),
        (Compact, Plain | Light, 6,     _) => Optimal(COMPACT, NORMAL_GAPS,    Once),
        (Compact, Plain | Light, 7..=8, _) => Optimal(COMPACT, THOROUGH_TWO,   Once),
        (Compact, Plain | Light, 9..,   _) => Optimal(COMPACT, EXHAUSTIVE_TWO, Once),
        (Compact, Dense,         3..=5, _) => Optimal(COMPACT, FAST_ONE,       Once),
        (Compact, Dense,         6,     _) => Optimal(COMPACT, NORMAL_ONE,     Once),
        (Compact, Dense,         7..,   _) => Optimal(COMPACT, THOROUGH_TWO,   Once),

        // The plain coding has no records. A second pass saves a light record 1%.
        (ShortRecord, Plain | Light, 3..=4, _)             => Optimal(LIGHT_RECORD_3, FAST,         Once),
        (ShortRecord, Plain | Light, 5,     _)             => Optimal(LIGHT_RECORD_3, FAST,         Twice),
        (ShortRecord, Plain | Light, 6,     _)             => Optimal(LIGHT_RECORD_6, NORMAL_GAPS,  Twice),
        (ShortRecord, Plain | Light, 7..=8, _)             => Optimal(LIGHT_RECORD_6, THOROUGH,     Twice),
        (ShortRecord, Plain | Light, 9..,   _)             => Optimal(LIGHT_RECORD_6, EXHAUSTIVE,   Twice),
        (ShortRecord, Dense,         3..=5, Absent | Text) => Optimal(DENSE_RECORD,   FAST_ONE,     Once),
        (ShortRecord, Dense,         6,     Absent | Text) => Optimal(DENSE_RECORD,   NORMAL_ONE,   Once),
        (ShortRecord, Dense,         3..=6, TextAndModel)  => Optimal(DENSE_RECORD,   TRAINED,      Once),
        (ShortRecord, Dense,         7..,   _)             => Optimal(DENSE_RECORD,   THOROUGH_TWO, Once),
    }
}

/// The lowest level whose row has the optimal parser and exact layers' effort for every use. `Options::with_ladder` gives
/// the levels below it this level's row, since a ladder's many trees take most of the time anyway.
pub const LOWEST_LADDER_LEVEL: u32 = 5;

/// What depends on the level alone.
#[derive(Clone, Copy)]
pub struct Level {
    /// The default window for files is 2 to this power.
    pub window_log: u32,
    /// The match finders reach at most 2 to this power. The far layer searches the rest of the window.
    pub reach_log: u32,
    pub writer_effort: WriterEffort,
}

/// Level 6's outer tree is the largest that fits 128 MiB, and level 7's the largest that fits 256 MiB.
pub const LEVELS: [Level; 9] = [
    Level { window_log: 22, reach_log: 22, writer_effort: WriterEffort::Fast },
    Level { window_log: 22, reach_log: 22, writer_effort: WriterEffort::Thorough },
    Level { window_log: 22, reach_log: 22, writer_effort: WriterEffort::Thorough },
    Level { window_log: 22, reach_log: 22, writer_effort: WriterEffort::Thorough },
    Level { window_log: 23, reach_log: 23, writer_effort: WriterEffort::Thorough },
    Level { window_log: 23, reach_log: 22, writer_effort: WriterEffort::Thorough },
    Level { window_log: 24, reach_log: 23, writer_effort: WriterEffort::Thorough },
    Level { window_log: 24, reach_log: 24, writer_effort: WriterEffort::Thorough },
    Level { window_log: 25, reach_log: 25, writer_effort: WriterEffort::Thorough },
];

/// The sizes that depend on the use.
#[derive(Clone, Copy)]
pub struct Buffers {
    pub default_window: DefaultWindow,
    pub max_block_log: u8,
    /// How many bytes the optimal parser prices at once.
    pub stretch_bytes: usize,
    /// Whether the dense coding's tables are kept small for the window.
    pub has_small_tables: bool,
}

/// The window of a stream whose options do not set one.
#[derive(Clone, Copy)]
pub enum DefaultWindow {
    OfLevel,
    Bytes(u32),
    /// The trees cover only `tree_bytes`, and a finely spaced far layer finds ids and hashes in the rest of the window.
    WithFarIds {
        bytes: u32,
        tree_bytes: u32,
    },
}

impl Buffers {
    #[rustfmt::skip]
    pub fn of(usage: Use, coding: Coding) -> Self {
        use DefaultWindow::{Bytes, OfLevel, WithFarIds};
        let (default_window, max_block_log, stretch_bytes, has_small_tables) = match (usage, coding) {
            (Use::Files, _)                                => (OfLevel, 18, 2048, false),
            (Use::Messages, Coding::Plain | Coding::Light) => (Bytes(256 << 10), 14, 1024, true),
            (Use::Messages, Coding::Dense) => (WithFarIds { bytes: 512 << 10, tree_bytes: 128 << 10 }, 14, 1024, true),
            (Use::Compact, _)                              => (Bytes(16 << 10), 12, 256, false),
            // The format fixes a record's window, blocks and tables, so only the stretch counts.
            (Use::ShortRecord | Use::LongRecord, _)        => (OfLevel, 14, 1024, true),
        };
        Self { default_window, max_block_log, stretch_bytes, has_small_tables }
    }
}

const LAZY_1: LazySettings =
    LazySettings { table_bits: 15, candidates: 2, reps: 2, good_length: 12, lookahead_bytes: 1, inserted_bytes: 4 };
const LAZY_2: LazySettings =
    LazySettings { table_bits: 17, candidates: 7, reps: 8, good_length: 64, lookahead_bytes: 1, inserted_bytes: 32 };
const LAZY_3: LazySettings =
    LazySettings { table_bits: 19, candidates: 7, reps: 8, good_length: 128, lookahead_bytes: 2, inserted_bytes: 128 };

/// The match finders of the optimal parser. `docs/design.md` says what each kind is for.
#[derive(Clone, Copy)]
pub struct Finders {
    /// Nearest first. A scan or a tree that would cover the whole window is left out.
    pub inner: &'static [Inner],
    pub outer: Outer,
    pub trees: Trees,
    /// Whether a block that looks incompressible is searched only for long repeats.
    pub skips_noise: bool,
}

#[derive(Clone, Copy)]
pub enum Inner {
    /// An exact scan of this many bytes.
    Scan(u32),
    /// An exact suffix tree of this many bytes.
    Tree(u32),
    /// A hash table of the latest occurrence of each string of `hashed_bytes`, with 2 to the power of `bits` slots.
    Table { hashed_bytes: u32, bits: u32 },
}

/// The finder that has the level's full reach.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outer {
    /// An exact suffix tree.
    Tree,
    /// An exact suffix tree for files. It leaves matches of under four bytes to the inner tree, since from further back
    /// they cost more than their literals. That saves a fifth of the time on binary data. The far layer finds the long
    /// repeats that this tree loses when it runs out of cells.
    LargeTree,
    /// A suffix tree of some suffixes only, which finds no match shorter than `hashed_bytes`.
    Sparse { hashed_bytes: u32, thinning: Thinning },
}

/// The memory of the exact trees. A tree that runs out of cells drops its oldest suffixes early.
#[derive(Clone, Copy)]
pub struct Trees {
    /// The cells for every 64 bytes of an inner tree, and of the outer one. Prose takes about 42, and no text over 192.
    pub inner_cells: u64,
    pub outer_cells: u64,
    /// A small tree gets up to this many cells in any case.
    pub min_cells: u32,
    /// Whether the root is a table of pairs of bytes, which is faster but takes up to 256 KiB.
    pub has_pair_roots: bool,
}

const FILE_TREES: Trees = Trees { inner_cells: 64, outer_cells: 42, min_cells: 1 << 17, has_pair_roots: true };

const FILES_4: Finders = Finders {
    inner: &[Inner::Table { hashed_bytes: 6, bits: 20 }],
    outer: Outer::Sparse { hashed_bytes: 5, thinning: Thinning(1) },
    ..FILES_6
};
const FILES_5: Finders = Finders {
    inner: &[Inner::Scan(128), Inner::Table { hashed_bytes: 4, bits: 18 }, Inner::Table { hashed_bytes: 7, bits: 20 }],
    outer: Outer::Sparse { hashed_bytes: 8, thinning: Thinning(0) },
    ..FILES_6
};
/// On ten files of text, tables and code, inner trees from 4 to 64 KiB came within 0.3% of each other in size. The scan
/// saves about 0.5% on code and fonts.
const FILES_6: Finders = Finders {
    inner: &[Inner::Scan(256), Inner::Tree(16 << 10)],
    outer: Outer::LargeTree,
    trees: FILE_TREES,
    skips_noise: true,
};
const FILES_7: Finders = Finders { inner: &[Inner::Scan(256), Inner::Tree(32 << 10)], ..FILES_6 };
const FILES_8: Finders = Finders {
    inner: &[Inner::Scan(256), Inner::Tree(16 << 10), Inner::Tree(512 << 10)],
    skips_noise: false,
    ..FILES_6
};

/// A connection's outer tree gets the cells that its bound on memory leaves.
const fn small(inner: &'static [Inner], outer_cells: u64) -> Finders {
    let trees = Trees { inner_cells: 64, outer_cells, min_cells: 0, has_pair_roots: false };
    Finders { inner, outer: Outer::Tree, trees, skips_noise: false }
}

const MESSAGES: Finders = small(&[Inner::Tree(4 << 10)], 36);
const DENSE_MESSAGES: Finders = small(&[Inner::Tree(4 << 10)], 48);
const COMPACT: Finders = small(&[Inner::Tree(1 << 10)], 40);
const LIGHT_RECORD_3: Finders = small(&[], 64);
/// Two more layers would save pages under 0.05%.
const LIGHT_RECORD_6: Finders = small(&[Inner::Scan(256), Inner::Tree(16 << 10)], 64);
/// The dense coding names a match by its rank, so a nearer occurrence from an inner tree would hardly be cheaper.
const DENSE_RECORD: Finders = small(&[], 192);

const fn pruning(slack: Option<Price>) -> Pruning {
    Pruning { slack, slack_when_deep: Some(Price::in_32nds(48)) }
}

/// Found by changing one field at a time, on the start of ten files of text, tables and code. One arrival is 3% larger, and
/// four are 0.7% smaller. Second choices gain next to nothing. A nice length of 64 costs repetitive text 6%, and a
/// lookahead of 8 costs an image 5%.
const NORMAL: Effort = Effort {
    arrivals: Arrivals::Two,
    max_gap_bytes: None,
    second_choices: false,
    reps: 8,
    nice_length: 255,
    lookahead_bytes: 12,
    pruning: pruning(Some(Price::in_32nds(1))),
    context_lengths_from: 0,
};
/// Under the dense coding and on short messages, the second arrival hardly ever wins except by resuming its match.
const NORMAL_GAPS: Effort = Effort { max_gap_bytes: Some(4), ..NORMAL };
const NORMAL_ONE: Effort = Effort { arrivals: Arrivals::One, ..NORMAL };
/// On the same ten files, following the second arrival only across short gaps keeps five sixths of its gain.
const FAST: Effort = Effort { reps: 4, lookahead_bytes: 8, pruning: pruning(Some(Price::in_32nds(24))), ..NORMAL_GAPS };
const FAST_ONE: Effort = Effort { arrivals: Arrivals::One, ..FAST };
const FASTEST: Effort = Effort {
    max_gap_bytes: Some(2),
    nice_length: 64,
    lookahead_bytes: 2,
    pruning: Pruning { slack: Some(Price::bits(4)), slack_when_deep: Some(Price::bits(5)) },
    ..FAST
};
const THOROUGH: Effort = Effort { arrivals: Arrivals::Four, second_choices: true, lookahead_bytes: 16, ..NORMAL };
const THOROUGH_TWO: Effort = Effort { arrivals: Arrivals::Two, ..THOROUGH };
const EXHAUSTIVE: Effort = Effort { lookahead_bytes: 32, pruning: pruning(None), ..THOROUGH };
const EXHAUSTIVE_TWO: Effort = Effort { arrivals: Arrivals::Two, ..EXHAUSTIVE };
/// Under a trained model most bytes are cheap, so matches are tried only where a byte is expensive.
const TRAINED: Effort = Effort {
    nice_length: 128,
    lookahead_bytes: 4,
    pruning: Pruning { slack: Some(Price::bits(8)), slack_when_deep: Some(Price::bits(8)) },
    context_lengths_from: 12,
    ..FAST_ONE
};
