//! The writer of a log, which starts a new frame whenever the old one cannot continue.
//!
//! Input stays in a queue until the blocks that hold it are in the file. If the file is truncated or removed, the encoder
//! is reset and the queue is compressed again into a new frame, so nothing that was not yet written is lost.
//!
//! The last line in the queue is withheld from the encoder until it is complete or flushed. The encoder is therefore
//! always between two lines, and its frame can be ended at any moment without splitting one. This changes no output
//! byte, since the encoder's output does not depend on the sizes of its writes.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::{self, Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use super::file::{Change, LogFile};
use super::opener::Opener;
use super::options::LogOptions;
use super::read::reader;
use super::scan::Scan;
use super::system::{Backoff, LOCK_TIMEOUT};
use crate::{EncodeStatus, Encoder, Error, Flush, Options};

/// The most that one write takes, and the most input between two checks for rotation. It is one full block.
const STEP_BYTES: usize = 256 << 10;
/// An incomplete line is no longer withheld beyond this length, since the input may not be text at all.
const MAX_LINE_BYTES: usize = 1 << 20;
/// With quick checks, a frame ends after this much input, or after this many windows if that is more. Both are guesses
/// that trade the time to decode one frame after a crash against the cost of starting with an empty window.
const QUICK_FRAME_BYTES: u64 = 16 << 20;
const QUICK_FRAME_WINDOWS: u64 = 8;
/// How long a renamed log's name is left free. logrotate renames a log and then creates the next one, and complains of a
/// file that appears in between.
const CREATION_DELAY: Duration = Duration::from_millis(100);
/// How soon a new file that could not be used is tried again.
const RETRY_DELAY: Duration = Duration::from_secs(1);

/// A writer that appends to a compressed file, and loses no flushed byte to a crash or to rotation.
///
/// It opens the file as [`open_append`](crate::open_append) does, and then writes as an [`MlzWriter`](crate::MlzWriter)
/// does. It also checks what other programs have done to the file:
///
/// | another program has | the writer |
/// |---|---|
/// | truncated the file | starts a new frame, with all the input that was not yet in the file |
/// | renamed the file | finishes the frame, syncs that file, and continues under the old name with the same mode; while that name cannot be used, it stays with the renamed file |
/// | removed the file | continues in a new file under the old name |
/// | appended frames, as with `>>` | moves them behind the end of its own frame, waits until they are complete, and starts another frame |
/// | appended anything else | finishes its frame before those bytes, and fails |
///
/// After a rename or an appended frame, the old frame ends at a flush or after a `\n`, unless a line is over 1 MiB long.
///
/// The writer has no thread of its own. It checks the file whenever it writes a block, and the name at the first write
/// after a flush and after every 256 KiB. A flush with nothing to write checks both, so an idle program can flush on a
/// timer.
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
/// Those of `open_append`, whenever a file has to be verified, and I/O errors. An I/O error loses nothing: a `write` that
/// fails took none of its buffer, and any call can be retried, as after a full disk has been cleared. An error from the
/// [encoder](Encoder::encode) is final, and so is a panic inside a call. What was flushed before either stays readable.
pub struct LogWriter {
    opener: Opener,
    file: LogFile,
    /// The file that now has the log's name, while the frame in the old file is being finished.
    successor: Option<LogFile>,
    /// When to try again to open a successor that could not be used.
    retry_at: Option<Instant>,
    encoder: Encoder,
    stage: Stage,
    /// The input after which a frame is ended.
    frame_limit: u64,
    /// The input whose blocks are not yet in the file.
    queue: VecDeque<u8>,
    /// How much of the encoder's input came before the queue.
    queue_start: u64,
    /// How many bytes at the end of the queue are an incomplete line, which the encoder is not given yet.
    withheld: usize,
    /// The input since the last check for rotation, or `None` if there has been a flush and no input since.
    unchecked_bytes: Option<usize>,
    line_buffered: bool,
    /// Whether a line-buffered write has taken complete lines that are not yet flushed.
    owes_flush: bool,
    auto_finish: bool,
    write_failed: bool,
    /// Set during each call, and so still set after a panic. The encoder must then not run again: it could write a
    /// corrupt block, or panic again in the destructor and abort the process.
    is_poisoned: bool,
    total_in: u64,
    total_out: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Writing,
    /// The frame must be ended, and another one started.
    Ending,
    /// The old frame is finished or lost, and the next one has no place yet.
    Starting,
}

