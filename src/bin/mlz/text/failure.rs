//! Error messages. Each is one line that names the file, the cause, and what the user can do.

use std::fmt::Display;
use std::io;

use mlz::ErrorKind;

use crate::system::signals;
use crate::text::size::{self, MemoryLimit};
use crate::text::{names, stdio};

pub enum Failure {
    Message(String),
    /// The data is valid up to some point. Advice on getting that part is added when the failure is reported.
    Partial(String),
    /// The details have already been printed, so only the exit status is left to set.
    Reported,
    /// The program that reads the output has exited, as `head` does. The command then ends silently.
    ClosedPipe,
}

impl Failure {
    pub fn new(name: &str, cause: impl Display) -> Self {
        Self::Message(format!("{name}: {cause}"))
    }

    /// An I/O error, while trying to `verb` the file called `name`.
    pub fn io(name: &str, verb: &str, error: &io::Error) -> Self {
        let advice = match error.kind() {
            io::ErrorKind::BrokenPipe => return Self::ClosedPipe,
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "; free some space, or write elsewhere",
            io::ErrorKind::ReadOnlyFilesystem | io::ErrorKind::FileTooLarge => "; write elsewhere with -o or -c",
            io::ErrorKind::PermissionDenied => "; check the permissions of the file and its directory",
            io::ErrorKind::NotFound => "; check the path",
            #[cfg(unix)]
            _ if error.raw_os_error() == Some(libc::EBADF) => "; it is closed, or open only the other way",
            _ => "",
        };
        Self::new(name, format_args!("cannot {verb}: {}{advice}", describe(error)))
    }

    pub fn stdout(error: io::Error) -> Self {
        Self::io(names::STDOUT, "write", &error)
    }

    /// An error from the encoder or the decoder.
    pub fn data(name: &str, error: &mlz::Error, limit: MemoryLimit) -> Self {
        match error.kind() {
            ErrorKind::Truncated | ErrorKind::Corrupt if error.offset() != Some(0) => {
                Self::Partial(format!("{name}: {}", without_advice(error)))
            }
            _ => Self::new(name, explain(error, limit)),
        }
    }

    /// Adjusts the advice for a run whose partial output stays in place, such as standard output.
    pub fn with_output_kept(self) -> Self {
        match self {
            Self::Partial(line) => Self::Message(format!("{line}; all that comes before it was written")),
            other => other,
        }
    }

    /// A log cannot be appended to. `repair` is the command line that would write a valid copy of it.
    pub fn append(name: &str, fault: &mlz::Error, repair: &str, limit: MemoryLimit) -> Self {
        let words = match fault.kind() {
            ErrorKind::UnknownFormat if fault.later_frame().is_none() => {
                format!("{}; give -o another file", without_advice(fault))
            }
            ErrorKind::Truncated | ErrorKind::Corrupt | ErrorKind::UnknownFormat | ErrorKind::Unsupported => {
                format!(
                    "{}; --salvage reads what is left, and this writes it to a new file: {repair}",
                    without_advice(fault)
                )
            }
            _ => explain(fault, limit),
        };
        Self::new(name, format_args!("cannot append: {words}"))
    }

    /// The data is truncated exactly at the end of a block, as a log is while it is being written.
    pub fn unfinished(name: &str, error: &mlz::Error) -> Self {
        Self::Partial(format!("{name}: {} (--unfinished accepts a log that is being written)", without_advice(error)))
    }

    /// The data is truncated or damaged, but a later frame or part can still be read.
    pub fn salvageable(name: &str, error: &mlz::Error, repair: &str) -> Self {
        let place = error.later_frame().map_or("exists".into(), |offset| format!("starts at offset {offset}"));
        let advice = format!("--salvage reads on, and this writes all that is left to a new file: {repair}");
        Self::new(name, format_args!("{}; a later frame or part {place}; {advice}", without_advice(error)))
    }

    pub fn report(self) {
        match self {
            Self::Message(line) => stdio::say(format_args!("mlz: {line}")),
            Self::Partial(line) => stdio::say(format_args!("mlz: {line}; mlz -dc gives all that comes before it")),
            Self::Reported => {}
            Self::ClosedPipe => signals::end_for_closed_pipe(),
        }
    }
}

/// The library's message up to the first semicolon. The rest is advice that names Rust functions, not flags.
pub fn without_advice(report: impl Display) -> String {
    report.to_string().split("; ").next().unwrap_or_default().to_owned()
}

/// The library's message, with advice for a user of the command.
fn explain(error: &mlz::Error, limit: MemoryLimit) -> String {
    if let (ErrorKind::WindowLimit, Some(window_bytes)) = (error.kind(), error.refused_size()) {
        let needed = MemoryLimit { window_bytes };
        let (memory, limit, flag) = (size::show(needed.bytes()), size::show(limit.bytes()), needed.flag());
        return format!("needs {memory} of memory, above the limit of {limit}; use {flag}");
    }
    let advice = match error.kind() {
        ErrorKind::Truncated if error.offset() == Some(0) => "; check what should have written it, as it is empty",
        ErrorKind::Corrupt if error.offset() == Some(0) => "; restore it from another copy",
        ErrorKind::UnknownFormat if error.other_format() == Some("mlz dictionary") => "; give it to -D",
        ErrorKind::UnknownFormat => "; open it with the program that made it",
        ErrorKind::NoChecksums => "; --unchecked accepts it",
        ErrorKind::Dictionary => "; give the right one with -D",
        ErrorKind::Base if error.needed_base().is_some() => "; give that file to --patch-from",
        ErrorKind::OutOfMemory => "; a smaller window needs less (see --window)",
        _ => "",
    };
    format!("{}{advice}", without_advice(error))
}

/// The operating system's message, without the error number that std appends.
pub fn describe(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_owned()
}
