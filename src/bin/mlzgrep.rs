//! `mlzgrep`: searches compressed and uncompressed files with grep.
//!
//! For each file it runs the pipeline `mlz -dcf FILE | grep --label=FILE OPTIONS`. The output and the exit status should be
//! those of one GNU grep over all the decompressed files. So this program parses grep's command line, and does whatever a
//! grep that sees a single pipe cannot do: it skips files that cannot be opened, gives every grep the patterns that were
//! piped in, prints the group separator between files, and combines the exit statuses.

#[cfg(not(windows))]
use std::env::args_os;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File};
use std::io::{self, IsTerminal, PipeReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitCode, ExitStatus, Stdio};
use std::{env, mem};

use same_file::Handle;
#[cfg(windows)]
use wild::args_os;

const HELP: &str = "\
Usage: mlzgrep [OPTION]... [-e] PATTERN [FILE]...
Search each FILE with grep, whether or not it is compressed with mlz.
With no FILE, or when FILE is -, read standard input.
Example: mlzgrep -i timeout server.log server.log.1.mlz

OPTIONs are those of GNU grep, except -r and the others for directories.
These are passed to mlz: --dictionary, --memlimit, --salvage, --unchecked and
--unfinished. Set the variable GREP to run another program in place of grep.
The exit status is 0 if a line was selected, 1 if none was, and 2 on an error.";

const FOUND: u8 = 0;
const NOT_FOUND: u8 = 1;
const TROUBLE: u8 = 2;
/// The status that a shell reports for a program that was killed by SIGPIPE.
const CLOSED_PIPE: u8 = 141;

/// grep's short options that take a value.
const VALUED_SHORT: &[u8] = b"ABCDXdefm";
/// All of GNU grep's long options, which are needed to expand abbreviations. `=` marks those that require a value.
const GREP_LONG: &str = "\
    --after-context= --basic-regexp --before-context= --binary --binary-files= --byte-offset --color --context= --count \
    --dereference-recursive --devices= --directories= --exclude= --exclude-dir= --exclude-from= --extended-regexp --file= \
    --files-with-matches --files-without-match --fixed-strings --group-separator= --help --ignore-case --include= \
    --initial-tab --invert-match --label= --line-buffered --line-number --line-regexp --max-count= --no-filename \
    --no-group-separator --no-ignore-case --no-messages --null --null-data --only-matching --perl-regexp --quiet \
    --recursive --regexp= --silent --text --version --with-filename --word-regexp";
/// The options that are passed to mlz. They cannot be abbreviated, so they take no abbreviation away from grep.
const MLZ_LONG: &str = "--dictionary= --memlimit= --salvage --unchecked --unfinished";
/// These are refused, because grep sees only a pipe and would ignore them.
const FOR_DIRECTORIES: &str =
    "-d -r -R --dereference-recursive --directories --exclude --exclude-dir --exclude-from --include --recursive";

/// A parsed command line.
#[derive(Default)]
struct Search {
    grep_options: Vec<OsString>,
    /// The subset of `grep_options` that decides how the group separator looks.
    separator_options: Vec<OsString>,
    mlz_options: Vec<OsString>,
    files: Vec<OsString>,
    /// The lines of all pattern files that grep could not read again for each file, such as pipes.
    piped_patterns: Option<Vec<u8>>,
    has_pattern: bool,
    has_context: bool,
    /// `-q`
    is_quiet: bool,
    /// `-c`, `-l`, `-L` or `-q`, with which grep prints no lines.
    prints_no_lines: bool,
    /// `-s`
    hides_file_errors: bool,
    /// `-D skip`
    skips_devices: bool,
    /// The help or the version, to print in place of searching.
    answer: Option<&'static str>,
}

/// The result of searching one file.
#[derive(Default)]
struct Outcome {
    is_found: bool,
    has_failed: bool,
    /// An exit status with which the whole search ends now.
    fatal: Option<u8>,
}

