//! Lowers a window that is longer than the data, since the window decides how much memory a reader must allow.

use mlz::Options;

use crate::text::MemoryLimit;

/// Lowers a long window to `bytes`, the most that a match can reach back.
///
/// The window is never lowered below the level's default. Every reader accepts that much, and the encoder sizes its
/// tables by the window.
pub fn fit_window(options: Options, bytes: u64) -> Options {
    let own = Options::new().with_level(options.level()).map_or(0, |level| level.window());
    let useful = bytes.max(own);
    if useful < options.window() { options.clone().with_window(useful).unwrap_or(options) } else { options }
}

/// The memory limit needed to read the frames of `options`, if that is above the default limit.
pub fn needed_limit(options: &Options) -> Option<MemoryLimit> {
    Some(MemoryLimit { window_bytes: options.window_needed() }).filter(|&needed| needed > MemoryLimit::DEFAULT)
}
