//! The writer of a log, which starts a new frame whenever the old one cannot go on.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use super::append::PATIENCE;
use super::file::{Change, LogFile};
use crate::{EncodeStatus, Encoder, Error, Flush, Options};

/// The most that one write takes. A message goes on for this long before it is split to follow a rotation.
const STEP_BYTES: usize = 256 << 10;
/// logrotate renames a log and then creates the next, and takes one that appears in between for a stray.
const CREATION_TIME: Duration = Duration::from_millis(100);
/// How soon a new file that could not be used is tried again.
const RETRY_TIME: Duration = Duration::from_secs(1);

/// A writer that appends to a compressed file, and loses no flushed byte to a crash or to rotation.
///
/// It opens the file as [`open_append`](crate::open_append) does, and then writes as an [`MlzWriter`](crate::MlzWriter)
/// does. But it looks at the file before and after each write to it:
///
/// | another program has | the writer |
/// |---|---|
/// | truncated the file | starts a new frame, with all that it had not yet written |
/// | renamed it | finishes the frame there, and goes on under the old name, with the same mode; for as long as it cannot, it stays with the renamed file |
/// | removed it | goes on under the old name |
/// | added frames, as with `>>` | moves them behind the end of its own frame, and starts another |
/// | added anything else | finishes its frame before that, and fails |
///
/// It has no thread of its own, so it notices these at the next write or flush. A flush with nothing to write only looks.
///
/// ```
/// use std::io::Write;
///
/// # let directory = tempfile::tempdir()?;
/// # let (path, rotated) = (directory.path().join("log.mlz"), directory.path().join("log.1.mlz"));
/// let mut log = mlz::LogWriter::open(&path, &mlz::Options::messages())?;
/// writeln!(log, "monday")?;
/// log.flush()?;
/// # #[cfg(unix)] {
/// std::fs::rename(&path, &rotated)?;
/// writeln!(log, "tuesday")?;
/// log.finish()?;
/// assert_eq!(mlz::decompress(&std::fs::read(&rotated)?)?, b"monday\n");
/// assert_eq!(mlz::decompress(&std::fs::read(&path)?)?, b"tuesday\n");
/// # }
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// Those of `open_append`, whenever a file has to be verified, and the system's. One of the system's loses nothing: a
/// write that fails took none of its buffer, and any call can be tried again, as when a full disk has been cleared. One of
/// the [encoder's](Encoder::encode) is final, and what was flushed before it stays.
pub struct LogWriter {
    path: PathBuf,
    options: Options,
    file: LogFile,
    /// The file that now has the name, while the frame in the old one is being finished.
    successor: Option<LogFile>,
    retry_at: Option<Instant>,
    encoder: Encoder,
    stage: LogStage,
    /// The input whose blocks are not yet in the file, and how much of the encoder's came before it.
    unwritten: VecDeque<u8>,
    written_bytes: u64,
    /// What `total_in` was when the name was last looked at.
    looked_at: u64,
    total_in: u64,
    total_out: u64,
    removed_bytes: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum LogStage {
    Writing,
    /// The frame must end, and another start.
    Ending,
    Starting,
}

impl LogWriter {
    /// Opens or creates the file at `path`, verifies it, and finishes its last frame if need be.
    ///
    /// A log's blocks always have checksums, which recovery relies on. Leaving them out of `options` accepts a file
    /// whose earlier frames have none.
    ///
    /// # Errors
    /// Those of [`open_append`](crate::open_append), and `InvalidInput` if no frame can be written with `options`.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> io::Result<Self> {
        options.conflict().map_or(Ok(()), Err)?;
        let mut file = LogFile::open(path.as_ref(), None, PATIENCE)?;
        let removed_bytes = file.mend(options)?;
        // The process may change its directory, or lack the right to search those above it.
        let absolute = path::absolute(&path).ok().filter(|absolute| absolute.exists());
        Ok(Self {
            path: absolute.unwrap_or_else(|| path.as_ref().to_owned()),
            options: options.clone(),
            file,
            successor: None,
            retry_at: None,
            encoder: Encoder::with_options(&options.clone().with_checksums(true)),
            stage: LogStage::Writing,
            unwritten: VecDeque::new(),
            written_bytes: 0,
            looked_at: 0,
            total_in: 0,
            total_out: 0,
            removed_bytes,
        })
    }

    /// The file being written. Flushed bytes outlive the process, and after its `sync_data` the machine too.
    pub fn get_ref(&self) -> &File {
        &self.file.file
    }

    /// The count of bytes that have been removed from the ends of files, as they were not written whole or were zeros.
    pub fn removed_size(&self) -> u64 {
        self.removed_bytes
    }

    /// The count of input bytes that have been taken.
    pub fn total_in(&self) -> u64 {
        self.total_in
    }

    /// The count of compressed bytes that have been written, to any file.
    pub fn total_out(&self) -> u64 {
        self.total_out
    }

