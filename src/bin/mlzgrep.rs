//! `mlzgrep`: runs grep on what `mlz -dcf` makes of each file. `docs/command.md` describes it.

#[cfg(not(windows))]
use std::env::args_os;
use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, ExitStatus, Stdio};
use std::{env, fs};

#[cfg(windows)]
use wild::args_os;

const HELP: &str = "\
Usage: mlzgrep [OPTION]... [-e] PATTERN [FILE]...
Search each FILE, compressed by mlz or not. With no FILE, or -, read standard input.

OPTIONs go to grep, or to the program that GREP names, but for those that search directories.
These go to mlz: --dictionary, --memlimit, --salvage, --unchecked, --unfinished.
The exit status is 0 if a line was selected, 1 if none was, and 2 after an error.";

const FOUND: u8 = 0;
const NOT_FOUND: u8 = 1;
const TROUBLE: u8 = 2;
/// What a shell gives for a program that died of SIGPIPE.
const CLOSED_PIPE: u8 = 141;

/// The options whose value may be the next argument.
const VALUED_SHORT: &[u8] = b"ABCDefm";
const VALUED_LONG: &str = "--after-context --before-context --binary-files --context --devices --dictionary --file \
                           --group-separator --label --max-count --memlimit --regexp";
const FOR_MLZ: &str = "--dictionary --memlimit --salvage --unchecked --unfinished";
/// grep sees only a pipe, so it would ignore these.
const FOR_DIRECTORIES: &str =
    "-d -r -R --dereference-recursive --directories --exclude --exclude-dir --exclude-from --include --recursive";

#[derive(Default)]
struct Search {
    for_grep: Vec<OsString>,
    for_mlz: Vec<OsString>,
    files: Vec<OsString>,
    has_pattern: bool,
    is_quiet: bool,
    /// The help or the version, in place of any search.
    answer: Option<&'static str>,
}

fn main() -> ExitCode {
    ExitCode::from(Search::parse(args_os().skip(1)).and_then(|search| search.run()).unwrap_or_else(|mistake| {
        // There is nowhere left to report a failure.
        let _ = writeln!(io::stderr(), "mlzgrep: {mistake}");
        TROUBLE
    }))
}

impl Search {
    fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Self, String> {
        let mut search = Self::default();
        while let Some(argument) = arguments.next() {
            let mut value = |name: &str| arguments.next().ok_or_else(|| format!("{name} needs a value"));
            match argument.as_encoded_bytes() {
                b"--" => search.files.extend(&mut arguments),
                long @ [b'-', b'-', ..] => {
                    let mut halves = long.splitn(2, |&byte| byte == b'=');
                    let name = String::from_utf8_lossy(halves.next().unwrap_or(long));
                    let value = match halves.next() {
                        None if is_among(&name, VALUED_LONG) => Some(value(&name)?),
                        attached => attached.map(os_string),
                    };
                    search.take(&name, value)?;
                }
                [b'-', cluster @ ..] if !cluster.is_empty() => {
                    let mut rest = cluster;
                    while let [letter, after @ ..] = rest {
                        // The digits of -12 are one count of lines.
                        let count = rest.iter().take_while(|byte| byte.is_ascii_digit()).count().max(1);
                        let name = format!("-{}", String::from_utf8_lossy(&rest[..count]));
                        if VALUED_SHORT.contains(letter) {
                            search
                                .take(&name, Some(if after.is_empty() { value(&name)? } else { os_string(after) }))?;
                            break;
                        }
                        search.take(&name, None)?;
                        rest = &rest[count..];
                    }
                }
                _ => search.files.push(argument),
            }
        }
        if !search.has_pattern && search.answer.is_none() {
            let pattern = (!search.files.is_empty()).then(|| search.files.remove(0));
            search.take("-e", Some(pattern.ok_or("give a pattern; see mlzgrep --help")?))?;
        }
        if search.files.is_empty() {
            search.files.push("-".into());
        }
        Ok(search)
    }

