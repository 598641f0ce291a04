//! The flags and their descriptions, from which the help, the man page and the completions are made.

use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};
use clap_complete::Shell;

use crate::text::names::Suffix;
use crate::text::size::{self, ByteRange};

/// The ids of `-0` to `-9`.
pub const LEVELS: [&str; 10] = ["0", "fast", "2", "3", "4", "5", "6", "7", "8", "best"];

/// Fits 80 columns by 24 lines with the prompt, which is why the rarer flags share a line.
const HELP: &str = "Usage: {usage}\n{about}\n{options}{after-help}";
const AFTER_HELP: &str = "\
Also: --patch-from, --parts, --range, --append, --follow, --train, -D; --man
Examples: mlz -dc data.csv.mlz | head      tar -I mlz -cf src.tar.mlz src";

const DESCRIPTION: &str = "\
mlz compresses each FILE to FILE.mlz and keeps FILE. mlz -d restores it. With no FILE, or when FILE is -, it reads \
standard input and writes standard output. Joined .mlz files decompress as one, and zeros after the last \
are ignored. Under the name unmlz it acts as mlz -d, and under the name mlzcat as mlz -dc.

Output is written under a temporary name and renamed when complete, so a failure or a signal leaves no partial file. \
It gets the mode and times of its source, and its owner where that is permitted.

Options may follow the files; -- ends them. Of two that disagree, the last wins. A SIZE is a count of bytes with an \
optional unit, as in 64M or 1GiB; all units are powers of 1024.";

pub fn command() -> Command {
    Command::new("mlz")
        .bin_name("mlz")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Compress FILE to FILE.mlz and keep FILE. With no FILE, or -, act as a filter.")
        .long_about(DESCRIPTION)
        .help_template(HELP)
        .after_help(AFTER_HELP)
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
        switch("test").short('t').help("Decode and verify, and write nothing"),
        switch("list").short('l').help("List frames, sizes, ratio and window").long_help(
            "List frames, sizes, ratio and window, without decoding. It notices a frame that is cut, but cannot tell \
             whether a block is damaged: -t can. With -v, give each frame and part a row, sizes in bytes, and what a \
             frame needs to be decoded",
        ),
        rare(
            switch("repair"),
            "Compress all that --salvage can read of a file into a sound one, named by -o, which can be appended to. Each \
             gap is reported, and the exit status is 0 unless one holds a frame that has no checksums or may need a newer mlz",
        ),
    ]
}

fn files() -> [Arg; 10] {
    [
        switch("stdout").short('c').alias("to-stdout").help("Write to standard output"),
        valued("output", "FILE")
            .short('o')
            .value_parser(value_parser!(PathBuf))
            .value_hint(ValueHint::FilePath)
            .allow_hyphen_values(true)
            .help("Write to FILE"),
        switch("force").short('f').help("Overwrite files; allow links and terminals").long_help(
            "Overwrite files, follow a symbolic link given as input, compress a file that ends in .mlz, and let \
             compressed data go to or come from a terminal. With -d, pass data in no known format through to standard output",
        ),
        rare(switch("keep").short('k'), "Keep the source (the default)"),
        switch("rm").help("Remove the source once the output is on disk"),
        switch("recursive").short('r').help("Work on the files below directories").long_help(
            "Work on the regular files below directories. Links among them are skipped, and a link to a directory is \
             followed only where a link to a file would be",
        ),
        rare(
            valued("suffix", "SUFFIX").short('S').allow_hyphen_values(true).value_parser(Suffix::parse),
            "Use SUFFIX in place of .mlz. Names that end in .mlz are still known, and .tmlz is restored to .tar",
        ),
        rare(switch("no-name").short('n'), "Do nothing: no name or time is ever stored"),
        rare(switch("sparse"), "Restore runs of zeros as holes in regular files (the default)"),
        rare(switch("no-sparse"), "Write every zero, and leave no holes"),
    ]
}