fn main() -> ExitCode {
    ExitCode::from(Search::parse(args_os().skip(1)).and_then(|search| search.run()).unwrap_or_else(|mistake| {
        report(&mistake);
        TROUBLE
    }))
}

fn report(message: &str) {
    // There is nowhere left to report a failure.
    let _ = writeln!(io::stderr(), "mlzgrep: {message}");
}

impl Search {
    /// Splits the arguments as `getopt_long` does. Unknown options are passed on, for grep to accept or refuse.
    fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Self, String> {
        let mut search = Self::default();
        while let Some(argument) = arguments.next() {
            let mut next_value = |name: &str| arguments.next().ok_or_else(|| format!("{name} needs a value"));
            match argument.as_encoded_bytes() {
                b"--" => search.files.extend(&mut arguments),
                long @ [b'-', b'-', ..] => {
                    let mut halves = long.splitn(2, |&byte| byte == b'=');
                    let typed = String::from_utf8_lossy(halves.next().unwrap_or(long));
                    let option = expand(&typed).unwrap_or(&typed);
                    let name = option.trim_end_matches('=');
                    let value = match halves.next() {
                        None if option.ends_with('=') => Some(next_value(name)?),
                        attached => attached.map(os_string),
                    };
                    search.add_option(name, value)?;
                }
                [b'-', cluster @ ..] if !cluster.is_empty() => {
                    let mut rest = cluster;
                    while let [letter, after @ ..] = rest {
                        // The digits of -12 are one option: twelve lines of context.
                        let len = rest.iter().take_while(|byte| byte.is_ascii_digit()).count().max(1);
                        let name = format!("-{}", String::from_utf8_lossy(&rest[..len]));
                        if VALUED_SHORT.contains(letter) {
                            let value = if after.is_empty() { next_value(&name)? } else { os_string(after) };
                            search.add_option(&name, Some(value))?;
                            break;
                        }
                        search.add_option(&name, None)?;
                        rest = &rest[len..];
                    }
                }
                _ => {
                    search.files.push(argument);
                    if env::var_os("POSIXLY_CORRECT").is_some() {
                        search.files.extend(&mut arguments);
                    }
                }
            }
        }
        if !search.has_pattern && search.answer.is_none() {
            let pattern = (!search.files.is_empty()).then(|| search.files.remove(0));
            search.add_option("-e", Some(pattern.ok_or("give a pattern; see mlzgrep --help")?))?;
        }
        if search.files.is_empty() {
            search.files.push("-".into());
        }
        Ok(search)
    }

    fn add_option(&mut self, name: &str, mut value: Option<OsString>) -> Result<(), String> {
        let is = |names: &str| names.split(' ').any(|other| other.trim_end_matches('=') == name);
        self.has_pattern |= is("-e -f --regexp --file");
        self.has_context |= is("-A -B -C --after-context --before-context --context")
            || name[1..].starts_with(|first: char| first.is_ascii_digit());
        self.is_quiet |= is("-q --quiet --silent");
        self.prints_no_lines |= self.is_quiet || is("-c -l -L --count --files-with-matches --files-without-match");
        self.hides_file_errors |= is("-s --no-messages");
        match (name, &value) {
            _ if is(FOR_DIRECTORIES) => {
                return Err(format!("{name} is not supported; name the files, as with find -exec mlzgrep"));
            }
            // As in -i-. If it were passed on, grep would take the options after it for files.
            ("--", _) => return Err("there is no option '-'; see mlzgrep --help".into()),
            ("--help", None) => self.answer = Some(HELP),
            ("-V" | "--version", None) => self.answer = Some(concat!("mlzgrep ", env!("CARGO_PKG_VERSION"))),
            ("-f" | "--file", Some(path)) if !can_be_read_again(path.as_ref()) => {
                return self.read_patterns(path).map_err(|error| format!("{}: {error}", path.display()));
            }
            ("-D" | "--devices", Some(action)) => self.skips_devices = action == "skip",
            // grep may write to a pipe even though this program writes to a terminal, so "auto" is decided here.
            ("--color" | "--colour", when) if when.as_ref().is_none_or(|when| when == "auto") && shows_colors() => {
                value = Some("always".into());
            }
            _ => {}
        }
        let words = match value {
            Some(value) if name.starts_with("--") => vec![joined(&format!("{name}="), &value)],
            value => [name.into()].into_iter().chain(value).collect(),
        };
        if is("--color --colour --group-separator --no-group-separator") {
            self.separator_options.extend(words.clone());
        }
        if is(MLZ_LONG) { &mut self.mlz_options } else { &mut self.grep_options }.extend(words);
        Ok(())
    }

