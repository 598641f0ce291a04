//! The flags of `--benchmark`.

use clap::ArgMatches;

use crate::args::flags::{self, is_given};
use crate::text::names;

/// At about 1.5 MB/s for the slower settings, these keep a run to under a minute.
const DEFAULT_SAMPLE_BYTES: u64 = 8 << 20;
const DEFAULT_LINE_SAMPLE_BYTES: u64 = 2 << 20;

/// The flags that every benchmark obeys, beside the levels. `--keep` and `--no-progress` describe what it does anyway.
const COMMON: [&str; 11] = [
    "benchmark",
    "files",
    "recursive",
    "sample",
    "dense",
    "light",
    "plain",
    "dictionary",
    "quiet",
    "keep",
    "no-progress",
];
/// The flags that apply to files, but not to messages and records.
const FOR_FILES: [&str; 9] =
    ["window", "long", "parts", "no-parts", "ladder", "arm64", "threads", "memlimit", "memlimit-compress"];

pub struct BenchmarkFlags {
    /// The most bytes of each input that are measured.
    pub sample_bytes: u64,
    /// The flags that every row shares, each with a space before it.
    pub shared_flags: String,
}

impl BenchmarkFlags {
    /// Refuses every flag that the benchmark would not obey.
    pub fn new(matches: &ArgMatches) -> Result<Self, String> {
        let by_line = matches.get_flag("lines");
        let (command, mut shared_flags) = (flags::command(), String::new());
        for flag in command.get_arguments().filter(|flag| is_given(matches, flag.get_id().as_str())) {
            let id = flag.get_id().as_str();
            match id {
                "text-size" if !by_line || is_given(matches, "dictionary") => {
                    return Err(
                        "--text-size is for training, so --benchmark takes it only with --lines and no -D".into()
                    );
                }
                "lines" | "text-size" => {}
                _ if by_line && FOR_FILES.contains(&id) => return Err(format!("--benchmark --lines takes no --{id}")),
                "parts" | "no-parts"
                    if flags::last(matches, [("parts", "parts"), ("no-parts", "no-parts")]) != Some(id) => {}
                _ if FOR_FILES.contains(&id) || id == "dictionary" => {
                    let value = matches.get_raw(id).filter(|_| flag.get_action().takes_values());
                    let value = value.into_iter().flatten().next().filter(|value| id != "parts" || *value != "0");
                    let value = value.map_or(String::new(), |value| format!("={}", names::quote(value.as_ref())));
                    shared_flags += &format!(" --{id}{value}");
                }
                _ if COMMON.contains(&id) || flags::LEVELS.contains(&id) => {}
                _ => return Err(format!("--benchmark only measures in memory, so it takes no --{id}")),
            }
        }
        let default = if by_line { DEFAULT_LINE_SAMPLE_BYTES } else { DEFAULT_SAMPLE_BYTES };
        Ok(Self { sample_bytes: matches.get_one("sample").copied().unwrap_or(default), shared_flags })
    }
}
