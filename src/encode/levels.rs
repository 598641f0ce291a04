//! What each level asks of the encoder. `presets.rs` has what the presets change, and `plan.rs` puts the two together.

use crate::parse::{Arrivals, Effort, Price, Pruning};
use crate::search::{HashShape, Thinning};

pub struct Level {
    pub window_log: u32,
    pub finding: Finding,
}

pub enum Finding {
    Hash(HashShape),
    Tree(TreeLevel),
}

#[derive(Clone, Copy)]
pub struct TreeLevel {
    /// The sizes of the exact layers inside the outermost, as powers of 2.
    pub inner_logs: &'static [u32],
    /// The tables of latest occurrences, shortest strings first.
    pub tables: &'static [Table],
    pub outer: Outer,
    pub effort: Effort,
    /// Whether a block of a file that looks like noise is searched only for repeats.
    pub hurries: bool,
}

#[derive(Clone, Copy)]
pub struct Table {
    pub hashed_bytes: u32,
    pub bits: u32,
}

/// The outermost tree.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outer {
    /// Matches shorter than `hashed_bytes` are left to the tables.
    Sparse { hashed_bytes: u32, thinning: Thinning },
    /// The far layer serves the rest of the window.
    Exact { size_log: u32 },
}

const fn pruning(slack: Option<Price>) -> Pruning {
    Pruning { slack, slack_when_deep: Some(Price::in_32nds(48)) }
}

/// Found by changing one field at a time, on the start of ten files of text, tables and code. One arrival is 3% larger, four
/// are 0.7% smaller, second choices gain next to nothing, a nice length of 64 costs repetitive text 6%, and a
/// lookahead of 8 costs an image 5%.
pub const CAREFUL: Effort = Effort {
    arrivals: Arrivals::Two,
    gap_bytes: None,
    second_choices: false,
    repeats: 8,
    nice_length: 255,
    lookahead_bytes: 12,
    pruning: pruning(Some(Price::in_32nds(1))),
    own_lengths_from: 0,
};
/// On the same files, following the second arrival only before a repeat keeps five sixths of its gain.
pub const QUICK: Effort = Effort {
    gap_bytes: Some(4),
    repeats: 4,
    lookahead_bytes: 8,
    pruning: pruning(Some(Price::in_32nds(24))),
    ..CAREFUL
};
const HASTY: Effort = Effort {
    gap_bytes: Some(2),
    nice_length: 64,
    lookahead_bytes: 2,
    pruning: Pruning { slack: Some(Price::bits(4)), slack_when_deep: Some(Price::bits(5)) },
    ..QUICK
};
pub const WIDE: Effort = Effort { second_choices: true, lookahead_bytes: 16, ..CAREFUL };
const THOROUGH: Effort = Effort { arrivals: Arrivals::Four, ..WIDE };
/// Under a trained model most bytes are cheap, so matches are tried only where a byte is not.
pub const TRAINED: Effort = Effort {
    arrivals: Arrivals::One,
    nice_length: 128,
    lookahead_bytes: 4,
    pruning: Pruning { slack: Some(Price::bits(8)), slack_when_deep: Some(Price::bits(8)) },
    own_lengths_from: 12,
    ..QUICK
};

/// Level 6's outer tree is the largest that fits 128 MiB, and level 7's 256 MiB. Inner trees from 4 to 64 KiB came within
/// 0.3% of each other on those files, and the scan of 256 bytes saves code and fonts about 0.5%.
pub const LEVELS: [Level; 9] = [
    Level {
        window_log: 22,
        finding: Finding::Hash(HashShape {
            is_greedy: false,
            is_alone: false,
            has_ranks: true,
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
        finding: Finding::Hash(HashShape {
            is_greedy: false,
            is_alone: false,
            has_ranks: true,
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
        finding: Finding::Hash(HashShape {
            is_greedy: false,
            is_alone: false,
            has_ranks: true,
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
        finding: Finding::Tree(TreeLevel {
            inner_logs: &[],
            tables: &[Table { hashed_bytes: 6, bits: 20 }],
            outer: Outer::Sparse { hashed_bytes: 5, thinning: Thinning(1) },
            effort: HASTY,
            hurries: true,
        }),
    },
    Level {
        window_log: 23,
        finding: Finding::Tree(TreeLevel {
            inner_logs: &[7],
            tables: &[Table { hashed_bytes: 4, bits: 18 }, Table { hashed_bytes: 7, bits: 20 }],
            outer: Outer::Sparse { hashed_bytes: 8, thinning: Thinning(0) },
            effort: QUICK,
            hurries: true,
        }),
    },
    Level {
        window_log: 23,
        finding: Finding::Tree(TreeLevel {
            inner_logs: &[8, 14],
            tables: &[],
            outer: Outer::Exact { size_log: 22 },
            effort: CAREFUL,
            hurries: true,
        }),
    },
    Level {
        window_log: 24,
        finding: Finding::Tree(TreeLevel {
            inner_logs: &[8, 15],
            tables: &[],
            outer: Outer::Exact { size_log: 23 },
            effort: THOROUGH,
            hurries: true,
        }),
    },
    Level {
        window_log: 24,
        finding: Finding::Tree(TreeLevel {
            inner_logs: &[8, 14, 19],
            tables: &[],
            outer: Outer::Exact { size_log: 24 },
            effort: THOROUGH,
            hurries: false,
        }),
    },
    Level {
        window_log: 25,
        finding: Finding::Tree(TreeLevel {
            inner_logs: &[8, 14, 19],
            tables: &[],
            outer: Outer::Exact { size_log: 25 },
            effort: Effort { lookahead_bytes: 32, pruning: pruning(None), ..THOROUGH },
            hurries: false,
        }),
    },
];

/// A coding with fixed codes takes less time than level 1's parser, so on files it has this one instead. Together its
/// tables fit the middle cache. Twice the size saves 1%, and takes a tenth longer.
pub const GREEDY: HashShape = HashShape {
    is_greedy: true,
    is_alone: false,
    has_ranks: false,
    bucket_bits: 16,
    tries: 1,
    repeats: 2,
    good_length: 0,
    lookahead_bytes: 1,
    entered_bytes: 4,
};
/// From this level on, such a coding parses each block of a file again at the block's own prices, for 0.4% in size.
pub const SECOND_PASS_LEVEL: u32 = 8;
