//! Decompressing a log as it grows, from one rotation to the next.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::time::{Duration, Instant};

use mlz::{DecodeStatus, Decoder};

use crate::args::settings::Settings;
use crate::files::input::{CHUNK_BYTES, Input};
use crate::files::output::Output;
use crate::system::{descriptor, kind};
use crate::text::failure::Failure;

const POLL_TIME: Duration = Duration::from_millis(50);
/// How long a fault is given to go away, as it does when the writer makes way for a frame that was added with `>>`.
const FAULT_TIME: Duration = Duration::from_secs(2);
/// So many bytes, which as a rule end in a checksum, show whether a file still has what was read of it.
const MARK_BYTES: usize = 16;

/// Runs until it fails, or nobody reads its output. `input` is a regular file.
pub fn run(input: &Input, output: &mut Output, settings: &Settings) -> Failure {
    let Err(failure) = follow(input, output, settings);
    failure
}

fn follow(input: &Input, output: &mut Output, settings: &Settings) -> Result<std::convert::Infallible, Failure> {
    let unreadable = |error| Failure::io(&input.name, "read", &error);
    let mut reader = Reader::new(input.file.try_clone().map_err(unreadable)?, settings);
    // The files that have had the name since.
    let mut later = VecDeque::<File>::new();
    loop {
        later.extend(input.path.as_deref().and_then(|path| successor(path, later.back().unwrap_or(&reader.file))));
        // A writer is done with one file before it writes to the next, so this is asked before the last read.
        let is_left = later.iter().any(|file| file.metadata().is_ok_and(|metadata| metadata.len() > 0));
        let has_more = reader.step(output, &input.name)?;
        if let Some((fault, since)) = &reader.fault
            // Zeros at the end are what a power cut leaves, until the next writer removes them.
            && (is_left || since.elapsed() > FAULT_TIME)
            && reader.read.bytes.last() != Some(&0)
        {
            return Err(match fault.kind() {
                _ if fault.later_frame().is_some() => {
                    Failure::salvageable(&input.name, fault, &settings.repair_command(input.path.as_deref()))
                }
                _ => Failure::data(&input.name, fault, settings.memory_limit),
            });
        } else if has_more {
        } else if is_left && let Some(file) = later.pop_front() {
            reader = Reader::new(file, settings);
        } else if descriptor::wait_for_hangup(output.file(), POLL_TIME) {
            return Err(Failure::ClosedPipe);
        }
    }
}

fn successor(path: &Path, last: &File) -> Option<File> {
    path.is_file().then(|| File::open(path).ok())?.filter(|file| !kind::is_one_file(file, last))
}

/// An offset in a file, and the bytes just before it.
#[derive(Clone, Default)]
struct Bookmark {
    offset: u64,
    bytes: Vec<u8>,
}

impl Bookmark {
    fn advance(&mut self, bytes: &[u8]) {
        self.offset += bytes.len() as u64;
        self.bytes.extend(&bytes[bytes.len().saturating_sub(MARK_BYTES)..]);
        self.bytes.drain(..self.bytes.len().saturating_sub(MARK_BYTES));
    }

    /// Reads up to `count` bytes after the mark, unless the file no longer has it.
    fn read_after(&self, mut file: &File, count: usize) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::with_capacity(self.bytes.len() + count);
        file.seek(SeekFrom::Start(self.offset - self.bytes.len() as u64))?;
        file.take((self.bytes.len() + count) as u64).read_to_end(&mut bytes)?;
        Ok(bytes.starts_with(&self.bytes).then(|| bytes.split_off(self.bytes.len())))
    }
}

struct Reader {
    file: File,
    decoder: Decoder,
    read: Bookmark,
    /// The end of the last block that gave bytes, and how many the file has given.
    given: Bookmark,
    given_bytes: u64,
    fault: Option<(mlz::Error, Instant)>,
}

impl Reader {
    fn new(file: File, settings: &Settings) -> Self {
        let (decoder, read, given) =
            (Decoder::with_options(&settings.options), Bookmark::default(), Bookmark::default());
        Self { file, decoder, read, given, given_bytes: 0, fault: None }
    }

    /// Decodes one chunk, and returns whether there may be another.
    fn step(&mut self, output: &mut Output, name: &str) -> Result<bool, Failure> {
        let unreadable = |error| Failure::io(name, "read", &error);
        let Some(chunk) = self.read.read_after(&self.file, CHUNK_BYTES).map_err(unreadable)? else {
            // Where only the bytes after the last block have changed, the file is decoded again and nothing is repeated.
            if self.given.read_after(&self.file, 0).map_err(unreadable)?.is_none() {
                (self.given, self.given_bytes) = (Bookmark::default(), 0);
            }
            self.decoder.reset();
            (self.read, self.fault) = (Bookmark::default(), None);
            return Ok(true);
        };
        let mut rest = &chunk[..];
        while self.fault.is_none() {
            match self.decoder.decode(rest) {
                Ok((_, DecodeStatus::NeedsInput)) => break,
                Ok((taken, _)) => {
                    self.read.advance(&rest[..taken]);
                    rest = &rest[taken..];
                    self.give(output)?;
                }
                Err(error) => self.fault = Some((error, Instant::now())),
            }
        }
        self.read.advance(rest);
        output.flush().map(|()| !chunk.is_empty())
    }

    fn give(&mut self, output: &mut Output) -> Result<(), Failure> {
        let (bytes, old_bytes) = (self.decoder.output(), self.given_bytes.saturating_sub(self.decoder.total_out()));
        if old_bytes < bytes.len() as u64 {
            output.write(&bytes[old_bytes as usize..])?;
            self.given_bytes += bytes.len() as u64 - old_bytes;
            self.given.clone_from(&self.read);
        }
        self.decoder.consume(usize::MAX);
        Ok(())
    }
}