impl LogWriter {
    /// Opens or creates the file at `path`, verifies all of it, and finishes its last frame if that is unfinished.
    ///
    /// A log's blocks always have checksums, because recovery relies on them. Turning them off in `options` only accepts
    /// a file whose earlier frames have none.
    ///
    /// # Errors
    /// Those of [`open_append`](crate::open_append), and `InvalidInput` if no frame can be written with `options`.
    pub fn open(path: impl AsRef<Path>, options: &Options) -> io::Result<Self> {
        Self::open_with(path, options, &LogOptions::new())
    }

    /// As [`open`](Self::open), but `policy` says how much of the file is verified, and what happens if it is damaged.
    ///
    /// # Errors
    /// As for `open`, and any error from renaming a damaged file.
    pub fn open_with(path: impl AsRef<Path>, options: &Options, policy: &LogOptions) -> io::Result<Self> {
        options.conflict().map_or(Ok(()), Err)?;
        let mut opener = Opener::new(path.as_ref(), options, policy);
        let file = opener.open(None, LOCK_TIMEOUT)?;
        // The process may change its directory later. But it may also lack the right to search the directories above.
        if let Some(absolute) = path::absolute(path).ok().filter(|absolute| absolute.exists()) {
            opener.path = absolute;
        }
        let quick_limit = QUICK_FRAME_BYTES.max(QUICK_FRAME_WINDOWS * options.window());
        Ok(Self {
            opener,
            file,
            successor: None,
            retry_at: None,
            encoder: Encoder::with_options(&options.clone().with_checksums(true)),
            stage: Stage::Writing,
            frame_limit: if policy.quick_check { quick_limit } else { u64::MAX },
            queue: VecDeque::new(),
            queue_start: 0,
            withheld: 0,
            unchecked_bytes: None,
            line_buffered: false,
            owes_flush: false,
            auto_finish: false,
            write_failed: false,
            is_poisoned: false,
            total_in: 0,
            total_out: 0,
        })
    }

    /// Makes each write flush the lines that it completes, for loggers that never call `flush`. A line ends in `\n`.
    ///
    /// Once `write_all` or `writeln!` has returned `Ok`, every complete line survives the process being killed. If the
    /// flush fails, they return its error, but the lines stay queued and the next call writes them. A plain `write`
    /// cannot fail after taking bytes, so it leaves that error to the next call.
    #[must_use]
    pub fn line_buffered(mut self) -> Self {
        self.line_buffered = true;
        self
    }

    /// Makes dropping the writer finish the frame, for code that takes a writer and never gives it back.
    ///
    /// Errors are then lost. The frame is still left unfinished if the thread is panicking or the last write failed.
    #[must_use]
    pub fn auto_finish(mut self) -> Self {
        self.auto_finish = true;
        self
    }

    /// The file being written.
    ///
    /// Flushed bytes survive the end of the process. To make them survive a power cut too, call `sync_data` on this file.
    /// That covers all earlier flushes, since the writer itself syncs a new log's directory and a rotated file.
    pub fn get_ref(&self) -> &File {
        &self.file.file
    }

    /// The count of bytes that repairs have removed from the ends of files: torn writes, and trailing zeros.
    pub fn removed_size(&self) -> u64 {
        self.opener.removed_bytes
    }

    /// The damaged files that were [set aside](LogOptions::with_set_aside) so far: the new name and the fault of each.
    pub fn set_aside_files(&self) -> &[(PathBuf, Error)] {
        &self.opener.set_aside_files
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
        self.guarded(|log| {
            log.withheld = 0;
            log.flush_to(Flush::Frame)?;
            // Success means that the log can be read to its end, so anything that was appended must be verified too.
            if log.successor.is_some() || log.file.change()? == Change::Appended {
                log.reach_end()?;
                if log.file.end() == 0 {
                    log.stage = Stage::Starting;
                    log.flush_to(Flush::Frame)?;
                }
            }
            Ok(())
        })
    }

    /// Writes the pending bytes and the end marker, and returns the file.
    ///
    /// Dropping the writer writes the pending bytes but no end marker, unless [`auto_finish`](Self::auto_finish) is set.
    ///
    /// # Errors
    /// As for [`try_finish`](Self::try_finish), which keeps the writer for another try.
    pub fn finish(mut self) -> io::Result<File> {
        self.try_finish()?;
        self.into_inner()
    }

