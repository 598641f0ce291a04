//! Defines the flags. The help, the man page and the shell completions are all generated from these definitions.

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use clap_complete::Shell;

use crate::text::{ByteRange, Suffix, size};

/// The ids of `-0` to `-9`.
pub const LEVELS: [&str; 10] = ["0", "fast", "2", "3", "4", "5", "6", "7", "8", "best"];

/// The help must fit 80 columns by 24 lines, with the prompt. That is why the rarer flags share a line.
const HELP: &str = "\
Usage: {usage}
{about}
Examples: mlz data.csv   mlz -d data.csv.mlz   tar -I mlz -cf src.tar.mlz src
{options}
More in mlz --man: --parts, --range, --patch-from, --append, --follow, --train";

const DESCRIPTION: &str = "\
mlz compresses each FILE to FILE.mlz, and mlz -d restores it. The source is kept unless --rm is given. With no FILE, or \
when FILE is -, mlz reads standard input and writes standard output. When it is run as unmlz it acts as mlz -d, and as \
mlzcat it acts as mlz -dc.

Two settings decide size and speed. The level, from -1 to -9, sets how hard mlz searches for repeated data. The coding is \
the way the result is stored: plain is the default, light (--light) decompresses fastest, and dense (-e) is smallest. \
Decompressing detects both automatically. mlz --benchmark FILE compares them on your own data.

A compressed file consists of one or more frames. Each run writes one frame, which is a series of blocks with checksums. \
Concatenated files decompress as one, and zeros after the last frame are ignored. The window is how far back mlz looks for \
repeated data. A larger window needs more memory in both directions.

A new file is written under a temporary name and renamed when it is complete, so a failure or a signal leaves no partial \
file. It gets the mode and times of its source, and the owner too where that is permitted.

Options may follow the files, and -- ends the options. If two options disagree, the last one wins. A SIZE is a number of \
bytes with an optional unit, as in 64M or 1GiB. All units are powers of 1024.";

pub fn command() -> Command {
    Command::new("mlz")
        .bin_name("mlz")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Compress FILE to FILE.mlz, and keep FILE. With no FILE, use stdin and stdout.")
        .long_about(DESCRIPTION)
        .help_template(HELP)
        .args_override_self(true)
        .disable_help_flag(true)
        .disable_version_flag(true)
        .arg(
            Arg::new("files")
                .value_name("FILE")
                .action(ArgAction::Append)
                .value_parser(value_parser!(PathBuf))
                .value_hint(ValueHint::AnyPath)
                .long_help("The files to work on; - is standard input"),
        )
        .args(modes())
        .args(files())
        .args(tuning())
        .args(streams())
        .args(dictionaries())
        .arg(patch_from())
        .args(benchmark())
        .args(messages())
}

fn modes() -> [Arg; 5] {
    [
        rare(switch("compress").short('z'), "Compress (the default)"),
        switch("decompress").short('d').alias("uncompress").help("Restore FILE from FILE.mlz"),
        switch("test").short('t').help("Check that FILE decompresses, and write nothing"),
        switch("list").short('l').help("List the sizes and ratio of compressed files").long_help(
            "List each file's number of frames, sizes, ratio and window, without decompressing. This detects a \
             truncated file, but only -t detects damage inside a block. With -v, list each frame and part, with sizes \
             in bytes and anything that is needed to decompress it",
        ),
        rare(
            switch("repair"),
            "Read everything that --salvage can recover, and compress it into a new file named by -o. Each gap is \
             reported. The exit status is 0, unless a skipped frame has no checksums or may need a newer mlz",
        ),
    ]
}

