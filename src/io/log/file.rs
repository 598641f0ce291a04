//! A log's file, which other programs may truncate, rename, remove or add to at any moment.

use std::fs::{self, File, Metadata};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Duration;

use super::append::{PATIENCE, access, another_writer, open_locked, wait_until};
use super::mend::{is_whole, mend, read_range};
use crate::Options;

/// So many of the last bytes, which end in a checksum, stand for all of the file.
const MARK_BYTES: usize = 16;
/// The most that is moved to let a frame end. It is moved in one write, so that no signal can leave it half done.
const MAX_MOVED_BYTES: u64 = 64 << 20;

pub(super) struct LogFile {
    pub file: File,
    /// The same file without append mode, unless the system allows none but that.
    in_place: Option<File>,
    id: Option<FileId>,
    /// Some file systems count no links, and some files never had a name.
    was_linked: bool,
    /// Where the bytes end that are known to be sound, and the last of them.
    end: u64,
    mark: Vec<u8>,
}

/// What has become of the bytes that are known.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    None,
    /// Another program's follow them.
    Followed,
    /// They were truncated, replaced or removed.
    Gone,
}

impl LogFile {
    /// Opens and locks the file. If it is new, it is made no more open than `like`. Call [`mend`](Self::mend) next.
    pub fn open(path: &Path, like: Option<&File>, patience: Duration) -> io::Result<Self> {
        let open = || match like.map(File::metadata).transpose()? {
            Some(like) if !path.exists() => system::create_like(path, &like),
            _ => access().open(path),
        };
        let file = open_locked(open, patience)?;
        let metadata = file.metadata()?;
        let (id, was_linked) = (system::id(&metadata), !system::is_removed(&metadata));
        let is_same = |other: &File| other.metadata().is_ok_and(|metadata| system::id(&metadata) == id);
        let in_place = File::options().write(true).open(path).ok().filter(is_same);
        Ok(Self { file, in_place, id, was_linked, end: 0, mark: Vec::new() })
    }

    /// Verifies all of the file and finishes its last frame. Returns how many bytes that removed.
    pub fn mend(&mut self, options: &Options) -> io::Result<u64> {
        let mended = mend(&self.file, options)?;
        self.end_at(mended.len).map(|()| mended.removed_bytes)
    }

    /// Verifies what another program has added, and gives it time to finish its frame.
    pub fn adopt(&mut self, options: &Options) -> io::Result<()> {
        let mut len = self.end;
        wait_until(PATIENCE, || {
            let before = std::mem::replace(&mut len, self.file.metadata()?.len());
            Ok(len != before && is_whole(&self.file, self.end..len, options)?)
        })?;
        self.end_at(len)
    }

    pub fn is_empty(&self) -> bool {
        self.end == 0
    }

    /// Whether `path` leads to this file, as far as can be told.
    pub fn is_at(&self, path: &Path) -> bool {
        fs::metadata(path).map_or_else(|error| error.kind() != io::ErrorKind::NotFound, |at| system::id(&at) == self.id)
    }

    pub fn is_removed(&self) -> io::Result<bool> {
        Ok(self.was_linked && system::is_removed(&self.file.metadata()?))
    }

    pub fn change(&self) -> io::Result<Change> {
        let found = read_range(&self.file, self.end - self.mark.len() as u64..self.end + 1)?;
        Ok(match found.strip_prefix(&self.mark[..]) {
            _ if self.is_removed()? => Change::Gone,
            None => Change::Gone,
            Some([]) => Change::None,
            Some(_) => Change::Followed,
        })
    }

    /// Writes some of `bytes` right after the known ones, unless those are gone. Returns how many, and what it met.
    ///
    /// What another program has added is moved to make way. If it adds more meanwhile, that lands behind both.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<(usize, Change)> {
        match self.change()? {
            Change::Gone => return Ok((0, Change::Gone)),
            Change::Followed => drop(self.mover(self.file.metadata()?.len())?),
            Change::None => {}
        }
        let count = match self.file.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
            count => count?,
        };
        if count == 0 {
            return Ok((0, Change::None));
        }
        // The file may have changed since it was looked at. Only where the bytes landed is certain.
        let landed_to = self.file.stream_position()?;
        let (bytes, landed_at) = (&bytes[..count], landed_to.saturating_sub(count as u64));
        if landed_at < self.end {
            if self.file.metadata()?.len() == landed_to {
                self.file.set_len(landed_at)?;
            }
            return Ok((0, Change::Gone));
        }
        let change = if landed_at == self.end { Change::None } else { Change::Followed };
        if change == Change::Followed {
            let mut in_place = self.mover(landed_at)?;
            let mut both = read_range(&self.file, self.end..landed_to)?;
            if !both.ends_with(bytes) {
                return Ok((0, Change::Gone));
            }
            both.rotate_right(count);
            in_place.seek(SeekFrom::Start(self.end))?;
            in_place.write_all(&both)?;
        }
        self.end += count as u64;
        self.mark.extend(&bytes[count.saturating_sub(MARK_BYTES)..]);
        self.mark.drain(..self.mark.len().saturating_sub(MARK_BYTES));
        Ok((count, change))
    }

    /// The handle that can move another program's bytes, which end at `offset`.
    fn mover(&self, offset: u64) -> io::Result<&File> {
        self.in_place.as_ref().filter(|_| offset.saturating_sub(self.end) <= MAX_MOVED_BYTES).ok_or_else(another_writer)
    }

    fn end_at(&mut self, end: u64) -> io::Result<()> {
        let start = end.saturating_sub(MARK_BYTES as u64);
        self.mark = read_range(&self.file, start..end)?;
        // If the file has been truncated since, these zeros will not be found in it.
        self.mark.resize((end - start) as usize, 0);
        self.end = end;
        Ok(())
    }
}

/// A device, and a file's number on it.
type FileId = (u64, u64);

#[cfg(unix)]
mod system {
    use std::fs::Permissions;
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};

    use super::{File, FileId, Metadata, Path, access, io};

    pub fn id(metadata: &Metadata) -> Option<FileId> {
        Some((metadata.dev(), metadata.ino()))
    }

    pub fn is_removed(metadata: &Metadata) -> bool {
        metadata.nlink() == 0
    }

    pub fn create_like(path: &Path, like: &Metadata) -> io::Result<File> {
        let file = access().mode(like.mode() & 0o600).open(path)?;
        // Where the group cannot be kept, or the file system holds no modes, the file stays private.
        if fchown(&file, None, Some(like.gid())).is_ok() {
            let _ = file.set_permissions(Permissions::from_mode(like.mode() & 0o777));
        }
        Ok(file)
    }
}

/// On Windows, nobody can rename or remove the file while it is open.
#[cfg(not(unix))]
mod system {
    use super::{File, FileId, Metadata, Path, access, io};

    pub fn id(_: &Metadata) -> Option<FileId> {
        None
    }

    pub fn is_removed(_: &Metadata) -> bool {
        false
    }

    pub fn create_like(path: &Path, _: &Metadata) -> io::Result<File> {
        access().open(path)
    }
}
