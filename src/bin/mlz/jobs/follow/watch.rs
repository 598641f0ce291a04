//! Watching a followed log for rotation and truncation, even while the main thread is blocked on its output.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use super::successors::{Successor, Successors};
use crate::files::CHUNK_BYTES;
use crate::system::descriptor;

pub const POLL_TIME: Duration = Duration::from_millis(50);
/// So many bytes are compared to tell that a file still has what was read of it. As a rule they end in a checksum.
const MARK_BYTES: usize = 16;

/// An offset in a file, and the bytes just before it.
#[derive(Clone, Default)]
pub struct Bookmark {
    pub offset: u64,
    bytes: Vec<u8>,
}

impl Bookmark {
    pub fn advance(&mut self, bytes: &[u8]) {
        self.offset += bytes.len() as u64;
        self.bytes.extend(&bytes[bytes.len().saturating_sub(MARK_BYTES)..]);
        self.bytes.drain(..self.bytes.len().saturating_sub(MARK_BYTES));
    }

    /// Reads up to `count` bytes after the bookmark. Returns `None` if the bytes before it have changed.
    fn read_after(&self, mut file: &File, count: usize) -> io::Result<Option<Vec<u8>>> {
        let mut bytes = Vec::with_capacity(self.bytes.len() + count);
        file.seek(SeekFrom::Start(self.offset - self.bytes.len() as u64))?;
        file.take((self.bytes.len() + count) as u64).read_to_end(&mut bytes)?;
        Ok(bytes.starts_with(&self.bytes).then(|| bytes.split_off(self.bytes.len())))
    }
}

/// The outcome of reading on from a bookmark.
pub enum Reading {
    /// The next bytes, which are none at the end of the file.
    Bytes(Vec<u8>),
    /// Bytes that were read have changed, but only after the last block that was printed, as in a repair.
    EndChanged,
    /// Blocks that were printed are gone, so whatever the file holds now is new.
    Truncated { had_unread_bytes: bool },
}

/// The file being followed, and the files that have had its name since.
pub struct Watch {
    file: File,
    /// `None` for standard input, which has no name.
    successors: Option<Successors>,
    history: History,
}

/// What is known of the current file since it was opened or truncated.
#[derive(Default)]
struct History {
    /// The end of the last block that was printed.
    printed: Bookmark,
    /// The file's latest size while it still had that block, and its latest size after it lost that block.
    len: u64,
    len_after_truncation: u64,
    was_truncated_again: bool,
}

impl Watch {
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn read_after(&mut self, read: &Bookmark) -> io::Result<Reading> {
        Ok(match read.read_after(&self.file, CHUNK_BYTES)? {
            Some(bytes) => Reading::Bytes(bytes),
            None if self.history.printed.read_after(&self.file, 0)?.is_some() => Reading::EndChanged,
            None => {
                let History { len, was_truncated_again, .. } = std::mem::take(&mut self.history);
                Reading::Truncated { had_unread_bytes: len > read.offset || was_truncated_again }
            }
        })
    }

    pub fn mark_printed(&mut self, end: &Bookmark) {
        self.history.printed.clone_from(end);
    }

    /// Whether the log has continued in a later file.
    pub fn has_successor(&mut self) -> bool {
        self.poll();
        self.successors.as_ref().is_some_and(Successors::has_continued)
    }

    pub fn take_successor(&mut self) -> Option<Successor> {
        self.successors.as_mut()?.pop()
    }

    pub fn switch_to(&mut self, file: File) {
        (self.file, self.history) = (file, History::default());
    }

    fn poll(&mut self) {
        self.successors.iter_mut().for_each(Successors::poll);
        // An error will be met again by the next read, which reports it.
        let _ = self.note_size();
    }

    fn note_size(&mut self) -> io::Result<()> {
        // Each size is taken on the side of the check that makes it certain to belong to those contents.
        let (history, len) = (&mut self.history, self.file.metadata()?.len());
        if history.printed.read_after(&self.file, 0)?.is_some() {
            history.len = len;
        } else {
            let len = self.file.metadata()?.len();
            history.was_truncated_again |= len < history.len_after_truncation;
            history.len_after_truncation = len;
        }
        Ok(())
    }
}

/// A [`Watch`] that a second thread polls until this is dropped. The lock also guards the file's offset.
pub struct SharedWatch(Arc<Mutex<Watch>>);

impl SharedWatch {
    pub fn start(file: &File, path: Option<&Path>) -> io::Result<Self> {
        let successors = path.map(|path| Successors::new(path, file)).transpose()?;
        let events = successors.as_ref().and_then(Successors::event_source);
        let watch = Arc::new(Mutex::new(Watch { file: file.try_clone()?, successors, history: History::default() }));
        let shared = Arc::downgrade(&watch);
        // If the system refuses a thread, the main thread still polls between its writes.
        let _ = thread::Builder::new().spawn(move || {
            while let Some(watch) = shared.upgrade() {
                Self(watch).lock().poll();
                if events.as_ref().is_none_or(|events| descriptor::wait_to_read(events, Some(POLL_TIME)).is_err()) {
                    thread::sleep(POLL_TIME);
                }
            }
        });
        Ok(Self(watch))
    }

    pub fn lock(&self) -> MutexGuard<'_, Watch> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