    /// Writes the pending bytes and the end marker. A second call adds no byte, and a later write starts a new frame.
    ///
    /// # Errors
    /// Those of the type.
    pub fn try_finish(&mut self) -> io::Result<()> {
        self.pump(Some(Flush::Frame))
    }

    /// Writes the pending bytes and the end marker, and returns the file. Dropping the writer writes only the former.
    ///
    /// # Errors
    /// As for [`try_finish`](Self::try_finish), which keeps the writer for another try.
    pub fn finish(mut self) -> io::Result<File> {
        self.try_finish().and_then(|()| self.get_ref().try_clone())
    }

    /// Ends the frame if the file has changed, or another has its name.
    fn look(&mut self) -> io::Result<()> {
        self.looked_at = self.total_in;
        let may_try = self.retry_at.is_none_or(|time| time <= Instant::now());
        if may_try && !self.file.is_at(&self.path) {
            if self.retry_at.is_none() && !self.path.exists() {
                thread::sleep(CREATION_TIME);
            }
            self.successor = self.open_successor().ok();
            self.retry_at = self.successor.is_none().then(|| Instant::now() + RETRY_TIME);
        }
        // An empty file is no stream, so it is not left behind without a frame.
        let owes_frame = self.encoder.total_in() > 0 || self.successor.is_some() && self.file.is_empty();
        self.stage = match self.file.change()? {
            Change::None if self.successor.is_none() => return Ok(()),
            Change::None | Change::Followed if owes_frame => LogStage::Ending,
            _ => LogStage::Starting,
        };
        self.pump(None)
    }

    fn open_successor(&mut self) -> io::Result<LogFile> {
        let mut file = LogFile::open(&self.path, Some(self.get_ref()), Duration::ZERO)?;
        self.removed_bytes += file.mend(&self.options)?;
        Ok(file)
    }

    /// Finds the place for a new frame, which will start with the unwritten input.
    fn start(&mut self) -> io::Result<()> {
        if let Some(successor) = self.successor.take() {
            self.file = successor;
        } else if self.file.is_removed()? {
            self.file = self.open_successor()?;
        }
        match self.file.change()? {
            Change::None => {}
            Change::Followed => self.file.adopt(&self.options)?,
            Change::Gone => self.removed_bytes += self.file.mend(&self.options)?,
        }
        self.encoder.reset();
        (self.stage, self.written_bytes) = (LogStage::Writing, 0);
        Ok(())
    }

    /// Encodes all that was taken, and writes what that and `flush` give.
    fn pump(&mut self, flush: Option<Flush>) -> io::Result<()> {
        loop {
            if self.stage == LogStage::Starting {
                self.start()?;
            }
            let (encoded, (front, back)) = (self.encoder.total_in() - self.written_bytes, self.unwritten.as_slices());
            let input = front.get(encoded as usize..).filter(|rest| !rest.is_empty());
            let input = input.unwrap_or_else(|| &back[encoded as usize - front.len()..]);
            if !self.encoder.output().is_empty() {
                self.write_output()?;
            } else if !input.is_empty() {
                self.encoder.encode(input)?;
            } else if let Some(step) = if self.stage == LogStage::Ending { Some(Flush::Frame) } else { flush } {
                if self.encoder.flush(step)? != EncodeStatus::Done {
                    continue;
                } else if Some(step) == flush {
                    return Ok(());
                }
                self.stage = LogStage::Starting;
            } else {
                return Ok(());
            }
        }
    }

    fn write_output(&mut self) -> io::Result<()> {
        let (count, change) = self.file.write(self.encoder.output())?;
        self.encoder.consume(count);
        self.total_out += count as u64;
        match change {
            Change::None => {}
            Change::Followed => self.stage = LogStage::Ending,
            Change::Gone => self.stage = LogStage::Starting,
        }
        if self.encoder.output().is_empty() {
            self.unwritten.drain(..(self.encoder.core.total_coded - self.written_bytes) as usize);
            self.written_bytes = self.encoder.core.total_coded;
        }
        Ok(())
    }
}

impl Write for LogWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(STEP_BYTES)];
        if !bytes.is_empty() {
            // What is taken now is encoded by the next call, so that this one cannot fail after taking it.
            self.pump(None)?;
            if self.unwritten.is_empty() || self.total_in - self.looked_at >= STEP_BYTES as u64 {
                self.look()?;
            }
            self.unwritten.try_reserve(bytes.len()).map_err(|_| Error::memory(self.unwritten.len() + bytes.len()))?;
            self.unwritten.extend(bytes);
            self.total_in += bytes.len() as u64;
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let is_idle = self.unwritten.is_empty();
        self.pump(Some(Flush::Message))?;
        if is_idle { self.look() } else { Ok(()) }
    }
}

impl Drop for LogWriter {
    fn drop(&mut self) {
        if !self.unwritten.is_empty() {
            // There is no one left to report an error to.
            let _ = self.pump(Some(Flush::Block));
        }
    }
}

impl fmt::Debug for LogWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogWriter")
            .field("path", &self.path)
            .field("total_in", &self.total_in)
            .field("total_out", &self.total_out)
            .finish_non_exhaustive()
    }
}