    /// Abandons the frame, with any bytes not yet written, and returns the file, which stays locked until it is closed.
    ///
    /// # Errors
    /// The system's, if the file's handle cannot be duplicated.
    pub fn into_inner(mut self) -> io::Result<File> {
        // This keeps the destructor from writing.
        self.is_poisoned = true;
        self.get_ref().try_clone()
    }

    /// Runs `call`, unless an earlier call has panicked.
    fn guarded<T>(&mut self, call: impl FnOnce(&mut Self) -> io::Result<T>) -> io::Result<T> {
        if self.is_poisoned {
            return Err(io::Error::other("an earlier call to the log's writer panicked, so it cannot continue"));
        }
        self.is_poisoned = true;
        let result = call(self);
        self.is_poisoned = false;
        result
    }

    /// Adds `bytes` to the queue, or fails without taking any. The next call compresses them.
    fn enqueue(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.flush_lines()?;
        self.pump(None)?;
        if self.unchecked_bytes.is_none_or(|count| count >= STEP_BYTES) {
            self.check_rotation()?;
            self.unchecked_bytes = Some(0);
        }
        self.queue.try_reserve(bytes.len()).map_err(|_| Error::memory(self.queue.len() + bytes.len()))?;
        self.queue.extend(bytes);
        self.total_in += bytes.len() as u64;
        self.unchecked_bytes = self.unchecked_bytes.map(|count| count + bytes.len());
        let line_end = memchr::memrchr(b'\n', bytes);
        self.owes_flush = self.line_buffered && line_end.is_some();
        self.withheld = line_end.map_or(self.withheld + bytes.len(), |index| bytes.len() - index - 1);
        if self.withheld > MAX_LINE_BYTES {
            self.withheld = 0;
        }
        Ok(())
    }

    /// Flushes the complete lines that a line-buffered write has taken, if there are any.
    fn flush_lines(&mut self) -> io::Result<()> {
        if self.owes_flush { self.flush_to(Flush::Message) } else { Ok(()) }
    }

    fn flush_to(&mut self, flush: Flush) -> io::Result<()> {
        self.pump(Some(flush))?;
        (self.owes_flush, self.unchecked_bytes) = (false, None);
        Ok(())
    }

    /// Moves on to a new frame if the file has changed, another file has its name, or the frame is long enough.
    fn check_rotation(&mut self) -> io::Result<()> {
        self.find_successor();
        // An empty file is not a valid stream, so a file that is left behind gets a frame even if there was no input.
        let owes_frame = self.encoder.total_in() > 0 || self.successor.is_some() && self.file.end() == 0;
        self.stage = match self.file.change()? {
            Change::None if self.successor.is_none() && self.encoder.total_in() < self.frame_limit => return Ok(()),
            Change::None | Change::Appended if owes_frame => Stage::Ending,
            _ => Stage::Starting,
        };
        self.pump(None)
    }

    /// Opens the file that has the log's name, if that is no longer the current file and can be used.
    fn find_successor(&mut self) {
        let may_try = self.successor.is_none() && self.retry_at.is_none_or(|time| time <= Instant::now());
        if may_try && !self.file.is_at(&self.opener.path) {
            if self.retry_at.is_none() && !self.opener.path.exists() {
                thread::sleep(CREATION_DELAY);
            }
            self.successor = self.open_successor().ok();
            self.retry_at = self.successor.is_none().then(|| Instant::now() + RETRY_DELAY);
        }
    }

    fn open_successor(&mut self) -> io::Result<LogFile> {
        self.opener.open(Some(self.get_ref().metadata()?), Duration::ZERO)
    }

    /// Moves to the place for a new frame: the end of the right file, once that holds only complete frames.
    fn reach_end(&mut self) -> io::Result<()> {
        loop {
            if self.file.is_removed()? {
                self.file = self.successor.take().map_or_else(|| self.open_successor(), Ok)?;
            } else if self.successor.is_some() {
                // The caller can no longer reach the old file to sync it.
                self.file.sync()?;
            }
            if let Some(successor) = self.successor.take() {
                self.file = successor;
            }
            let outcome = match self.file.change()? {
                Change::None => Ok(true),
                Change::Appended => self.await_appended_frames(),
                Change::Gone => self.opener.repair(&mut self.file).map(|()| true),
            };
            match outcome {
                Ok(true) => return Ok(()),
                Ok(false) => {}
                Err(error) => {
                    self.opener.set_aside(error, self.file.is_at(&self.opener.path))?;
                    self.successor = Some(self.open_successor()?);
                }
            }
        }
    }