    fn read_patterns(&mut self, path: &OsStr) -> io::Result<()> {
        let patterns = self.piped_patterns.get_or_insert_default();
        if path == "-" { io::stdin().read_to_end(patterns) } else { File::open(path)?.read_to_end(patterns) }?;
        if patterns.last().is_some_and(|&last| last != b'\n') {
            patterns.push(b'\n');
        }
        Ok(())
    }

    /// Returns the exit status.
    fn run(&self) -> Result<u8, String> {
        if let Some(text) = self.answer {
            return writeln!(io::stdout(), "{text}").map(|()| FOUND).map_err(|error| error.to_string());
        }
        let needs_separator = self.has_context && !self.prints_no_lines && self.files.len() > 1;
        let separator = if needs_separator { self.group_separator().map_err(cannot_run_grep)? } else { Vec::new() };
        let (mut is_found, mut has_failed) = (false, false);
        for file in &self.files {
            let outcome = self.search(file, if is_found { &separator } else { &[] })?;
            if let Some(status) = outcome.fatal.or((outcome.is_found && self.is_quiet).then_some(FOUND)) {
                return Ok(status);
            }
            is_found |= outcome.is_found;
            has_failed |= outcome.has_failed;
        }
        Ok(match (has_failed, is_found) {
            (true, _) => TROUBLE,
            (false, true) => FOUND,
            (false, false) => NOT_FOUND,
        })
    }

    /// The line that grep prints between two groups of context lines, if any. Its colors depend on the environment, so
    /// this asks grep for two groups of one line each, and takes what comes between them.
    fn group_separator(&self) -> io::Result<Vec<u8>> {
        let (input, mut writer) = io::pipe()?;
        writer.write_all(b"a\nb\na\n")?;
        drop(writer);
        let output =
            Command::new(grep_program()).args(&self.separator_options).args(["-vA0", "b"]).stdin(input).output()?;
        let lines = Vec::from_iter(output.stdout.split_inclusive(|&byte| byte == b'\n'));
        Ok(if let [_, between @ .., _] = &lines[..] { between.concat() } else { Vec::new() })
    }

    /// Searches one file. If that prints anything, `separator` is printed first.
    fn search(&self, file: &OsStr, separator: &[u8]) -> Result<Outcome, String> {
        let failure = Outcome { has_failed: true, ..Outcome::default() };
        let metadata = (file != "-").then(|| fs::metadata(file));
        match metadata {
            Some(Ok(other)) if self.skips_devices && !other.is_file() && !other.is_dir() => {
                return Ok(Outcome::default());
            }
            Some(Ok(regular)) if regular.is_file() => match Handle::from_path(file) {
                // Searching the output would find the same lines again and again.
                Ok(input) if !self.prints_no_lines && Handle::stdout().is_ok_and(|output| output == input) => {
                    if !self.hides_file_errors {
                        report(&format!(
                            "{}: is the input as well as the output; write to another file",
                            file.display()
                        ));
                    }
                    return Ok(failure);
                }
                Ok(_) => {}
                Err(_) => return self.report_unopenable(file).map(|()| failure),
            },
            Some(Err(_)) => return self.report_unopenable(file).map(|()| failure),
            _ => {}
        }

        let (text, writer) = io::pipe().map_err(cannot_run_mlz)?;
        let decoder = self.decoder(file).stdout(writer).spawn().map_err(cannot_run_mlz)?;
        let searched = text.try_clone().and_then(|text| self.grep(file, text, separator));
        let decoded = finish_decoder(decoder, text).map_err(cannot_run_mlz)?;
        let searched = match searched {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => None,
            searched => Some(searched.map_err(cannot_run_grep)?).filter(|&status| !met_closed_pipe(status)),
        };
        let fatal = match (searched.map(|status| status.code()), decoded.and_then(|status| status.code())) {
            (None, _) => Some(CLOSED_PIPE),
            // A bad option or pattern would fail in the same way for every other file.
            (_, Some(2)) if self.hides_file_errors => {
                return Err("mlz refused its options; leave out -s to see why".into());
            }
            (_, Some(2)) => Some(TROUBLE),
            (Some(Some(0 | 1)), _) => None,
            (Some(_), _) => Some(TROUBLE),
        };
        Ok(Outcome {
            is_found: searched.is_some_and(|status| status.success()),
            has_failed: decoded.is_some_and(|status| !status.success() && !met_closed_pipe(status)),
            fatal,
        })
    }

