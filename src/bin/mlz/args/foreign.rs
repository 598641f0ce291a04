//! Advice for users who type a flag of gzip, xz or zstd that mlz does not have.

/// Each row has the programs that have some flags, those flags, and the advice.
const FOREIGN: &[(&str, &[&str], &str)] = &[
    ("gzip", &["-N", "--name"], "no name or time is stored; use -o to name the output, or tar to keep both"),
    ("gzip", &["-a", "--ascii"], "line ends are never converted; pipe the text through dos2unix"),
    ("gzip", &["-L", "--license"], "it is under the MIT or the Apache-2.0 license; -V prints the version"),
    ("gzip", &["--synchronous"], "--rm syncs the output before it removes the source; otherwise run sync"),
    ("gzip and zstd", &["--rsyncable"], "nothing takes its place, so leave it out"),
    ("gzip", &["--silent"], "use -q"),
    ("pigz", &["-p", "--processes"], "use -T"),
    ("bzip2", &["-s", "--small"], "use --memlimit-compress, or a smaller --window"),
    ("xz and zstd", &["-F", "--format"], "it reads and writes only its own format"),
    (
        "xz and zstd",
        &["-C", "--check", "--no-check", "--ignore-check"],
        "a CRC-32 is always written and verified; --salvage reads past damage, and --unchecked frames that have none",
    ),
    ("xz and zstd", &["-H", "--long-help"], "mlz --man describes every flag"),
    ("xz and zstd", &["-B", "--block-size", "--block-list", "--jobsize"], "use --parts=SIZE"),
    ("xz", &["--flush-timeout"], "use --line-buffered"),
    ("xz", &["--single-stream"], "all frames are read; --salvage skips other data between or after them"),
    ("xz and zstd", &["--files", "--files0", "--filelist"], "use xargs, or -r"),
    ("xz", &["--robot"], "-lv lists sizes in bytes"),
    ("xz", &["-Q", "--no-warn"], "warnings never change the exit status, and -q hides them"),
    ("xz", &["--no-adjust"], "settings are lowered only to fit a memory limit, with a warning"),
    ("xz", &["--no-sync"], "the output is synced only with --rm"),
    ("xz", &["--info-memory"], "-lv lists each window, and any --memlimit that a frame needs"),
    ("xz", &["--memlimit-mt-decompress"], "-M also bounds the threads that decompress"),
    (
        "xz",
        &["--x86", "--arm", "--armthumb", "--powerpc", "--ia64", "--sparc", "--riscv", "--delta"],
        "it chooses filters by itself, so leave it out",
    ),
    ("xz and zstd", &["--lzma1", "--lzma2", "--filters", "--zstd"], "use a level from -1 to -9, and --window"),
    ("zstd", &["--ultra", "--max"], "use -9e, and --window to reach further back"),
    ("zstd", &["--adapt"], "choose a level from -1 to -9"),
    ("zstd", &["--single-thread"], "use -T1"),
    ("zstd", &["--auto-threads"], "use -T0, which is the default"),
    ("zstd", &["--progress"], "progress is shown on a terminal; in a pipeline, use -v"),
    ("zstd", &["--pass-through"], "use -dcf"),
    ("zstd", &["--no-pass-through"], "only -dcf passes data through, so leave out -f"),
    ("zstd", &["--output-dir-flat", "--output-dir-mirror"], "use -o, once for each file"),
    ("zstd", &["--exclude-compressed"], "-r skips .mlz files; use find to leave out others"),
    (
        "zstd",
        &["--stream-size", "--size-hint", "--content-size", "--no-content-size"],
        "sizes are recorded at the end, so leave it out",
    ),
    (
        "zstd",
        &["--asyncio", "--no-asyncio", "--compress-literals", "--no-compress-literals"],
        "nothing takes its place, so leave it out",
    ),
    ("zstd", &["-b", "-i"], "use --benchmark"),
];

/// The error message for `flag`, if it belongs to another compressor.
pub fn advice(flag: &str) -> Option<String> {
    let (of, _, advice) = FOREIGN.iter().find(|(_, flags, _)| flags.contains(&flag))?;
    Some(format!("{flag} is a flag of {of} that mlz lacks: {advice}"))
}
