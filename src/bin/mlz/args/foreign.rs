//! Advice for users who type a flag of gzip, xz or zstd that mlz does not have.

struct Foreign {
    flags: &'static [&'static str],
    /// The programs that have these flags.
    of: &'static str,
    advice: &'static str,
}

const fn foreign(of: &'static str, flags: &'static [&'static str], advice: &'static str) -> Foreign {
    Foreign { flags, of, advice }
}

const FOREIGN: &[Foreign] = &[
    foreign("gzip", &["-N", "--name"], "no name or time is stored; use -o to name the output, or tar to keep both"),
    foreign("gzip", &["-a", "--ascii"], "line ends are never converted; pipe the text through dos2unix"),
    foreign("gzip", &["-L", "--license"], "it is under the MIT or the Apache-2.0 license; -V prints the version"),
    foreign("gzip", &["--synchronous"], "--rm syncs the output before it removes the source; otherwise run sync"),
    foreign("gzip and zstd", &["--rsyncable"], "nothing takes its place, so leave it out"),
    foreign("gzip", &["--silent"], "use -q"),
    foreign("pigz", &["-p", "--processes"], "use -T"),
    foreign("bzip2", &["-s", "--small"], "use --memlimit-compress, or a smaller --window"),
    foreign("xz and zstd", &["-F", "--format"], "it reads and writes only its own format"),
    foreign(
        "xz and zstd",
        &["-C", "--check", "--no-check", "--ignore-check"],
        "a CRC-32 is always written and verified; --salvage reads past damage, and --unchecked frames that have none",
    ),
    foreign("xz and zstd", &["-H", "--long-help"], "mlz --man describes every flag"),
    foreign("xz and zstd", &["-B", "--block-size", "--block-list", "--jobsize"], "use --parts=SIZE"),
    foreign("xz", &["--flush-timeout"], "use --line-buffered"),
    foreign("xz", &["--single-stream"], "all frames are read; --salvage skips other data between or after them"),
    foreign("xz and zstd", &["--files", "--files0", "--filelist"], "use xargs, or -r"),
    foreign("xz", &["--robot"], "-lv lists sizes in bytes"),
    foreign("xz", &["-Q", "--no-warn"], "warnings never change the exit status, and -q hides them"),
    foreign("xz", &["--no-adjust"], "settings are lowered only to fit a memory limit, with a warning"),
    foreign("xz", &["--no-sync"], "the output is synced only with --rm"),
    foreign("xz", &["--info-memory"], "-lv lists each window, and any --memlimit that a frame needs"),
    foreign("xz", &["--memlimit-mt-decompress"], "-M also bounds the threads that decompress"),
    foreign(
        "xz",
        &["--x86", "--arm", "--armthumb", "--powerpc", "--ia64", "--sparc", "--riscv", "--delta"],
        "it chooses filters by itself, so leave it out",
    ),
    foreign("xz and zstd", &["--lzma1", "--lzma2", "--filters", "--zstd"], "use a level from -1 to -9, and --window"),
    foreign("zstd", &["--ultra", "--max"], "use -9e, and --window to reach further back"),
    foreign("zstd", &["--adapt"], "choose a level from -1 to -9"),
    foreign("zstd", &["--single-thread"], "use -T1"),
    foreign("zstd", &["--auto-threads"], "use -T0, which is the default"),
    foreign("zstd", &["--progress"], "progress is shown on a terminal; in a pipeline, use -v"),
    foreign("zstd", &["--pass-through"], "use -dcf"),
    foreign("zstd", &["--no-pass-through"], "only -dcf passes data through, so leave out -f"),
    foreign("zstd", &["--output-dir-flat", "--output-dir-mirror"], "use -o, once for each file"),
    foreign("zstd", &["--exclude-compressed"], "-r skips .mlz files; use find to leave out others"),
    foreign(
        "zstd",
        &["--stream-size", "--size-hint", "--content-size", "--no-content-size"],
        "sizes are recorded at the end, so leave it out",
    ),
    foreign(
        "zstd",
        &["--asyncio", "--no-asyncio", "--compress-literals", "--no-compress-literals"],
        "nothing takes its place, so leave it out",
    ),
    foreign("zstd", &["-b", "-i"], "use --benchmark"),
];

/// The error message for `flag`, if it belongs to another compressor.
pub fn advice(flag: &str) -> Option<String> {
    let Foreign { of, advice, .. } = FOREIGN.iter().find(|foreign| foreign.flags.contains(&flag))?;
    Some(format!("{flag} is a flag of {of} that mlz lacks: {advice}"))
}