fn files() -> [Arg; 10] {
    [
        switch("stdout").short('c').alias("to-stdout").help("Write to standard output"),
        file_valued("output", "FILE").short('o').allow_hyphen_values(true).help("Write to FILE"),
        switch("force").short('f').help("Overwrite files; allow links and terminals").long_help(
            "Overwrite existing files, follow a symbolic link given as input, compress a file that already ends in \
             .mlz, and write compressed data to a terminal or read it from one. With -dc, copy input in an unknown \
             format to standard output unchanged",
        ),
        rare(switch("keep").short('k'), "Keep the source (the default)"),
        switch("rm").help("Remove FILE once the output is safely on disk"),
        switch("recursive").short('r').help("Process the files in directories, recursively").long_help(
            "Process the regular files in directories, recursively. Symbolic links inside them are skipped. A link \
             that is named on the command line is followed under the same rules as a link to a file",
        ),
        rare(
            valued("suffix", "SUFFIX").short('S').allow_hyphen_values(true).value_parser(Suffix::parse),
            "Use SUFFIX in place of .mlz. Names that end in .mlz are still recognised, and .tmlz is restored to .tar",
        ),
        rare(switch("no-name").short('n'), "Accepted for compatibility with gzip. mlz never stores a name or a time"),
        rare(switch("sparse"), "When decompressing to a regular file, write runs of zeros as holes (the default)"),
        rare(switch("no-sparse"), "When decompressing, write all zeros to disk"),
    ]
}

fn levels() -> impl Iterator<Item = Arg> {
    LEVELS.into_iter().zip('0'..='9').map(|(id, digit)| match digit {
        '0' => rare(Arg::new(id).short(digit).action(ArgAction::SetTrue), "The same as -1"),
        '1' => rare(switch(id).short(digit), "Compress fastest; -2 to -8 are the levels between"),
        '9' => switch(id).short(digit).help("Level: -1 is fastest, -9 smallest, -6 the default"),
        _ => Arg::new(id).short(digit).action(ArgAction::SetTrue).hide(true),
    })
}

/// The flags that change how the work is done, and not which files it is done on. `MLZ_OPT` takes exactly these.
pub fn tuning() -> impl Iterator<Item = Arg> {
    levels().chain([
        switch("dense").short('e').alias("extreme").help("About 10% smaller, but slower in both directions").long_help(
            "Use the dense coding, at any level, as in -9e. Files are about 10% smaller, but both directions are \
             slower and decompressing needs more memory. Below level 4 it can be larger than the default setting, and \
             no faster. On input under 128KiB, mlz uses the plain coding if that is smaller, unless --parts or \
             --no-parts is given. Decompressing needs mlz 0.2 or later. Also spelled --extreme",
        ),
        switch("light").help("About the same size, and decompresses much faster").long_help(
            "Use the light coding, at any level. Files decompress several times as fast. On average they are about \
             the same size, but that varies with the data. Decompressing needs mlz 0.3 or later",
        ),
        rare(switch("plain"), "Use the plain coding. This is the default, except for patches and with a dictionary"),
        rare(
            switch("arm64"),
            "Detect ARM64 machine code and transform it so that it compresses better, as is done for x86 code by \
             default. --light implies this. Decompressing needs mlz 0.3 or later",
        ),
        switch("ladder").help("Search with the full set of suffix trees (slow)").long_help(
            "Search for repeats with one suffix tree for each power of two up to the window, as in the paper on which \
             mlz is based. The levels use at most a few trees. This is much slower, needs more memory, and is meant \
             for experiments. Levels 1 to 4 then choose among matches as level 5 does",
        ),
        rare(
            valued("parts", "SIZE").num_args(0..=1).require_equals(true).default_missing_value("0").value_parser(size::parse_part_size),
            "Split the data into parts of SIZE that are compressed independently. The default size is four times the \
             window, which makes files about 1% larger. Parts let both directions use every core, let --range skip to \
             the data that it needs, and let --salvage resume after damage. -e implies this for input of 128KiB or \
             more. Decompressing needs mlz 0.2 or later",
        ),
        rare(switch("no-parts"), "Do not split the data into parts, even with -e"),
        valued("threads", "N")
            .short('T')
            .value_parser(|text: &str| text.parse::<usize>().or(Err("give a count, or 0 for one per core")))
            .help("Use up to N threads (default 0: all cores)")
            .long_help(
                "Use up to N threads. The default, 0, means one for each core. Without parts, compressing uses only a few \
             threads and decompressing uses one. With parts, mlz uses no more threads than fit in -M and in a quarter \
             of the memory of the machine or its cgroup. The output is the same for any number of threads",
            ),
        valued("window", "SIZE").value_parser(size::parse_window).help("Find repeats up to SIZE back (--long is 128M)").long_help(
            "Set the window, from 1 byte to 1GiB. The default is 4MiB to 32MiB, depending on the level. Further back \
             than that default, only long repeats are found. A window above the default is lowered to the size of the \
             file or of a part. When decompressing, raise the memory limit to fit such a window",
        ),
        rare(
            valued("long", "LOG")
                .num_args(0..=1)
                .require_equals(true)
                .default_missing_value("27")
                .overrides_with("window")
                .value_parser(size::parse_window_log),
            "Set the window to 2 to the power of LOG, from 10 to 30. The default, 27, is 128MiB. Decompressing needs \
             the same flag or -M if LOG is above 27, or if it is 27 with the dense coding",
        ),
        valued("memlimit", "SIZE")
            .short('M')
            .aliases(["memory", "memlimit-decompress"])
            .value_parser(size::parse_memory_limit)
            .help("Memory limit for -d (default 132M; 0: none)")
            .long_help(
                "Refuse to decompress a frame that may need more than SIZE of memory. A frame needs its window plus 4MiB, \
             and more if it uses the dense coding. The default, 132MiB, accepts every level and coding, and 0 means \
             no limit. SIZE also limits the memory of the threads that work on parts, in both directions",
            ),
        rare(
            valued("memlimit-compress", "SIZE").value_parser(size::parse_limit),
            "Use fewer threads, and then a smaller window, until compressing fits in SIZE of memory, and print a \
             warning. The default, 0, means no limit. On Linux, mlz also fits itself to ulimit -v, ulimit -d and its \
             cgroup, and warns if that changes the output",
        ),
    ])
}

