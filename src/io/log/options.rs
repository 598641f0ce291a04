//! The options that concern a log's file, as opposed to its compression.

use std::time::Duration;

/// How [`LogWriter::open_with`](crate::LogWriter::open_with) treats a log's file.
///
/// The defaults put safety first: the whole file is verified, and any damage is an error. A service that must start
/// quickly, and must log whatever has happened to the old file, sets both of these:
///
/// ```
/// use mlz::{LogOptions, LogWriter, Options};
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("service.mlz");
/// let policy = LogOptions::new().with_quick_check(true).with_set_aside(true);
/// let log = LogWriter::open_with(&path, &Options::messages(), &policy)?;
/// for (path, fault) in log.set_aside_files() {
///     eprintln!("the old log is now {}: {fault}", path.display());
/// }
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct LogOptions {
    pub(super) quick_check: bool,
    pub(super) set_aside: bool,
    pub(super) stall_limit: Duration,
}

impl LogOptions {
    /// The defaults, which [`LogWriter::open`](crate::LogWriter::open) uses.
    pub fn new() -> Self {
        Self { quick_check: false, set_aside: false, stall_limit: Duration::from_secs(60) }
    }

    /// Checks only the end of the file, instead of decoding all of it. The default is `false`.
    ///
    /// If the last frame was finished, only its header and its end marker or index are checked. Otherwise that frame is
    /// decoded and repaired. To keep that quick, the writer starts a new frame after every 16 MiB of input, or every
    /// eight windows if that is more.
    ///
    /// Earlier damage goes unnoticed. An ordinary reader stops at it, so the new frames then take
    /// [salvage](crate::Decoder::salvage) to read. More of the file is read if the last frame is damaged, or is short and
    /// ends in a torn write: bytes are never removed on a guess about where that frame starts.
    #[must_use]
    pub fn with_quick_check(self, quick_check: bool) -> Self {
        Self { quick_check, ..self }
    }

    /// Renames a damaged log and starts a new one, instead of failing. The default is `false`.
    ///
    /// `service.mlz` becomes `service.damaged.mlz`, or `service.damaged-2.mlz` and so on if that name is taken. Its
    /// contents are not changed, and the new log gets its mode.
    /// [`LogWriter::set_aside_files`](crate::LogWriter::set_aside_files) gives the new name and the fault.
    ///
    /// This applies to any file that does not parse, whether it is found on opening or later. It remains an error if the
    /// file is in another compressor's format, or is refused only because of the [`Options`](crate::Options): for a
    /// limit, a dictionary, a base or missing checksums.
    #[must_use]
    pub fn with_set_aside(self, set_aside: bool) -> Self {
        Self { set_aside, ..self }
    }

    /// Sets how long the writer waits for another program that has stopped in the middle of a frame. The default is a
    /// minute.
    ///
    /// While another program appends a frame, as `mlz -c big >> service.mlz` does, the writer blocks. If that frame does
    /// not grow for this long, the call fails with [`WouldBlock`](std::io::ErrorKind::WouldBlock), and can be retried.
    #[must_use]
    pub fn with_stall_limit(self, stall_limit: Duration) -> Self {
        Self { stall_limit, ..self }
    }
}

impl Default for LogOptions {
    fn default() -> Self {
        Self::new()
    }
}
