//! Decompressing a log as it grows, from one rotation to the next.
//!
//! The main thread decodes and prints, and may block for any time on a slow reader. So a second thread watches the log
//! meanwhile (`watch.rs`), and opens every file that gets its name (`successors.rs`).
//!
//! A fault in a live log may be temporary, so it ends the command only once it has lasted for [`FAULT_TIME`]. Two kinds
//! are waited for without limit, since a writer will remove them: a write that a power cut has turned into zeros, and a
//! frame that was appended with `>>` in the middle of a running writer's frame.
//!
//! Lines that are known to be missed are reported, and following continues, as after a gap under `--salvage`.

mod renames;
mod successors;
mod watch;

use std::convert::Infallible;
use std::fs::{File, TryLockError};
use std::time::{Duration, Instant};

use mlz::{DecodeStatus, Decoder, ErrorKind};

use self::successors::Successor;
use self::watch::{Bookmark, POLL_TIME, Reading, SharedWatch};
use crate::args::Settings;
use crate::files::{Input, Output};
use crate::system::descriptor;
use crate::text::{Failure, stdio};

/// How long a fault is given to go away. It covers the half second after which an idle `--append` looks at its file.
const FAULT_TIME: Duration = Duration::from_secs(2);

/// Runs until it fails, or nobody reads its output. `input` is a regular file.
pub fn run(input: &Input, output: &mut Output, settings: &Settings) -> Failure {
    let watch = match SharedWatch::start(&input.file, input.path.as_deref()) {
        Ok(watch) => watch,
        Err(error) => return Failure::io(&input.name, "read", &error),
    };
    let mut follower =
        Follower { input, output, settings, watch, pass: Pass::new(settings), printed_bytes: 0, has_missed: false };
    match follower.run() {
        Err(Failure::ClosedPipe) if follower.has_missed => Failure::Reported,
        Err(failure) => failure,
    }
}

struct Follower<'a> {
    input: &'a Input,
    output: &'a mut Output,
    settings: &'a Settings,
    watch: SharedWatch,
    pass: Pass,
    /// How many decoded bytes of the current file were printed, in this pass or an earlier one.
    printed_bytes: u64,
    has_missed: bool,
}

/// One decoding of a file from its start. Another is needed whenever bytes that were read have changed.
#[derive(Default)]
struct Pass {
    decoder: Decoder,
    read: Bookmark,
    /// The offset after the last block that verified, and after the last byte that is not zero.
    verified_to: u64,
    nonzero_to: u64,
    fault: Option<mlz::Error>,
    /// Whether the decoder met `fault` in zeros, and nothing but zeros has followed.
    is_fault_in_zeros: bool,
    /// When the end of the file was first reached without a further block that verified.
    stuck_since: Option<Instant>,
}

