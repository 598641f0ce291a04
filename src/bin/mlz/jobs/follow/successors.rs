//! Opening each file that gets a log's name, in order, before it is rotated out of reach.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::renames::Renames;
use crate::system::kind;

/// How long opening a file is retried. logrotate creates a file first, and sets its owner and mode afterwards.
const OPEN_TIME: Duration = Duration::from_secs(2);

/// A file that has had the log's name.
pub enum Successor {
    File(File),
    /// It was removed, or moved to another directory, before it could be opened.
    Missed,
    /// It cannot be opened. No later file is looked for.
    Unreadable(io::Error),
}

pub struct Successors {
    path: PathBuf,
    /// The last file that was opened.
    newest: File,
    queue: VecDeque<Successor>,
    renames: Renames,
    failing_since: Option<Instant>,
}

impl Successors {
    pub fn new(path: &Path, current: &File) -> io::Result<Self> {
        let (newest, renames) = (current.try_clone()?, Renames::watch(path));
        Ok(Self { path: path.to_owned(), newest, queue: VecDeque::new(), renames, failing_since: None })
    }

    /// A file that becomes readable when it is time to [`poll`](Self::poll), if the system offers one.
    pub fn event_source(&self) -> Option<File> {
        self.renames.event_source()
    }

    /// Whether a later file has been written to. Until then, the writer may still be using the current one.
    pub fn has_continued(&self) -> bool {
        self.queue.iter().any(|successor| match successor {
            Successor::File(file) => file.metadata().is_ok_and(|metadata| metadata.len() > 0),
            Successor::Missed => false,
            Successor::Unreadable(_) => true,
        })
    }

    pub fn pop(&mut self) -> Option<Successor> {
        self.queue.pop_front()
    }

    /// Opens the files that have had the name since the last call, and then the one that has it now.
    pub fn poll(&mut self) {
        loop {
            self.renames.update();
            if matches!(self.queue.back(), Some(Successor::Unreadable(_))) {
                return;
            }
            let earlier = self.renames.oldest();
            let opened = earlier.as_ref().map_or(Some(&self.path), Option::as_ref).map(|path| self.open_if_new(path));
            // If any of the files was renamed meanwhile, the path may have led to the wrong one.
            if self.renames.update() {
                continue;
            }
            match opened {
                None => self.queue.push_back(Successor::Missed),
                Some(Ok(None)) => {}
                Some(Ok(Some((file, second_handle)))) => {
                    self.newest = second_handle;
                    self.queue.push_back(Successor::File(file));
                }
                // Either the name is free for now, or the event that says where the file went is about to arrive.
                Some(Err(error)) if error.kind() == io::ErrorKind::NotFound => return,
                Some(Err(_)) if self.failing_since.get_or_insert_with(Instant::now).elapsed() < OPEN_TIME => return,
                Some(Err(error)) => self.queue.push_back(Successor::Unreadable(error)),
            }
            self.failing_since = None;
            if earlier.is_none() {
                return;
            }
            self.renames.forget_oldest();
        }
    }

    /// Returns two handles, unless `path` leads to the newest file or to something other than a regular file.
    fn open_if_new(&self, path: &Path) -> io::Result<Option<(File, File)>> {
        let metadata = fs::metadata(path)?;
        // Opening a pipe would block. On Unix, the newest file is recognised even if it may no longer be opened.
        if !metadata.is_file() || cfg!(unix) && kind::is_name_of(path, &self.newest.metadata()?) {
            return Ok(None);
        }
        let file = File::open(path)?;
        if kind::is_one_file(&file, &self.newest) { Ok(None) } else { Ok(Some((file.try_clone()?, file))) }
    }
}
