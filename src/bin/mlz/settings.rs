//! What a command line asks for.

use std::ffi::OsString;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::error::{ContextKind, ErrorKind};

use crate::size::MemoryLimit;
use crate::{flags, manual, names, stdio};

pub enum Request {
    Run(Settings),
    /// The help, the version, the man page or completions.
    Print(Vec<u8>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    Compress,
    Decompress,
    Test,
    List,
}

#[derive(Clone)]
pub enum Source {
    Stdin,
    Path(PathBuf),
}

#[derive(PartialEq, Eq)]
pub enum Destination {
    /// A file named after the source, or standard output for standard input.
    Derived,
    Stdout,
    Named(PathBuf),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Verbosity {
    Quiet,
    Normal,
    Verbose,
}

pub struct Settings {
    pub mode: Mode,
    pub sources: Vec<Source>,
    pub destination: Destination,
    pub options: mlz::Options,
    pub memory_limit: MemoryLimit,
    pub verbosity: Verbosity,
    pub force: bool,
    pub remove_source: bool,
    pub recursive: bool,
    pub line_buffered: bool,
}

impl Request {
    /// Reads the arguments, the program's name first. The error is one line on what is wrong with them.
    pub fn parse(arguments: &[OsString]) -> Result<Self, String> {
        refuse_foreign_levels(arguments)?;
        let matches = match flags::command().try_get_matches_from(arguments) {
            Ok(matches) => matches,
            Err(error) if error.use_stderr() => return Err(one_line(&error)),
            Err(help) => return Ok(Self::Print(help.to_string().into())),
        };
        if let Some(&shell) = matches.get_one("completions") {
            Ok(Self::Print(manual::completions(shell)))
        } else if matches.get_flag("man") {
            manual::man_page().map(Self::Print).map_err(|error| error.to_string())
        } else {
            Settings::new(&matches).map_err(|error| error.to_string())?.checked().map(Self::Run)
        }
    }
}

impl Settings {
    fn new(matches: &ArgMatches) -> Result<Self, mlz::Error> {
        let window: Option<u64> = matches.get_one("window").copied();
        let memory_limit = matches.get_one("memlimit").copied().unwrap_or_else(|| {
            // tar passes the same flags in both directions, so those that wrote a file must read it.
            MemoryLimit::DEFAULT.max(MemoryLimit { window_bytes: window.unwrap_or(0) })
        });
        let mut options = mlz::Options::new()
            .with_threads(matches.get_one("threads").copied().unwrap_or(0))
            .with_window_limit(memory_limit.window_bytes);
        if let Some(level) = last(matches, flags::LEVELS.into_iter().zip(1..)) {
            options = options.with_level(level)?;
        }
        if let Some(bytes) = window {
            options = options.with_window(bytes)?;
        }
        let source = |path: &PathBuf| if is_dash(path) { Source::Stdin } else { Source::Path(path.clone()) };
        Ok(Self {
            mode: mode(matches),
            sources: matches.get_many("files").map_or(vec![Source::Stdin], |paths| paths.map(source).collect()),
            destination: destination(matches),
            options,
            memory_limit,
            verbosity: last(matches, [("quiet", Verbosity::Quiet), ("verbose", Verbosity::Verbose)])
                .unwrap_or(Verbosity::Normal),
            force: matches.get_flag("force"),
            remove_source: last(matches, [("keep", false), ("rm", true)]).unwrap_or(false),
            recursive: matches.get_flag("recursive"),
            line_buffered: matches.get_flag("line-buffered"),
        })
    }

    fn checked(self) -> Result<Self, String> {
        match self.destination {
            Destination::Named(_) if !self.writes_data() => Err("-t and -l write no file, so they take no -o".into()),
            Destination::Named(_) if self.sources.len() > 1 || self.recursive => {
                Err("-o takes one input and no -r; -c joins several".into())
            }
            _ => Ok(self),
        }
    }

    pub fn writes_data(&self) -> bool {
        matches!(self.mode, Mode::Compress | Mode::Decompress)
    }

    /// Whether outputs are named after their sources.
    pub fn derives_names(&self) -> bool {
        self.writes_data() && self.destination == Destination::Derived
    }

    /// What is legal in these settings, but may surprise.
    pub fn caveats(&self) -> Vec<String> {
        let mut caveats = Vec::new();
        if self.remove_source && (!self.writes_data() || self.destination == Destination::Stdout) {
            caveats.push("--rm removes nothing with -c, -t or -l".into());
        }
        let needed = MemoryLimit { window_bytes: self.options.window() };
        if self.mode == Mode::Compress && needed > MemoryLimit::DEFAULT {
            caveats.push(format!("with this window, decompressing will need {}", needed.flag()));
        }
        caveats
    }

    pub fn warn(&self, warning: impl Display) {
        if self.verbosity != Verbosity::Quiet {
            stdio::say(format_args!("mlz: warning: {warning}"));
        }
    }
}

fn mode(matches: &ArgMatches) -> Mode {
    let chosen = |decompress: &[_]| {
        let others = [("compress", Mode::Compress), ("test", Mode::Test), ("list", Mode::List)];
        last(matches, others.iter().chain(decompress).copied())
    };
    match (chosen(&[]), chosen(&[("decompress", Mode::Decompress)])) {
        // As in gzip, -td still only tests.
        (Some(harmless @ (Mode::Test | Mode::List)), _) => harmless,
        (_, mode) => mode.unwrap_or(Mode::Compress),
    }
}

fn destination(matches: &ArgMatches) -> Destination {
    match last(matches, [("stdout", None), ("output", matches.get_one::<PathBuf>("output"))]) {
        None => Destination::Derived,
        Some(Some(path)) if !is_dash(path) => Destination::Named(path.clone()),
        Some(_) => Destination::Stdout,
    }
}

fn is_dash(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The value that goes with whichever of the flags was given last.
fn last<T>(matches: &ArgMatches, choices: impl IntoIterator<Item = (&'static str, T)>) -> Option<T> {
    let given = |id: &str| matches.value_source(id) == Some(clap::parser::ValueSource::CommandLine);
    choices.into_iter().filter(|(id, _)| given(id)).max_by_key(|(id, _)| matches.index_of(id)).map(|(_, value)| value)
}

/// Refuses levels such as zstd's `-12`, which would otherwise pass for `-1 -2`.
fn refuse_foreign_levels(arguments: &[OsString]) -> Result<(), String> {
    let mut arguments = arguments.iter().skip(1).map(|argument| argument.to_string_lossy());
    while let Some(argument) = arguments.next().filter(|argument| argument != "--") {
        let cluster = argument.strip_prefix('-').filter(|rest| !rest.starts_with('-')).unwrap_or("");
        let (switches, valued) = cluster.split_at(cluster.find(['o', 'T', 'M']).unwrap_or(cluster.len()));
        if let Some(level) = switches.split(|c: char| !c.is_ascii_digit()).find(|run| run.len() > 1 || *run == "0") {
            return Err(format!("there is no level -{level}; levels go from -1 to -9"));
        }
        if valued == "o" || argument == "--output" {
            arguments.next();
        }
    }
    Ok(())
}

fn one_line(error: &clap::Error) -> String {
    let text = error.to_string();
    let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let cause = names::escape(cause.lines().map(str::trim).collect::<Vec<_>>().join(" ").as_bytes());
    match error.get(ContextKind::SuggestedArg) {
        Some(similar) => format!("{cause}; a similar one is {similar}"),
        None if error.kind() == ErrorKind::UnknownArgument => format!("{cause}; if it is a file, put -- before it"),
        None => cause,
    }
}