impl Follower<'_> {
    fn run(&mut self) -> Result<Infallible, Failure> {
        loop {
            // Both are noted before the last read, so that nothing is concluded from a stale view of the file.
            let has_successor = self.watch.lock().has_successor();
            let is_overdue = self.pass.stuck_since.is_some_and(|since| since.elapsed() > FAULT_TIME);
            if self.read_chunk()? {
                continue;
            }
            self.pass.stuck_since.get_or_insert_with(Instant::now);
            let is_written = || is_locked(self.watch.lock().file());
            if let Some(fault) = self.pass.damage() {
                let will_be_moved = fault.later_frame() == Some(self.pass.verified_to) && is_written();
                if is_overdue && !will_be_moved {
                    return Err(self.failure_for(&fault));
                }
            } else if has_successor && (self.pass.decoder.finish().is_ok() || !is_written()) {
                let is_torn = self.pass.nonzero_to > self.pass.verified_to;
                if !is_torn || is_overdue {
                    self.move_to_successor(is_torn)?;
                    continue;
                }
            }
            if descriptor::wait_for_hangup(self.output.file(), POLL_TIME) {
                return Err(Failure::ClosedPipe);
            }
        }
    }

    /// Decodes and prints the next chunk of the file. Returns `false` at its end.
    fn read_chunk(&mut self) -> Result<bool, Failure> {
        let reading = self.watch.lock().read_after(&self.pass.read);
        match reading.map_err(|error| Failure::io(&self.input.name, "read", &error))? {
            Reading::Bytes(chunk) => {
                // Trailing zeros are decoded apart from the rest, to tell which of the two causes a fault.
                let (data, zeros) =
                    chunk.split_at(chunk.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
                if !data.is_empty() {
                    (self.pass.nonzero_to, self.pass.is_fault_in_zeros) =
                        (self.pass.read.offset + data.len() as u64, false);
                    self.decode(data)?;
                }
                let was_sound = self.pass.fault.is_none();
                self.decode(zeros)?;
                self.pass.is_fault_in_zeros |= was_sound && self.pass.fault.is_some();
                self.output.flush()?;
                return Ok(!chunk.is_empty());
            }
            Reading::EndChanged => {}
            Reading::Truncated { had_unread_bytes } => {
                self.printed_bytes = 0;
                if had_unread_bytes {
                    self.report_missed("the log was truncated before all of it was read");
                }
            }
        }
        self.pass = Pass::new(self.settings);
        Ok(true)
    }

    /// Gives `bytes` to the decoder, and prints whatever an earlier pass has not printed.
    fn decode(&mut self, mut bytes: &[u8]) -> Result<(), Failure> {
        let pass = &mut self.pass;
        while pass.fault.is_none() {
            match pass.decoder.decode(bytes) {
                Ok((_, DecodeStatus::NeedsInput)) => break,
                Ok((taken, _)) => {
                    pass.read.advance(&bytes[..taken]);
                    bytes = &bytes[taken..];
                    (pass.verified_to, pass.stuck_since) = (pass.read.offset, None);
                    let (block, repeated) =
                        (pass.decoder.output(), self.printed_bytes.saturating_sub(pass.decoder.total_out()));
                    if repeated < block.len() as u64 {
                        self.watch.lock().mark_printed(&pass.read);
                        self.printed_bytes += block.len() as u64 - repeated;
                        self.output.write(&block[repeated as usize..])?;
                    }
                    pass.decoder.consume(usize::MAX);
                }
                Err(fault) => (pass.fault, pass.stuck_since) = (Some(fault), None),
            }
        }
        pass.read.advance(bytes);
        Ok(())
    }

    fn move_to_successor(&mut self, is_torn: bool) -> Result<(), Failure> {
        if is_torn {
            let (count, offset) = (self.pass.read.offset - self.pass.verified_to, self.pass.verified_to);
            self.report_missed(&format!(
                "a rotated file ends in {count} bytes, from offset {offset}, that do not decode"
            ));
        }
        loop {
            let successor = self.watch.lock().take_successor();
            match successor {
                Some(Successor::Missed) => self.report_missed("a rotated file was gone before it could be opened"),
                Some(Successor::Unreadable(error)) => return Err(Failure::io(&self.input.name, "open", &error)),
                Some(Successor::File(file)) => {
                    self.watch.lock().switch_to(file);
                    (self.pass, self.printed_bytes) = (Pass::new(self.settings), 0);
                    return Ok(());
                }
                None => return Ok(()),
            }
        }
    }

    fn report_missed(&mut self, cause: &str) {
        stdio::say(format_args!("mlz: {}: {cause}, so lines may be missing here", self.input.name));
        self.has_missed = true;
    }

    fn failure_for(&self, fault: &mlz::Error) -> Failure {
        let Input { name, path, .. } = self.input;
        match fault.later_frame() {
            Some(_) => Failure::salvageable(name, fault, &self.settings.repair_command(path.as_deref())),
            None => Failure::data(name, fault, self.settings.memory_limit),
        }
    }
}

impl Pass {
    fn new(settings: &Settings) -> Self {
        Self { decoder: Decoder::with_options(&settings.options), ..Self::default() }
    }

    /// What is wrong with the file so far, unless it only looks like one that is being written or has met a power cut.
    fn damage(&self) -> Option<mlz::Error> {
        use ErrorKind::{Corrupt, UnknownFormat, Unsupported};
        match &self.fault {
            Some(fault) if self.is_fault_in_zeros && matches!(fault.kind(), Corrupt | UnknownFormat | Unsupported) => {
                None
            }
            Some(fault) => Some(fault.clone()),
            // A block with a wrong length waits for bytes that never come, and hides the frames that follow it.
            None => self.decoder.finish().err().filter(|truncated| truncated.later_frame().is_some()),
        }
    }
}

/// Whether a log's writer has `file` open.
fn is_locked(file: &File) -> bool {
    cfg!(unix) && matches!(file.try_lock_shared().map(|()| file.unlock()), Err(TryLockError::WouldBlock))
}
