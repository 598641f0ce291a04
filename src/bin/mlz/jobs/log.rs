//! Compressing into a log: a file that is written under its own name, so that what is flushed survives any failure.

use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use mlz::{LogWriter, MlzReader};

use crate::args::Settings;
use crate::files::{Input, Output};
use crate::jobs::compress::Compressor;
use crate::jobs::fit;
use crate::system::{descriptor, kind};
use crate::text::{Failure, Sizes, failure, names, stdio};

/// A log that is being written. Unless it is [closed](Self::close), dropping it cleans up after the failure or panic.
pub struct Log<'a> {
    pub name: String,
    path: PathBuf,
    settings: &'a Settings,
    /// `None` only while the log is being closed or dropped.
    writer: Option<LogWriter>,
    /// Whether this run created the file.
    is_new: bool,
    /// The size to which a failure truncates the file, if the input is a regular file. The next run would otherwise
    /// finish the frame, and so make a piece of that file look like all of it. What a pipe gave cannot be read again.
    rollback_len: Option<u64>,
    /// How many removed bytes, and how many files that were set aside, the user has been told of.
    reported_bytes: u64,
    reported_files: usize,
}

const PRESENT: &str = "only closing or dropping a log takes its writer";

impl<'a> Log<'a> {
    /// Opens or creates the log for `input`. Returns `None` if `path` is a device or a pipe, which cannot be a log.
    pub fn open(path: &Path, input: &mut Input, settings: &'a Settings) -> Result<Option<Self>, Failure> {
        let is_new = !settings.append || !path.exists();
        if !Output::create_log(path, input, settings)? {
            return Ok(None);
        }
        // Nothing is read from a pipe before the log is open.
        let is_pipe = input.metadata.is_none();
        let opened = fit::to_input(input, is_pipe, settings).and_then(|fitted| {
            let options = fitted.options.with_checksums(!settings.unchecked);
            let writer = LogWriter::open_with(path, &options, &settings.log_options);
            let with_len = writer.and_then(|writer| Ok((writer.get_ref().metadata()?.len(), writer)));
            with_len.map_err(|error| refusal(path, "append", &error, settings))
        });
        let (len, writer) = opened.inspect_err(|_| {
            if is_new && let Ok(file) = File::open(path) {
                remove_if_empty(file, path);
            }
        })?;
        let mut log = Self {
            name: names::show(path),
            path: path.to_owned(),
            settings,
            is_new: is_new || !writer.set_aside_files().is_empty(),
            writer: Some(writer),
            rollback_len: (!is_pipe && !settings.line_buffered).then_some(len),
            reported_bytes: 0,
            reported_files: 0,
        };
        log.call(|_| Ok(())).map(|()| Some(log))
    }

    pub fn file(&self) -> &File {
        self.writer.as_ref().expect(PRESENT).get_ref()
    }

    /// Keeps what was written, and closes the file.
    pub fn close(mut self) -> Result<(), Failure> {
        let closed = self.writer.take().expect(PRESENT).finish().and_then(descriptor::close);
        closed.map_err(|error| Failure::io(&self.name, "write", &error))
    }

    /// Calls the writer, and reports any repairs that it made, even under `-q`.
    fn call(&mut self, call: impl FnOnce(&mut LogWriter) -> io::Result<()>) -> Result<(), Failure> {
        let (name, writer) = (&self.name, self.writer.as_mut().expect(PRESENT));
        let result = call(writer);
        for (path, fault) in &writer.set_aside_files()[self.reported_files..] {
            let (fault, new_name) = (failure::without_advice(fault), names::show(path));
            stdio::say(format_args!("mlz: {name}: {fault}; renamed it to {new_name}, and started a new log"));
        }
        let bytes = writer.removed_size() - self.reported_bytes;
        if bytes > 0 {
            let plural = if bytes == 1 { "" } else { "s" };
            stdio::say(format_args!("mlz: {name}: removed {bytes} byte{plural} of an unfinished write at its end"));
        }
        (self.reported_bytes, self.reported_files) = (writer.removed_size(), writer.set_aside_files().len());
        result.map_err(|error| refusal(&self.path, "write", &error, self.settings))
    }
}

/// Errors are ignored here, since the failure that led to the drop is the one to report.
impl Drop for Log<'_> {
    fn drop(&mut self) {
        let Some(writer) = self.writer.take() else { return };
        let written_bytes = writer.total_out();
        let Ok(file) = writer.get_ref().try_clone() else { return };
        // From here on, `file` keeps the lock. Dropping the writer writes what is pending, and abandoning it does not.
        let rollback_len = match self.rollback_len {
            Some(len) => {
                drop(writer.into_inner());
                Some(len)
            }
            None => {
                drop(writer);
                (self.is_new && holds_no_data(&file, self.settings)).then_some(0)
            }
        };
        // If the size is not as expected, another program has changed the file, and its bytes must stay.
        if let Some(len) = rollback_len
            && file.metadata().is_ok_and(|metadata| metadata.len() == len + written_bytes)
        {
            let _ = file.set_len(len);
        }
        if self.is_new {
            remove_if_empty(file, &self.path);
        }
    }
}

impl Compressor for Log<'_> {
    fn encode(&mut self, bytes: &[u8]) -> Result<(), Failure> {
        self.call(|writer| writer.write_all(bytes))
    }

    fn end_message(&mut self) -> Result<(), Failure> {
        self.call(LogWriter::flush)
    }

    fn end_frame(&mut self) -> Result<(), Failure> {
        self.call(LogWriter::try_finish)
    }

    fn sizes(&self) -> Sizes {
        let writer = self.writer.as_ref().expect(PRESENT);
        Sizes { original: writer.total_in(), compressed: writer.total_out() }
    }
}

/// Whether `file` ends before its first decoded byte, as when the disk filled during the first block.
fn holds_no_data(mut file: &File, settings: &Settings) -> bool {
    let first = file.rewind().and_then(|()| MlzReader::with_options(file, &settings.options).read(&mut [0]));
    first.is_err_and(|error| error.kind() == io::ErrorKind::UnexpectedEof)
}

/// Removes a log that this run created and left empty, since no reader accepts an empty file.
///
/// It stays if another appender has it open, or if `path` now leads to another file.
fn remove_if_empty(file: File, path: &Path) {
    // If `path` is a symbolic link, it is the target that was created.
    let Ok(target) = (if path.is_symlink() { fs::canonicalize(path) } else { Ok(path.to_owned()) }) else { return };
    let is_held = cfg!(unix) && matches!(file.try_lock(), Err(TryLockError::WouldBlock));
    if !is_held && file.metadata().is_ok_and(|metadata| metadata.len() == 0 && kind::is_name_of(&target, &metadata)) {
        // The lock is held during the removal, except on Windows, which cannot remove an open log.
        let _lock = cfg!(unix).then_some(file);
        let _ = fs::remove_file(target);
    }
}

fn refusal(path: &Path, verb: &str, error: &io::Error, settings: &Settings) -> Failure {
    let name = names::show(path);
    match mlz::Error::from_io(error) {
        Some(fault) => Failure::append(&name, fault, &settings.repair_command(Some(path)), settings.memory_limit),
        None => Failure::io(&name, verb, error),
    }
}
