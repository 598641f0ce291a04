//! Tells a user who waits for a large file that `--parts` would use more cores.

use std::io::{self, IsTerminal};
use std::sync::Once;
use std::thread;

use mlz::Options;

use crate::args::{Mode, Settings, Verbosity};
use crate::files::Input;
use crate::text::stdio;

/// Prints the hint at a terminal, at most once in a run. A user who has chosen for or against parts does not get it.
pub fn suggest_parts(input: &Input, options: &Options, settings: &Settings) {
    static HINT: Once = Once::new();

    let is_ordinary = settings.mode == Mode::Compress && settings.patch_from.is_none() && !settings.line_buffered;
    let may_choose = settings.tuning.parts.is_none() && !settings.tuning.has_ladder && options.part_size().is_none();
    if is_ordinary
        && may_choose
        && settings.verbosity != Verbosity::Quiet
        && io::stderr().is_terminal()
        && let Some(metadata) = &input.metadata
        && let Ok(mut with_parts) = options.clone().with_parts(0)
        && let mut budget = settings.budget
        && budget.fit_encoder(&mut with_parts).is_ok()
    {
        let threads = budget.threads().min(thread::available_parallelism().map_or(1, usize::from));
        if parts_help(metadata.len(), &with_parts, threads) {
            let hint = "--parts would use more cores for this file, and make it about 1% larger";
            HINT.call_once(|| stdio::say(format_args!("mlz: {}: {hint}", input.name)));
        }
    }
}

/// Whether a file of `len` bytes would keep more of the `threads` busy with parts than without.
fn parts_help(len: u64, with_parts: &Options, threads: usize) -> bool {
    // Without parts, the parser has one thread and each layer of the index another. Since the layers are unequal, no level
    // keeps more than about three cores busy.
    let busy_without_parts = match with_parts.level() {
        ..=3 => 1,
        4 | 5 => 2,
        _ => 3,
    };
    let parts = with_parts.part_size().map_or(0, |part_bytes| len / part_bytes);
    parts.min(threads as u64) > busy_without_parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_help_only_with_enough_of_them_and_enough_cores() {
        let helps = |level, mib: u64, threads| {
            parts_help(mib << 20, &Options::new().with_level(level).unwrap().with_parts(0).unwrap(), threads)
        };
        assert!(helps(1, 32, 2) && helps(6, 128, 4) && helps(9, 10_000, 64));
        assert!(!helps(1, 31, 2) && !helps(1, 1000, 1) && !helps(6, 100, 64) && !helps(6, 1000, 3));
    }
}
