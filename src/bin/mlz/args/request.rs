//! Combines the program's name, `MLZ_OPT` and the arguments into a request, and explains mistakes in them.

use std::ffi::{OsStr, OsString};
use std::path::Path;

use clap::error::{ContextKind, ErrorKind};
use clap::{Arg, Command};

use crate::args::settings::Settings;
use crate::args::{flags, foreign, manual};
use crate::text::{names, size};

pub const VARIABLE: &str = "MLZ_OPT";

pub enum Request {
    Run(Box<Settings>),
    /// The help, the version, the man page or completions.
    Print(Vec<u8>),
}

impl Request {
    /// Parses `arguments`, which start with the program's name. `defaults` is the value of [`VARIABLE`], which the
    /// arguments override. The error is a one-line message about wrong usage.
    pub fn parse(arguments: impl IntoIterator<Item = OsString>, defaults: &OsStr) -> Result<Self, String> {
        let mut given = arguments.into_iter();
        let implied = Vec::from_iter(given.next().and_then(|name| implied_by(name.as_ref())).map(OsString::from));
        let defaults = split_defaults(defaults).map_err(|mistake| format!("{VARIABLE}: {mistake}"))?;
        let given = Vec::from_iter(given);
        let arguments = [&implied[..], &defaults, &given].concat();
        let command = flags::command().no_binary_name(true);
        refuse_foreign_levels(&command, &arguments)?;
        refuse_detached_values(&command, &arguments)?;
        let matches = match command.try_get_matches_from(arguments) {
            Ok(matches) => matches,
            Err(error) if error.use_stderr() => return Err(explain(&error)),
            Err(help) => return Ok(Self::Print(help.to_string().into())),
        };
        if let Some(&shell) = matches.get_one("completions") {
            Ok(Self::Print(manual::completions(shell)))
        } else if matches.get_flag("man") {
            manual::man_page().map(Self::Print).map_err(|error| error.to_string())
        } else if matches.get_flag("benchmark") && !defaults.is_empty() {
            // A default level or coding would hide the very rows that the user wants to compare it with.
            let matches = flags::command().no_binary_name(true).try_get_matches_from([implied, given].concat());
            let mut settings = Settings::new(&matches.map_err(|error| explain(&error))?)?;
            settings.warnings.push(format!("--benchmark does not use {VARIABLE}; give its flags on the command line"));
            Ok(Self::Run(Box::new(settings)))
        } else {
            Settings::new(&matches).map(Box::new).map(Self::Run)
        }
    }
}

/// The flags implied by running the command as `unmlz` or `mlzcat`.
fn implied_by(program: &Path) -> Option<&'static str> {
    match program.file_stem()?.to_ascii_lowercase().to_str()? {
        "unmlz" => Some("-d"),
        "mlzcat" => Some("-dc"),
        _ => None,
    }
}

/// Splits [`VARIABLE`] into words, and accepts only the tuning flags. The environment must not change which files a
/// script reads, writes or removes.
fn split_defaults(defaults: &OsStr) -> Result<Vec<OsString>, String> {
    let words = Vec::from_iter(defaults.to_string_lossy().split_whitespace().map(OsString::from));
    let refusal = |word: &str| {
        format!(
            "'{}' is not allowed; it takes the level, the coding, threads and limits",
            names::escape(word.as_bytes())
        )
    };
    if words.iter().any(|word| word == "--") {
        return Err(refusal("--"));
    }
    let command = Command::new(VARIABLE).args(flags::tuning()).args_override_self(true).disable_help_flag(true);
    refuse_foreign_levels(&command, &words)?;
    match command.no_binary_name(true).try_get_matches_from(&words) {
        Ok(_) => Ok(words),
        Err(error) => Err(unknown_flag(&error).map_or_else(|| explain(&error), |word| refusal(&word))),
    }
}

/// Refuses levels such as zstd's `-12`, which clap would read as `-1 -2`.
fn refuse_foreign_levels(command: &Command, arguments: &[OsString]) -> Result<(), String> {
    let valued = || command.get_arguments().filter(|arg| arg.get_action().takes_values());
    let shorts = Vec::from_iter(valued().filter_map(Arg::get_short));
    let mut arguments = arguments.iter().map(|argument| argument.to_string_lossy());
    while let Some(argument) = arguments.next().filter(|argument| argument != "--") {
        let cluster = argument.strip_prefix('-').filter(|rest| !rest.starts_with('-')).unwrap_or("");
        let (switches, rest) = cluster.split_at(cluster.find(&shorts[..]).unwrap_or(cluster.len()));
        // In pigz's -p16 the mistake is -p, so the digits count only if every flag in the cluster is known.
        let is_known = |short| command.get_arguments().any(|arg| arg.get_short() == Some(short));
        let level = switches.split(|c: char| !c.is_ascii_digit()).find(|run| run.len() > 1);
        if let Some(level) = level.filter(|_| switches.chars().all(is_known)) {
            return Err(format!("there is no level -{level}; levels go from -1 to -9"));
        }
        let long = argument.strip_prefix("--");
        if rest.len() == 1 || long.is_some() && valued().any(|arg| arg.get_long() == long) {
            arguments.next();
        }
    }
    Ok(())
}

/// Refuses `--parts 1M`, which would otherwise take the default size, and look for a file named `1M`.
fn refuse_detached_values(command: &Command, arguments: &[OsString]) -> Result<(), String> {
    let optional = || command.get_arguments().filter(|arg| arg.is_require_equals_set()).filter_map(Arg::get_long);
    for pair in arguments.windows(2).take_while(|pair| pair[0] != "--") {
        let (flag, value) = (pair[0].to_string_lossy(), pair[1].to_string_lossy());
        let is_value = value.starts_with(|c: char| c.is_ascii_digit()) && size::parse(&value).is_ok();
        if optional().any(|long| flag.strip_prefix("--") == Some(long)) && is_value && !Path::new(&pair[1]).exists() {
            return Err(format!("{flag} takes its value after an equals sign: write {flag}={}", value.trim()));
        }
    }
    Ok(())
}

fn unknown_flag(error: &clap::Error) -> Option<String> {
    error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument).map(ToString::to_string)
}

fn explain(error: &clap::Error) -> String {
    let text = error.to_string();
    let cause = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let cause = names::escape(cause.lines().map(str::trim).collect::<Vec<_>>().join(" ").as_bytes());
    let Some(flag) = unknown_flag(error) else {
        // zstd's --fast takes a number.
        return if error.kind() == ErrorKind::TooManyValues && cause.contains("'--fast'") {
            format!("{cause}; --fast is -1, the fastest level")
        } else {
            cause
        };
    };
    if let Some(advice) = foreign::advice(&flag) {
        return advice;
    }
    // clap suggests distant flags too. One with a different first letter is unlikely to be what the user meant.
    match error.get(ContextKind::SuggestedArg).map(ToString::to_string).filter(|like| like.get(..3) == flag.get(..3)) {
        Some(similar) => format!("{cause}; a similar one is {similar}"),
        None => format!("{cause}; if it is a file, put -- before it"),
    }
}