    /// Lets mlz say why `file` cannot be opened. grep is not run, as `-c` and `-L` would report an empty file.
    fn report_unopenable(&self, file: &OsStr) -> Result<(), String> {
        self.decoder(file).stdout(Stdio::null()).status().map(drop).map_err(cannot_run_mlz)
    }

    fn decoder(&self, file: &OsStr) -> Command {
        let mut mlz = Command::new(mlz_program());
        mlz.arg("-dcfq").args(&self.mlz_options).arg("--").arg(file);
        if self.hides_file_errors {
            mlz.stderr(Stdio::null());
        }
        mlz
    }

    /// Runs grep on `text`, which is the content of `file`.
    fn grep(&self, file: &OsStr, text: PipeReader, separator: &[u8]) -> io::Result<ExitStatus> {
        let mut grep = Command::new(grep_program());
        // The last option wins. So the user's -h overrides this -H, but the user's --label applies only to standard input.
        grep.args((self.files.len() > 1).then_some("-H")).args(&self.grep_options).stdin(text);
        grep.args((file != "-").then(|| joined("--label=", file)));
        if !separator.is_empty() {
            grep.stdout(Stdio::piped()).args(io::stdout().is_terminal().then_some("--line-buffered"));
        }
        let mut grep = match &self.piped_patterns {
            Some(patterns) => spawn_with_patterns(grep, patterns),
            None => grep.spawn(),
        }?;
        let relayed = grep.stdout.take().map_or(Ok(()), |output| relay(output, separator));
        let status = grep.wait()?;
        match relayed {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
                report(&format!("cannot write: {error}"));
                std::process::exit(TROUBLE.into())
            }
            relayed => relayed.map(|()| status),
        }
    }
}

/// The entry of [`GREP_LONG`] or [`MLZ_LONG`] that `typed` spells out, or the only one of grep's that starts with it.
fn expand(typed: &str) -> Option<&'static str> {
    let exact = GREP_LONG.split(' ').chain(MLZ_LONG.split(' ')).find(|option| option.trim_end_matches('=') == typed);
    let mut longer = GREP_LONG.split(' ').filter(|option| option.starts_with(typed));
    exact.or(longer.next().filter(|_| longer.next().is_none()))
}

/// Whether each grep can open `path` and read the same bytes. Names such as /dev/stdin mean something else to grep.
fn can_be_read_again(path: &Path) -> bool {
    let is_stdin = || matches!((Handle::from_path(path), Handle::stdin()), (Ok(file), Ok(stdin)) if file == stdin);
    path != Path::new("-") && path.is_file() && !path.starts_with("/dev/fd") && !is_stdin()
}

fn shows_colors() -> bool {
    io::stdout().is_terminal() && env::var_os("TERM").is_some_and(|name| name != "dumb")
}

