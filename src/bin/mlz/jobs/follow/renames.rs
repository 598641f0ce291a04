//! Tracking where the files that have had a log's name are now.
//!
//! Polling the name alone misses a file that comes and goes between two polls, or while the command is stopped. On Linux,
//! inotify reports every file that gets the name, and each later rename of it within the directory. Other systems, and
//! file systems without inotify, report nothing, and only the polling is left.

use std::collections::VecDeque;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};

use crate::system::temporary;

pub struct Renames {
    log: PathBuf,
    events: Option<File>,
    /// The files that have had the log's name and were not opened yet, oldest first.
    files: VecDeque<Place>,
}

#[derive(PartialEq, Eq)]
#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
enum Place {
    /// In the log's directory, under this name.
    Named(OsString),
    /// Renamed by the call that has this cookie. Unless a second event gives the new name, the file left the directory.
    Moved(u32),
    Gone,
}

impl Renames {
    pub fn watch(log: &Path) -> Self {
        Self { log: log.to_owned(), events: watch_directory(temporary::directory(log)), files: VecDeque::new() }
    }

    pub fn event_source(&self) -> Option<File> {
        self.events.as_ref()?.try_clone().ok()
    }

    /// The oldest file that was not opened yet, if there is one: its path, or `None` if it is out of reach.
    pub fn oldest(&self) -> Option<Option<PathBuf>> {
        self.files.front().map(|place| match place {
            Place::Named(name) => Some(self.log.with_file_name(name)),
            Place::Moved(_) | Place::Gone => None,
        })
    }

    pub fn forget_oldest(&mut self) {
        self.files.pop_front();
    }

    /// Applies the events that have arrived. Returns whether any concerned the log.
    #[cfg(target_os = "linux")]
    pub fn update(&mut self) -> bool {
        use std::ffi::OsStr;
        use std::os::unix::ffi::OsStrExt;

        use rustix::fs::inotify::{ReadFlags, Reader};

        let Some(events) = &self.events else { return false };
        let (mut buffer, mut has_changed) = ([std::mem::MaybeUninit::uninit(); 4096], false);
        let mut reader = Reader::new(events, &mut buffer);
        while let Ok(event) = reader.next() {
            let (flags, cookie) = (event.events(), event.cookie());
            let name = event.file_name().map_or(OsStr::new(""), |name| OsStr::from_bytes(name.to_bytes()));
            let has_overflowed = flags.contains(ReadFlags::QUEUE_OVERFLOW);
            for place in &mut self.files {
                let has_name = matches!(place, Place::Named(own) if own == name);
                *place = match flags {
                    ReadFlags::MOVED_FROM if has_name => Place::Moved(cookie),
                    ReadFlags::MOVED_TO if *place == Place::Moved(cookie) => Place::Named(name.to_owned()),
                    _ if has_name || has_overflowed => Place::Gone,
                    _ => continue,
                };
                has_changed = true;
            }
            if has_overflowed {
                self.files.push_back(Place::Gone);
            } else if matches!(flags, ReadFlags::CREATE | ReadFlags::MOVED_TO) && self.log.file_name() == Some(name) {
                self.files.push_back(Place::Named(name.to_owned()));
                has_changed = true;
            }
        }
        has_changed
    }

    #[cfg(not(target_os = "linux"))]
    pub fn update(&mut self) -> bool {
        false
    }
}

#[cfg(target_os = "linux")]
fn watch_directory(directory: &Path) -> Option<File> {
    use rustix::fs::inotify::{self, CreateFlags, WatchFlags};

    let events = inotify::init(CreateFlags::CLOEXEC | CreateFlags::NONBLOCK).ok()?;
    inotify::add_watch(&events, directory, WatchFlags::CREATE | WatchFlags::MOVE | WatchFlags::DELETE).ok()?;
    Some(events.into())
}

#[cfg(not(target_os = "linux"))]
fn watch_directory(_directory: &Path) -> Option<File> {
    None
}