fn streams() -> [Arg; 9] {
    [
        rare(
            valued("range", "START[+SIZE]").value_parser(ByteRange::parse),
            "Print SIZE bytes of the decompressed data from offset START, as in --range=1G+64K. Without SIZE, print \
             to the end. This implies -d, and -c unless -o is given. If the file has parts, only those that are \
             needed are read",
        ),
        switch("salvage").help("Recover what is intact in a damaged file").long_help(
            "After truncated or damaged data, continue at the next intact frame or part. Only data with a correct \
             checksum is written. Each gap is reported with its offsets, and makes the exit status 1. This implies -d \
             unless -t is given, and the source is never removed",
        ),
        rare(
            switch("unchecked"),
            "Accept frames that another program wrote without checksums. Damage in such a frame may produce wrong \
             output. Checksums that are present are still verified, and mlz always writes them. --salvage skips such \
             frames even with this flag",
        ),
        rare(
            switch("append"),
            "Add a frame to the log file named by -o. The whole file is verified first, and a last frame that a crash \
             left unfinished is repaired. The file may be rotated while mlz is writing, by renaming or truncating it",
        ),
        rare(
            switch("quick-check").requires("append"),
            "With --append, verify only the end of the log, and decode its last frame only if that is unfinished. Earlier \
             damage goes unnoticed, and the new frame then takes --salvage to read",
        ),
        rare(
            switch("set-aside").requires("append"),
            "With --append, rename a damaged log, as from log.mlz to log.damaged.mlz, and start a new one",
        ),
        rare(
            switch("follow"),
            "Print a whole log, and then keep printing lines as they are written, like tail -F. This continues across \
             rotations, until a signal ends it. It implies -c, and -d for a file that ends in .mlz",
        ),
        rare(
            switch("unfinished"),
            "Accept input that is empty or that ends after any complete block, as a log does while it is being \
             written. This implies -d unless -t is given, and the source is never removed",
        ),
        switch("line-buffered").help("Flush after complete lines, for live streams").long_help(
            "Flush the output whenever complete lines have arrived. A line ends in LF or CR. When the input is a pipe \
             or a terminal, SIGTERM, SIGINT and SIGHUP make mlz finish the frame and keep the output before it exits. \
             A file named by -o is then written directly, without a temporary name",
        ),
    ]
}

