//! What the encoder runs for each use, coding and level.
//!
//! [`parser`] is the table. Its rows do not overlap, so the row that matches is the whole answer, and the compiler reports
//! any combination that has no row. The constants below it spell out the names in its columns. [`Buffers`] and [`Level`]
//! hold the sizes, which depend on the use alone and on the level alone. `plan.rs` only scales a row to the window.
//!
//! The comment on a constant records how it was tuned. A value with no such record is a reasoned guess.

use crate::coding::WriterEffort;
use crate::frame::Coding;
use crate::parse::{Arrivals, DictionaryCost, Effort, LazySettings, Passes, Pruning, Slack};
use crate::search::Thinning;

/// What is being compressed.
#[derive(Clone, Copy, Debug)]
pub enum Use {
    /// `Options::new()`.
    Files,
    /// `Options::new()` with a base.
    Patches,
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
    use Use::{Compact, Files, LongRecord, Messages, Patches, ShortRecord};

    match (usage, coding, level, dictionary) {
        // The light coding is so fast that the lazy parser would take most of the time, so its level 1 is greedy. The
        // greedy parser cannot search a dictionary.
        (Files | Patches | ShortRecord | LongRecord, Light,         ..=1, Absent)              => Greedy,
        (Files | Patches | ShortRecord | LongRecord, Light,         ..=1, Text | TextAndModel) => Lazy(LAZY_1, ByDistance),
        (Files | Patches | ShortRecord | LongRecord, Plain | Dense, ..=1, _)                   => Lazy(LAZY_1, ByRank),
        (Files | Patches | ShortRecord | LongRecord, Light,         2,    _)                   => Lazy(LAZY_2, ByDistance),
        (Files | Patches | ShortRecord | LongRecord, Plain | Dense, 2,    _)                   => Lazy(LAZY_2, ByRank),

        // The dense coding's prices are slow to compute, and four arrivals gain next to nothing under them. A second pass
        // saves the light coding 0.4%.
        (Files | Patches, Light,         3,   _) => Lazy(LAZY_3, ByDistance),
        (Files | Patches, Plain | Dense, 3,   _) => Lazy(LAZY_3, ByRank),
        (Files | Patches, _,             4,   _) => Optimal(FILES_4, FASTEST,        Trials),
        (Files | Patches, _,             5,   _) => Optimal(FILES_5, FILE_FAST,      Trials),
        (Files | Patches, Plain,         6,   _) => Optimal(FILES_6, FILE_NORMAL,    Trials),
        (Files,           Light,         6,   _) => Optimal(FILES_6, NORMAL,         Trials),
        (Patches,         Light,         6,   _) => Optimal(PATCH_6, PATCH_NORMAL,   Trials),
        (Files | Patches, Dense,         6,   _) => Optimal(FILES_6, NORMAL_GAPS,    Trials),
        (Files | Patches, Plain | Light, 7,   _) => Optimal(FILES_7, THOROUGH,       Trials),
        (Files | Patches, Dense,         7,   _) => Optimal(FILES_7, THOROUGH_TWO,   Trials),
        (Files | Patches, Plain,         8,   _) => Optimal(FILES_8, THOROUGH,       Trials),
        (Files | Patches, Light,         8,   _) => Optimal(FILES_8, THOROUGH,       TrialsTwice),
        (Files | Patches, Plain,         9.., _) => Optimal(FILES_8, EXHAUSTIVE,     Trials),
        (Files | Patches, Light,         9.., _) => Optimal(FILES_8, EXHAUSTIVE,     TrialsTwice),
        (Files | Patches, Dense,         8.., _) => Optimal(FILES_8, THOROUGH_TWO,   Trials),

        (Messages | Compact, Light,         ..=1, _) => Lazy(LAZY_1,          ByDistance),
        (Messages | Compact, Plain | Dense, ..=1, _) => Lazy(LAZY_1,          ByRank),
        (Messages | Compact, Light,         2,    _) => Lazy(LAZY_MESSAGES_2, ByDistance),
        (Messages | Compact, Plain | Dense, 2,    _) => Lazy(LAZY_MESSAGES_2, ByRank),
        (Messages | Compact, Light,         3,    _) => Lazy(LAZY_MESSAGES_3, ByDistance),
        (Messages | Compact, Plain | Dense, 3,    _) => Lazy(LAZY_MESSAGES_3, ByRank),

        // A second arrival would take a dense connection twice as long, and save 0.7%.
        (Messages, Plain | Light, 4,     _) => Optimal(MESSAGES_4,     MESSAGE_FASTEST, Once),
        (Messages, Plain | Light, 5,     _) => Optimal(MESSAGES_4,     MESSAGE_FAST,    Once),
        (Messages, Plain,         6,     _) => Optimal(MESSAGES_6,     MESSAGE_NORMAL,  Once),
        (Messages, Light,         6,     _) => Optimal(MESSAGES_7,     MESSAGE_NORMAL,  Once),
        (Messages, Plain | Light, 7..=8, _) => Optimal(MESSAGES_7,     THOROUGH,        Once),
        (Messages, Plain | Light, 9..,   _) => Optimal(MESSAGES_7,     EXHAUSTIVE,      Once),
        (Messages, Dense,         4,     _) => Optimal(DENSE_4,        FASTEST_ONE,     Once),
        (Messages, Dense,         5,     _) => Optimal(DENSE_MESSAGES, FAST_ONE,        Once),
        (Messages, Dense,         6,     _) => Optimal(DENSE_MESSAGES, NORMAL_ONE,      Once),
        (Messages, Dense,         7..,   _) => Optimal(DENSE_MESSAGES, THOROUGH_TWO,    Once),

        // Four arrivals would take a compact connection past its bound on memory.
        (Compact, Plain | Light, 4,     _) => Optimal(COMPACT_4, MESSAGE_FASTEST, Once),
        (Compact, Plain | Light, 5,     _) => Optimal(COMPACT_4, MESSAGE_FAST,    Once),
        (Compact, Plain | Light, 6,     _) => Optimal(COMPACT_6, MESSAGE_NORMAL,  Once),
        (Compact, Plain | Light, 7..=8, _) => Optimal(COMPACT_6, THOROUGH_TWO,    Once),
        (Compact, Plain | Light, 9..,   _) => Optimal(COMPACT_6, EXHAUSTIVE_TWO,  Once),
        (Compact, Dense,         4,     _) => Optimal(COMPACT_4, FASTEST_ONE,     Once),
        (Compact, Dense,         5,     _) => Optimal(COMPACT_6, FAST_ONE,        Once),
        (Compact, Dense,         6,     _) => Optimal(COMPACT_6, NORMAL_ONE,      Once),
        (Compact, Dense,         7..,   _) => Optimal(COMPACT_6, THOROUGH_TWO,    Once),

        (LongRecord, Plain | Light, 3..=5, _) => Optimal(MESSAGES_7,     FAST,         Once),
        (LongRecord, Plain | Light, 6,     _) => Optimal(MESSAGES_7,     NORMAL_GAPS,  Once),
        (LongRecord, Plain | Light, 7..=8, _) => Optimal(MESSAGES_7,     THOROUGH,     Once),
        (LongRecord, Plain | Light, 9..,   _) => Optimal(MESSAGES_7,     EXHAUSTIVE,   Once),
        (LongRecord, Dense,         3..=5, _) => Optimal(DENSE_MESSAGES, FAST_ONE,     Once),
        (LongRecord, Dense,         6,     _) => Optimal(DENSE_MESSAGES, NORMAL_ONE,   Once),
        (LongRecord, Dense,         7..,   _) => Optimal(DENSE_MESSAGES, THOROUGH_TWO, Once),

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

/// With `Options::with_ladder`, lower levels use this level's row. A ladder needs the optimal parser, and its many trees
/// take so much of the time that a faster row would gain little.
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
    /// The lazy parser's table has one bucket for every 2 to this power of bytes in the window, up to its level's limit.
    pub bucket_bytes_log: u32,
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
        let with_ids = WithFarIds { bytes: 512 << 10, tree_bytes: 128 << 10 };
        let (default_window, max_block_log, stretch_bytes, bucket_bytes_log, has_small_tables) = match (usage, coding) {
            (Use::Files | Use::Patches, _)                 => (OfLevel,          18, 2048, 3, false),
            // With a quarter of the buckets the table fits the second-level cache, which makes levels 1 and 2 about a
            // fifth faster, for 0.1 to 0.5% in size.
            (Use::Messages, Coding::Plain | Coding::Light) => (Bytes(256 << 10), 14, 1024, 5, true),
            (Use::Messages, Coding::Dense)                 => (with_ids,         14, 1024, 5, true),
            (Use::Compact, _)                              => (Bytes(16 << 10),  12, 256,  3, false),
            // The format fixes a record's window, blocks and tables, so those columns do not count here.
            (Use::ShortRecord | Use::LongRecord, _)        => (OfLevel,          14, 1024, 3, true),
        };
        Self { default_window, max_block_log, stretch_bytes, bucket_bytes_log, has_small_tables }
    }
}