fn levels() -> impl Iterator<Item = Arg> {
    LEVELS.into_iter().zip('0'..='9').map(|(id, digit)| match digit {
        '0' => rare(Arg::new(id).short(digit).action(ArgAction::SetTrue), "The same as -1"),
        '1' => rare(switch(id).short(digit), "Compress fastest; -2 to -8 are the levels between"),
        '9' => switch(id).short(digit).help("Compress smallest; -1 is fastest, -6 the default"),
        _ => Arg::new(id).short(digit).action(ArgAction::SetTrue).hide(true),
    })
}

/// The flags that change how the work is done, and not which files it is done on. `MLZ_OPT` takes exactly these.
pub fn tuning() -> impl Iterator<Item = Arg> {
    levels().chain([
        switch("dense").short('e').alias("extreme").help("Compress a tenth smaller and slower, as in -9e").long_help(
            "Use the dense coding, at any level: about a tenth smaller, but slower both ways, and decompressing takes \
             more memory. Below -4 it can be larger than the default, and no faster. On less than 128KiB it keeps the plain coding where that is smaller, unless --parts or --no-parts is given. It needs no flag to decompress, but mlz 0.2 or later. Also spelled --extreme",
        ),
        switch("light").help("Compress for the fastest decompression").long_help(
            "Use the light coding, at any level: about a twentieth larger, but decompressed several times as fast. It needs \
             no flag to decompress, but mlz 0.3 or later",
        ),
        rare(switch("plain"), "Use the plain coding, which is the default for all but patches"),
        rare(
            switch("arm64"),
            "Filter ARM64 code where it is found, as x86 code always is. --light implies it. Decompressing needs mlz 0.3 \
             or later",
        ),
        switch("ladder").help("Index with the paper's full ladder: much slower").long_help(
            "Index with one exact layer for each binary class of distances, up to the window, as the paper does. It is \
             much slower and takes more memory. Levels 1 to 4 then parse as level 5 does. It needs no flag to decompress",
        ),
        rare(
            valued("parts", "SIZE").num_args(0..=1).require_equals(true).default_missing_value("0").value_parser(size::parse_part_size),
            "Cut the data into parts of SIZE that start afresh, by default four windows long, at about 1% in size. Parts \
             keep every thread busy in both directions, let --range skip what it does not need, and let --salvage go on \
             after damage. -e implies it from 128KiB of input on. Decompressing needs mlz 0.2 or later",
        ),
        rare(switch("no-parts"), "Write no parts, even with -e"),
        valued("threads", "N")
            .short('T')
            .value_parser(|text: &str| text.parse::<usize>().or(Err("give a count, or 0 for one per core")))
            .help("Use up to N threads (default 0: all cores)")
            .long_help(
                "Use up to N threads; the default, 0, is one for each core. Without --parts, compressing uses a few at \
                 most and decompressing one. With parts, the count is lowered to fit a quarter of the memory of the \
                 machine or its cgroup, and -M. The output is the same for any count",
            ),
        valued("window", "SIZE").value_parser(size::parse_window).help("Match up to SIZE back (--long is 128M)").long_help(
            "Match up to SIZE back, from 1 byte to 1GiB, in place of the level's own window. Beyond that, only long \
             repeats are found. A longer window than the level's is lowered to the size of the file or of a part. When decompressing, raise the default memory limit to fit such a window, in any coding",
        ),
        rare(
            valued("long", "LOG")
                .num_args(0..=1)
                .require_equals(true)
                .default_missing_value("27")
                .overrides_with("window")
                .value_parser(size::parse_window_log),
            "The same as a --window of 2 to the power of LOG, from 10 to 30. The default, 27, is 128MiB. Above that, \
             or at that with -e or -D, decompressing needs the same flag or -M",
        ),
        valued("memlimit", "SIZE")
            .short('M')
            .aliases(["memory", "memlimit-decompress"])
            .value_parser(size::parse_memory_limit)
            .help("Limit memory to decompress (default 132M; 0: none)")
            .long_help(
                "Refuse to decompress a frame that may need more than SIZE of memory: its window plus 4MiB, and the \
                 tables of a dense frame. The default, 132MiB, accepts every level, with -e too; 0 lifts the limit. It \
                 also bounds the threads that work on parts, in both directions",
            ),
        rare(
            valued("memlimit-compress", "SIZE").value_parser(size::parse_limit),
            "Lower the threads, and then the window, until compressing fits in SIZE of memory, and warn of it. The \
             default, 0, is no limit",
        ),
    ])
}