    fn take(&mut self, name: &str, value: Option<OsString>) -> Result<(), String> {
        self.has_pattern |= is_among(name, "-e -f --regexp --file");
        self.is_quiet |= is_among(name, "-q --quiet --silent");
        let words = if is_among(name, FOR_MLZ) { &mut self.for_mlz } else { &mut self.for_grep };
        match (name, value) {
            _ if is_among(name, FOR_DIRECTORIES) => {
                return Err(format!("{name} is not supported; name the files, as with find -exec mlzgrep"));
            }
            ("--help", _) => self.answer = Some(HELP),
            ("-V" | "--version", _) => self.answer = Some(concat!("mlzgrep ", env!("CARGO_PKG_VERSION"))),
            // Each file has a grep of its own, and only the first could read a pipe.
            ("-f" | "--file", Some(path)) if path == "-" || !Path::new(&path).is_file() => {
                words.extend(read_patterns(&path).map_err(|error| format!("{}: {error}", path.display()))?);
            }
            (_, Some(value)) if name.starts_with("--") => words.push(joined(&format!("{name}="), &value)),
            (_, value) => words.extend([name.into()].into_iter().chain(value)),
        }
        Ok(())
    }

    fn run(&self) -> Result<u8, String> {
        if let Some(text) = self.answer {
            return writeln!(io::stdout(), "{text}").map(|()| FOUND).map_err(|error| error.to_string());
        }
        let (mut is_found, mut has_failed) = (false, false);
        for file in &self.files {
            let (mlz, grep) = self.search(file)?;
            if met_closed_pipe(grep) {
                return Ok(CLOSED_PIPE);
            } else if grep.success() && self.is_quiet {
                return Ok(FOUND);
            }
            is_found |= grep.success();
            // grep stops reading when it knows enough, as with -l and -m.
            has_failed |= !(mlz.success() || met_closed_pipe(mlz)) || !matches!(grep.code(), Some(0 | 1));
        }
        Ok(match (has_failed, is_found) {
            (true, _) => TROUBLE,
            (false, true) => FOUND,
            (false, false) => NOT_FOUND,
        })
    }

    /// Returns how mlz and grep ended.
    fn search(&self, file: &OsStr) -> Result<(ExitStatus, ExitStatus), String> {
        let failed = |program: &OsStr, error| format!("cannot run {}: {error}", program.display());
        let (mlz, grep) = (mlz_program(), env::var_os("GREP").filter(|name| !name.is_empty()).unwrap_or("grep".into()));
        let decoder =
            Command::new(&mlz).arg("-dcfq").args(&self.for_mlz).arg("--").arg(file).stdout(Stdio::piped()).spawn();
        let mut decoder = decoder.map_err(|error| failed(mlz.as_ref(), error))?;
        // The user's own -h and --label come later, and win.
        let searched = Command::new(&grep)
            .args((self.files.len() > 1).then_some("-H"))
            .args((file != "-").then(|| joined("--label=", file)))
            .args(&self.for_grep)
            .stdin(decoder.stdout.take().map_or(Stdio::null(), Stdio::from))
            .status();
        let decoded = decoder.wait().map_err(|error| failed(mlz.as_ref(), error))?;
        Ok((decoded, searched.map_err(|error| failed(&grep, error))?))
    }
}

/// The one that was installed with this program, or else the one on the path.
fn mlz_program() -> PathBuf {
    let name = format!("mlz{}", env::consts::EXE_SUFFIX);
    env::current_exe().ok().map(|own| own.with_file_name(&name)).filter(|path| path.is_file()).unwrap_or(name.into())
}

/// The arguments that give grep the patterns in the file at `path`.
fn read_patterns(path: &OsStr) -> io::Result<[OsString; 2]> {
    let mut text = Vec::new();
    let mut source: Box<dyn io::Read> =
        if path == "-" { Box::new(io::stdin()) } else { Box::new(fs::File::open(path)?) };
    source.read_to_end(&mut text)?;
    Ok(match text.strip_suffix(b"\n") {
        // No pattern matches nothing, and an empty one everything.
        _ if text.is_empty() => ["-f".into(), if cfg!(windows) { "NUL" } else { "/dev/null" }.into()],
        lines => ["-e".into(), os_string(lines.unwrap_or(&text))],
    })
}

fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|other| other == name)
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