const LAZY_1: LazySettings =
    LazySettings { table_bits: 15, candidates: 2, reps: 2, good_length: 12, lookahead_bytes: 1, inserted_bytes: 4 };
const LAZY_2: LazySettings =
    LazySettings { table_bits: 17, candidates: 7, reps: 8, good_length: 64, lookahead_bytes: 1, inserted_bytes: 32 };
const LAZY_3: LazySettings =
    LazySettings { table_bits: 19, candidates: 7, reps: 8, good_length: 128, lookahead_bytes: 2, inserted_bytes: 128 };
/// In a message, a long match often starts just after a field that has changed. On twelve feeds and logs, looking three
/// bytes ahead in place of one saves about 2%, which pays for fewer candidates, reps and insertions, and a shorter good length.
const LAZY_MESSAGES_2: LazySettings =
    LazySettings { candidates: 5, reps: 2, good_length: 32, lookahead_bytes: 3, inserted_bytes: 8, ..LAZY_2 };
/// On the same data, looking further ahead than this makes some feeds larger again.
const LAZY_MESSAGES_3: LazySettings = LazySettings { good_length: 255, lookahead_bytes: 4, ..LAZY_2 };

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
    /// An exact suffix tree of `size` bytes.
    ///
    /// Its root is a hash table of the first `min_match` bytes, so it lists no shorter match. The table replaces the widest
    /// nodes, which are the slowest to search and to edit, and so short a match hardly ever pays from that far back.
    Tree { size: u32, min_match: u32 },
    /// A hash table of the latest occurrence of each string of `hashed_bytes`, with 2 to the power of `bits` slots.
    Table { hashed_bytes: u32, bits: u32 },
}