fn dictionaries() -> [Arg; 4] {
    [
        rare(
            file_valued("dictionary", "DICT").short('D'),
            "Compress or decompress with the dictionary in the file DICT, which --train makes. A dictionary helps on \
             small files that resemble its samples. This implies the coding that the dictionary was trained for",
        ),
        rare(
            switch("train"),
            "Train a dictionary on the FILEs, and write it to the file named by -o. Each FILE is one sample, or \
             several if it is over 128KiB. The dictionary will contain some of the samples' text verbatim. It is for \
             the dense coding, unless --light is given",
        ),
        rare(
            switch("lines"),
            "With --train, make each line a sample. With --benchmark, measure each line as a message on a connection, \
             and as a record that is compressed on its own with a dictionary. Those rows name options of the Rust \
             library",
        ),
        rare(
            valued("text-size", "SIZE").value_parser(size::parse_text_size),
            "With --train or --benchmark --lines, put up to SIZE of text in the dictionary. The default is 64KiB, and \
             the maximum 8MiB",
        ),
    ]
}

fn patch_from() -> Arg {
    rare(
        file_valued("patch-from", "OLD"),
        "Make a patch that turns the file OLD into FILE, or with -d apply such a patch. OLD may be of any size, \
             whatever the window. Unless a coding or -D is given, mlz chooses the coding. -e does not imply --parts \
             here. To update OLD in place, give -d -f -o OLD: it is replaced only after the new version is verified. \
             Applying a patch needs mlz 0.3 or later",
    )
}

fn benchmark() -> [Arg; 2] {
    [
        switch("benchmark").help("Compare levels and speeds on FILE; write nothing").long_help(
            "Compress and decompress each FILE in memory with several settings, and verify the result. For each \
             setting, print its flags, the compressed size, the ratio and both speeds. No file is written. Giving a \
             level or a coding limits the rows to it",
        ),
        rare(
            valued("sample", "SIZE").requires("benchmark").value_parser(size::parse_sample_size),
            "With --benchmark, measure at most SIZE of each input. The default is 8MiB, or 2MiB with --lines; 0 means all",
        ),
    ]
}

fn messages() -> [Arg; 7] {
    [
        rare(switch("quiet").short('q'), "Show no progress and no warnings"),
        switch("verbose")
            .short('v')
            .help("Show a summary of each file (-q: no warnings)")
            .long_help("Show a summary of each file"),
        rare(switch("no-progress"), "Show no progress bar"),
        rare(valued("completions", "SHELL").value_parser(value_parser!(Shell)), "Print completions for SHELL"),
        rare(switch("man"), "Print the man page"),
        rare(switch("help").short('h').action(ArgAction::HelpShort), "Print a short help"),
        rare(switch("version").short('V').action(ArgAction::Version), "Print the version"),
    ]
}

fn switch(name: &'static str) -> Arg {
    Arg::new(name).long(name).action(ArgAction::SetTrue)
}

fn valued(name: &'static str, value_name: &'static str) -> Arg {
    Arg::new(name).long(name).value_name(value_name).value_hint(ValueHint::Other)
}

fn file_valued(name: &'static str, value_name: &'static str) -> Arg {
    valued(name, value_name).value_parser(value_parser!(PathBuf)).value_hint(ValueHint::FilePath)
}

/// A flag that appears in the man page and the completions, but not in `--help`.
fn rare(arg: Arg, help: &'static str) -> Arg {
    arg.help(help).long_help(help).hide_short_help(true)
}

pub fn is_given(matches: &ArgMatches, id: &str) -> bool {
    matches.value_source(id) == Some(ValueSource::CommandLine)
}

/// The value that goes with whichever of the flags was given last.
pub fn last<T>(matches: &ArgMatches, choices: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
    let given = choices.into_iter().filter(|(id, _)| is_given(matches, id));
    given.max_by_key(|(id, _)| matches.index_of(id)).map(|(_, value)| value)
}