fn streams() -> [Arg; 9] {
    [
        rare(
            valued("range", "START[+SIZE]").value_parser(ByteRange::parse),
            "Print SIZE decompressed bytes from offset START on, or all from there, as in --range=1G+64K. It implies -d, \
             and -c unless -o is given. In a file with parts, it reads only the index and the parts that it needs",
        ),
        switch("salvage").help("Decompress all that verifies, past cuts and damage").long_help(
            "After a cut or damage, go on from the next frame or part that verifies. Only verified bytes are written. Each gap \
             is reported with its offsets, and makes the exit status 1. It implies -d unless -t is given, and the \
             source is never removed",
        ),
        rare(
            switch("unchecked"),
            "Accept frames that a program wrote without checksums, in which damage may come out as wrong bytes. Any \
             checksums are still verified, and always written. --salvage skips such frames even so",
        ),
        rare(
            switch("append"),
            "Add a frame to the file named by -o. All of it is verified first, and a last frame that a crash left \
             unfinished is finished. The file may be rotated meanwhile, by renaming or by truncating it",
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
            "Print all of a log, and then each line as it is flushed, through every rotation, until a signal ends it. It \
             implies -c, and -d for a file that ends in .mlz",
        ),
        rare(
            switch("unfinished"),
            "Accept input that is empty, or ends after any whole block, as a log does while it is written. It implies -d \
             unless -t is given, and the source is never removed",
        ),
        switch("line-buffered").help("Flush as lines arrive, for live streams").long_help(
            "Flush whenever lines that end in LF or CR have arrived. On a live stream, SIGTERM, SIGINT and SIGHUP end \
             the input: the frame is finished and the output kept before the signal takes effect. A file named \
             by -o is then written under its own name, as with --append",
        ),
    ]
}

fn dictionaries() -> [Arg; 4] {
    [
        rare(
            valued("dictionary", "DICT")
                .short('D')
                .value_parser(value_parser!(PathBuf))
                .value_hint(ValueHint::FilePath),
            "Compress or decompress with the dictionary in the file DICT. It implies the coding that it was trained for, but not parts",
        ),
        rare(
            switch("train"),
            "Train a dictionary on the FILEs, each a sample, and write it to the file named by -o. It will hold some of \
             their text word for word. A sample over 128KiB is cut into several. It is for the dense coding, unless \
             --light is given",
        ),
        rare(
            switch("lines"),
            "With --train, make each line a sample. With --benchmark, measure each line as a message and as a record",
        ),
        rare(
            valued("text-size", "SIZE").value_parser(size::parse_text_size),
            "With --train, keep up to SIZE of text, at most 8MiB. The default is 64KiB",
        ),
    ]
}

fn patch_from() -> Arg {
    rare(
        valued("patch-from", "OLD").value_parser(value_parser!(PathBuf)).value_hint(ValueHint::FilePath),
        "Make a patch that turns the file OLD into FILE, or with -d apply one. OLD may be of any size, and no window need \
         be given. Unless -e, --plain or -D is given, it implies --light if OLD resembles FILE. It never \
         implies parts. Only -d -f -o OLD replaces OLD, once the new version is verified. Applying needs mlz 0.3 or later",
    )
}

fn benchmark() -> [Arg; 2] {
    [
        rare(
            switch("benchmark"),
            "Compress and decompress each FILE in memory with several settings, and print the size and the speeds of each. \
             It writes no file. A level or a coding narrows the settings",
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
            .help("Show a summary of each file; -q shows no progress")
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

/// Described in the man page and the completions, but given no line of the help.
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