/// The finder that has the level's full reach.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outer {
    /// An exact suffix tree, with a root as in [`Inner::Tree`].
    Tree { min_match: u32 },
    /// The same for files. The far layer finds the long repeats that this tree loses when it runs out of cells.
    LargeTree { min_match: u32 },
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
}

const fn tree(size: u32, min_match: u32) -> Inner {
    Inner::Tree { size, min_match }
}

const FILE_TREES: Trees = Trees { inner_cells: 64, outer_cells: 42, min_cells: 1 << 17 };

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
/// On ten files of text, tables and code, inner trees from 4 to 64 KiB came within 0.3% of each other in size. A smaller one
/// is a few percent faster, but makes shorter inputs allocate the outer tree's root table. The scan saves about 0.5% on code
/// and fonts, and one of twice the size would save under 0.1% more. A minimum match of 3 in the inner tree would save about
/// 5% of the time, but the lists would then no longer be exact for every length within that tree's reach.
const FILES_6: Finders = Finders {
    inner: &[Inner::Scan(128), tree(16 << 10, 2)],
    outer: Outer::LargeTree { min_match: 4 },
    trees: FILE_TREES,
    skips_noise: true,
};
const PATCH_6: Finders = Finders { inner: &[Inner::Scan(256), tree(16 << 10, 2)], ..FILES_6 };
const FILES_7: Finders = Finders { inner: &[Inner::Scan(256), tree(32 << 10, 2)], ..FILES_6 };
const FILES_8: Finders =
    Finders { inner: &[Inner::Scan(256), tree(16 << 10, 2), tree(512 << 10, 2)], skips_noise: false, ..FILES_6 };

/// Finders with little memory, for connections and records. The outer tree has a `min_match`, and `outer_cells` for every 64
/// bytes. On a connection, those cells are what its bound on memory leaves.
const fn small(inner: &'static [Inner], min_match: u32, outer_cells: u64) -> Finders {
    let trees = Trees { inner_cells: 64, outer_cells, min_cells: 0 };
    Finders { inner, outer: Outer::Tree { min_match }, trees, skips_noise: false }
}