    /// Verifies what another program has appended, and waits until that ends with a complete frame.
    ///
    /// Returns `false` if the file was rotated or shortened meanwhile. Finishing the other program's frame for it is not
    /// an option: if that program is only slow, the rest of its bytes would corrupt the log.
    fn await_appended_frames(&mut self) -> io::Result<bool> {
        let stall_limit = self.opener.policy.stall_limit;
        let (mut scan, mut backoff) = (Scan::new(&self.opener.options, self.file.end()), Backoff::new(stall_limit));
        loop {
            let len = self.get_ref().metadata()?.len();
            if len < scan.offset() || self.successor.is_some() || self.file.change()? != Change::Appended {
                return Ok(false);
            } else if len == scan.offset() {
                backoff.sleep()?;
                self.find_successor();
                continue;
            }
            scan.read(reader(self.get_ref(), scan.offset()..len)?)??;
            if scan.finish().is_ok() {
                return self.file.accept(scan.offset()).map(|()| true);
            }
            backoff = Backoff::new(stall_limit);
        }
    }

    /// Compresses the queue up to the withheld line, carries out `flush`, and writes all the output.
    fn pump(&mut self, flush: Option<Flush>) -> io::Result<()> {
        loop {
            if self.stage == Stage::Starting {
                self.reach_end()?;
                self.encoder.reset();
                (self.stage, self.queue_start) = (Stage::Writing, 0);
            }
            let start = (self.encoder.total_in() - self.queue_start) as usize;
            let end = self.queue.len() - self.withheld;
            if !self.encoder.output().is_empty() {
                self.write_output()?;
            } else if start < end {
                let (front, back) = self.queue.as_slices();
                let input = if start < front.len() { &front[start..] } else { &back[start - front.len()..] };
                self.encoder.encode(&input[..input.len().min(end - start)])?;
            } else if let Some(step) = if self.stage == Stage::Ending { Some(Flush::Frame) } else { flush } {
                if self.encoder.flush(step)? != EncodeStatus::Done {
                    continue;
                } else if Some(step) == flush {
                    return Ok(());
                }
                self.stage = Stage::Starting;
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
            Change::Appended => self.stage = Stage::Ending,
            Change::Gone => self.stage = Stage::Starting,
        }
        if self.encoder.output().is_empty() {
            let coded_bytes = self.encoder.core.total_coded();
            self.queue.drain(..(coded_bytes - self.queue_start) as usize);
            self.queue_start = coded_bytes;
        }
        Ok(())
    }
}

impl Write for LogWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let bytes = &bytes[..bytes.len().min(STEP_BYTES)];
        if !bytes.is_empty() {
            let taken = self.guarded(|log| log.enqueue(bytes));
            self.write_failed = taken.is_err();
            taken?;
            // The bytes are taken, so this call cannot fail any more. The next call retries the flush.
            let _ = self.guarded(Self::flush_lines);
        }
        Ok(bytes.len())
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        let result = self.guarded(|log| {
            bytes.chunks(STEP_BYTES).try_for_each(|chunk| log.enqueue(chunk))?;
            log.flush_lines()
        });
        self.write_failed = result.is_err();
        result
    }

    fn flush(&mut self) -> io::Result<()> {
        self.guarded(|log| {
            let is_idle = log.queue.is_empty();
            log.withheld = 0;
            log.flush_to(Flush::Message)?;
            if is_idle { log.check_rotation() } else { Ok(()) }
        })
    }
}

impl Drop for LogWriter {
    fn drop(&mut self) {
        // There is no one left to report an error to.
        if self.auto_finish && !self.write_failed && !thread::panicking() {
            let _ = self.try_finish();
        } else if !self.queue.is_empty() {
            self.withheld = 0;
            let _ = self.guarded(|log| log.flush_to(Flush::Block));
        }
    }
}

impl fmt::Debug for LogWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogWriter")
            .field("path", &self.opener.path)
            .field("total_in", &self.total_in)
            .field("total_out", &self.total_out)
            .finish_non_exhaustive()
    }
}
