//! Leaving out of a frame what its data is too short to use, and what that saves its reader.

use mlz::Options;

use crate::text::size::MemoryLimit;

/// Lowers a long window to `bytes`, the most that a match can reach back.
///
/// It stops at the level's own window. Every reader accepts that, and the coder's tables are sized by it.
pub fn fit_window(options: Options, bytes: u64) -> Options {
    let own = Options::new().with_level(options.level()).map_or(0, |level| level.window());
    let useful = bytes.max(own);
    if useful < options.window() { options.clone().with_window(useful).unwrap_or(options) } else { options }
}

/// What it takes to read the frames of `options`, if the default limit refuses them.
pub fn needed_limit(options: &Options) -> Option<MemoryLimit> {
    Some(MemoryLimit { window_bytes: options.window_needed() }).filter(|&needed| needed > MemoryLimit::DEFAULT)
}