const MESSAGES_4: Finders = small(&[Inner::Scan(256)], 5, 34);
/// On twelve feeds and logs, these minimum matches change the size by under 0.2%, and save about a sixth of the time. The
/// light coding's literals cost more, so these would make its messages up to 3% larger.
const MESSAGES_6: Finders = small(&[tree(4 << 10, 3)], 6, 34);
const MESSAGES_7: Finders = small(&[tree(4 << 10, 2)], 4, 34);
/// The dense coding can code a match of two bytes cheaply by its rank, which the lists show as a match of four.
const DENSE_4: Finders = small(&[Inner::Scan(256)], 4, 46);
const DENSE_MESSAGES: Finders = small(&[tree(4 << 10, 2)], 4, 46);
const COMPACT_4: Finders = small(&[Inner::Scan(256)], 4, 38);
const COMPACT_6: Finders = small(&[tree(1 << 10, 2)], 3, 38);
/// A record's trees are cleared for every record, so they keep the smallest root.
const LIGHT_RECORD_3: Finders = small(&[], 1, 64);
/// Two more layers would save pages under 0.05%.
const LIGHT_RECORD_6: Finders = small(&[Inner::Scan(256), tree(16 << 10, 1)], 1, 64);
/// The dense coding names a match by its rank, so a nearer occurrence from an inner tree would hardly be cheaper.
const DENSE_RECORD: Finders = small(&[], 1, 192);

/// Pruning with a slack of so many 32nds of a bit, as a rule and deep inside a match.
///
/// On twenty files and twelve feeds, the restart slack of three bits saves 5 to 10% of the time, and makes the output up to
/// 0.5% smaller. Two bits cost a little size, and five save less time.
const fn slack(usual: u32, when_deep: u32) -> Pruning {
    Pruning {
        slack: Slack::in_32nds_of_a_bit(usual),
        slack_when_deep: Slack::in_32nds_of_a_bit(when_deep),
        restart_slack: Slack::in_32nds_of_a_bit(96),
    }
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
    pruning: slack(1, 48),
    context_lengths_from: 0,
};
/// Trying every start of a match, with the larger scan of [`PATCH_6`], makes the patch of a shared library up to 0.8% smaller.
const PATCH_NORMAL: Effort =
    Effort { pruning: Pruning { restart_slack: Slack::UNLIMITED, ..NORMAL.pruning }, ..NORMAL };
/// Under the dense coding and on short messages, the second arrival hardly ever wins except by resuming its match.
const NORMAL_GAPS: Effort = Effort { max_gap_bytes: Some(4), ..NORMAL };
const NORMAL_ONE: Effort = Effort { arrivals: Arrivals::One, ..NORMAL };
/// On the same ten files, following the second arrival only across short gaps keeps five sixths of its gain.
const FAST: Effort = Effort { reps: 4, lookahead_bytes: 8, pruning: slack(24, 48), ..NORMAL_GAPS };
const FAST_ONE: Effort = Effort { arrivals: Arrivals::One, ..FAST };
const FASTEST: Effort =
    Effort { max_gap_bytes: Some(2), nice_length: 64, lookahead_bytes: 2, pruning: slack(128, 160), ..FAST };
const FASTEST_ONE: Effort = Effort { arrivals: Arrivals::One, lookahead_bytes: 8, ..FASTEST };
/// On fourteen assorted files, this pruning costs the default level 0.15%, and saves a few percent of its time.
const FILE_NORMAL: Effort = Effort { pruning: slack(24, 96), ..NORMAL };
/// On the same files, this costs level 5 about 0.2%, and saves a few percent of its time.
const FILE_FAST: Effort = Effort { pruning: slack(48, 96), ..FAST };
/// On twelve feeds and logs, a nice length of 128 and this pruning cost about 0.2% together. A nice length of 64 costs 0.6%.
const MESSAGE_NORMAL: Effort = Effort { nice_length: 128, pruning: slack(24, 64), ..NORMAL_GAPS };
const MESSAGE_FAST: Effort = Effort { nice_length: 96, pruning: slack(48, 96), ..FAST };
const MESSAGE_FASTEST: Effort = Effort { max_gap_bytes: Some(1), lookahead_bytes: 8, ..FASTEST };
const THOROUGH: Effort = Effort { arrivals: Arrivals::Four, second_choices: true, lookahead_bytes: 16, ..NORMAL };
const THOROUGH_TWO: Effort = Effort { arrivals: Arrivals::Two, ..THOROUGH };
/// On twelve feeds and logs, a restart slack of five bits in place of three saves about 0.25%.
const EXHAUSTIVE: Effort = Effort {
    lookahead_bytes: 32,
    pruning: Pruning { slack: Slack::NONE, restart_slack: Slack::in_32nds_of_a_bit(160), ..NORMAL.pruning },
    ..THOROUGH
};
const EXHAUSTIVE_TWO: Effort = Effort { arrivals: Arrivals::Two, ..EXHAUSTIVE };
/// Under a trained model most bytes are cheap, so matches are tried only where a byte is expensive.
const TRAINED: Effort =
    Effort { nice_length: 128, lookahead_bytes: 4, pruning: slack(256, 256), context_lengths_from: 12, ..FAST_ONE };
