//! The progress bar.

use std::fmt;
use std::fs::{File, Metadata};
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use console::Term;
use indicatif::style::ProgressTracker;
use indicatif::{FormattedDuration, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressState, ProgressStyle};

use crate::args::{Settings, Verbosity};
use crate::files::{CHUNK_BYTES, Input};
use crate::system::kind;
use crate::text::{Sizes, size, stdio};

const REDRAW_INTERVAL: Duration = Duration::from_millis(125);
/// The clock is read only once for this many uncompressed bytes, since an update may come for every short line.
const STRIDE_BYTES: u64 = 16 << 10;
/// Below this width, the figures get the whole line.
const BAR_MIN_COLUMNS: usize = 70;

/// Clears its line when dropped.
pub struct Progress {
    bar: Option<ProgressBar>,
    name: String,
    next_check_bytes: u64,
    next_draw: Instant,
}

impl Progress {
    pub fn new(input: &Input, output: Option<&File>, settings: &Settings) -> Self {
        let bar = is_wanted(input, output, settings).then(|| {
            let length = input.metadata.as_ref().map(Metadata::len).filter(|&length| length > 0);
            ProgressBar::with_draw_target(length, ProgressDrawTarget::stderr()).with_finish(ProgressFinish::AndClear)
        });
        // No bar is drawn for the first chunk, because a small file is done before anyone could read it.
        Self { bar, name: input.name.clone(), next_check_bytes: CHUNK_BYTES as u64, next_draw: Instant::now() }
    }

    /// Writes a line to standard error, above the bar.
    pub fn say(&self, line: impl fmt::Display) {
        match &self.bar {
            Some(bar) if bar.position() > 0 => bar.suspend(|| stdio::say(line)),
            _ => stdio::say(line),
        }
    }

    pub fn update(&mut self, read_bytes: u64, sizes: Sizes) {
        let Some(bar) = self.bar.as_ref().filter(|_| sizes.original >= self.next_check_bytes) else { return };
        self.next_check_bytes = sizes.original + STRIDE_BYTES;
        let now = Instant::now();
        if now >= self.next_draw {
            self.next_draw = now + REDRAW_INTERVAL;
            draw(bar, &self.name, read_bytes, sizes);
        }
    }
}

fn is_wanted(input: &Input, output: Option<&File>, settings: &Settings) -> bool {
    let either = |test: fn(&File) -> bool| test(&input.file) || output.is_some_and(test);
    let asked = match settings.verbosity {
        Verbosity::Quiet => false,
        // The rest of a pipeline may be using the terminal, as less and tar -v do.
        Verbosity::Normal => !either(kind::is_pipe),
        Verbosity::Verbose => true,
    };
    asked && settings.progress && io::stderr().is_terminal() && !either(File::is_terminal)
}

/// Lays out the line on every draw, as the terminal may have been resized.
fn draw(bar: &ProgressBar, name: &str, read_bytes: u64, sizes: Sizes) {
    let columns = usize::from(Term::stderr().size().1);
    let elapsed = bar.elapsed().as_secs_f64();
    let speed = size::show((sizes.original as f64 / elapsed) as u64);
    let (done, left) = match bar.length() {
        Some(length) => {
            let share = (read_bytes as f64 / length as f64).min(1.0);
            let left = Duration::try_from_secs_f64(elapsed / share - elapsed).unwrap_or_default();
            let clock = FormattedDuration(left).to_string();
            (
                format!("{:3.0}%", (share * 100.0).floor()),
                format!("  {} left", clock.strip_prefix("00:").unwrap_or(&clock)),
            )
        }
        None => (format!("{:>10}", size::show(read_bytes)), String::new()),
    };
    let figures = format!("{done} {speed:>11}/s {:>6}{left}", sizes.ratio());
    let template = match bar.length() {
        _ if columns < BAR_MIN_COLUMNS => "{figures}",
        Some(_) => "{name} [{wide_bar}] {figures}",
        None => "{name} {figures}",
    };
    if let Ok(style) = ProgressStyle::with_template(template) {
        let style = style.with_key("name", text(name, columns / 4)).with_key("figures", text(&figures, columns));
        bar.set_style(style.progress_chars("=> "));
    }
    bar.update(|state| state.set_pos(read_bytes));
}

/// A template key for fixed text, truncated to `columns`. indicatif's `set_message` would redraw the bar before its
/// other fields are updated.
fn text(text: &str, columns: usize) -> impl ProgressTracker + use<> {
    let text = console::truncate_str(text, columns, "~").into_owned();
    move |_: &ProgressState, line: &mut dyn fmt::Write| {
        let _ = line.write_str(&text);
    }
}