/// Copies `output` to standard output as it arrives. If there is any, `separator` goes before it.
fn relay(mut output: impl Read, mut separator: &[u8]) -> io::Result<()> {
    let (mut stdout, mut buffer) = (io::stdout().lock(), vec![0; 64 << 10]);
    while let len @ 1.. = output.read(&mut buffer)? {
        stdout.write_all(mem::take(&mut separator))?;
        stdout.write_all(&buffer[..len])?;
        stdout.flush()?;
    }
    Ok(())
}

/// Gives `grep` the patterns through a pipe. An argument could hold neither a long list nor a zero byte.
#[cfg(unix)]
fn spawn_with_patterns(mut grep: Command, patterns: &[u8]) -> io::Result<Child> {
    use std::os::fd::AsRawFd;

    let (reader, mut writer) = io::pipe()?;
    // Clearing close-on-exec lets grep inherit the pipe.
    rustix::io::fcntl_setfd(&reader, rustix::io::FdFlags::empty())?;
    let child = grep.arg("-f").arg(format!("/dev/fd/{}", reader.as_raw_fd())).spawn()?;
    drop(reader);
    // grep reads all patterns before it prints anything, so this cannot deadlock. If it exits first, its status says why.
    let _ = writer.write_all(patterns);
    Ok(child)
}

#[cfg(not(unix))]
fn spawn_with_patterns(mut grep: Command, patterns: &[u8]) -> io::Result<Child> {
    match patterns.strip_suffix(b"\n") {
        Some(lines) => grep.arg("-e").arg(os_string(lines)),
        // An empty list matches nothing, whereas an empty pattern would match everything.
        None => grep.args(["-f", "NUL"]),
    }
    .spawn()
}

/// Waits for the decoder after grep has exited. Returns `None` if grep did not need all of `text`, as with `-l` or `-m`.
fn finish_decoder(mut decoder: Child, text: PipeReader) -> io::Result<Option<ExitStatus>> {
    // If the pipe still has its writer, grep has not seen the end. The decoder may then be waiting for a live stream, and
    // would notice that grep is gone only at its next write.
    #[cfg(unix)]
    {
        use rustix::event::{PollFd, PollFlags, Timespec, poll};

        let mut pipe = [PollFd::new(&text, PollFlags::IN)];
        if poll(&mut pipe, Some(&Timespec::default())).is_ok() && !pipe[0].revents().contains(PollFlags::HUP) {
            return decoder.kill().and_then(|()| decoder.wait()).map(|status| status.code().map(|_| status));
        }
    }
    drop(text);
    decoder.wait().map(Some)
}

/// The mlz that was installed beside this program, or else the one on the path.
fn mlz_program() -> PathBuf {
    let name = format!("mlz{}", env::consts::EXE_SUFFIX);
    env::current_exe().ok().map(|own| own.with_file_name(&name)).filter(|path| path.is_file()).unwrap_or(name.into())
}

fn grep_program() -> OsString {
    env::var_os("GREP").filter(|name| !name.is_empty()).unwrap_or("grep".into())
}

fn cannot_run_mlz(error: io::Error) -> String {
    format!("cannot run {}: {error}", mlz_program().display())
}

fn cannot_run_grep(error: io::Error) -> String {
    format!("cannot run {}: {error}", grep_program().display())
}

fn joined(start: &str, end: &OsStr) -> OsString {
    OsString::from_iter([start.as_ref(), end])
}

#[cfg(unix)]
fn os_string(bytes: &[u8]) -> OsString {
    std::os::unix::ffi::OsStringExt::from_vec(bytes.to_vec())
}

#[cfg(not(unix))]
fn os_string(bytes: &[u8]) -> OsString {
    String::from_utf8_lossy(bytes).into_owned().into()
}

#[cfg(unix)]
fn met_closed_pipe(status: ExitStatus) -> bool {
    std::os::unix::process::ExitStatusExt::signal(&status) == Some(libc::SIGPIPE)
}

#[cfg(not(unix))]
fn met_closed_pipe(status: ExitStatus) -> bool {
    status.code() == Some(CLOSED_PIPE.into())
}
