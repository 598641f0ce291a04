//! Writing to a log's file, which other programs may truncate, rename, remove or append to at any moment.
//!
//! A block can be decoded only if it directly follows the block before it. No lock keeps out logrotate or a shell's
//! `>>`, so every write checks twice. Before the write, the last known bytes must still be in place. After it, the file
//! position shows where the bytes really landed. If another program's bytes have come in between, the two runs of bytes
//! are swapped in place, so that the writer's frame stays in one piece.

use std::fs::{File, Metadata};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;
use std::time::Duration;

use super::read::read_range;
use super::system::{another_writer, is_same_file, is_unlinked, leads_to, open_locked, unless_unsupported};

/// So many of the last known bytes are compared, to tell that the file was not truncated and written again. As a rule
/// they end in a checksum.
const MARK_BYTES: usize = 16;
/// The limit on another program's bytes that are moved. They are held in memory and moved in one write, so that no
/// signal handler can leave the move half done.
const MAX_MOVED_BYTES: u64 = 64 << 20;

pub(super) struct LogFile {
    pub file: File,
    /// A second handle that is not in append mode, for moving bytes. An append-only file has none.
    in_place: Option<File>,
    /// The metadata at the time of opening.
    opened: Metadata,
    /// The end of the known bytes: those that were verified, or written through this handle.
    end: u64,
    /// The last of the known bytes.
    mark: Vec<u8>,
}

/// What other programs have done to the known bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    None,
    /// They are intact, and another program has appended to them.
    Appended,
    /// They were truncated or overwritten, or the file was removed.
    Gone,
}

impl LogFile {
    /// Opens the file as [`open_locked`] does. None of its bytes are known until [`accept`](Self::accept) is called.
    pub fn open(path: &Path, predecessor: Option<&Metadata>, timeout: Duration) -> io::Result<Self> {
        let file = open_locked(path, predecessor, timeout)?;
        let opened = file.metadata()?;
        let is_same = |other: &File| other.metadata().is_ok_and(|other| is_same_file(&other, &opened));
        let in_place = File::options().write(true).open(path).ok().filter(is_same);
        Ok(Self { file, in_place, opened, end: 0, mark: Vec::new() })
    }

    /// Records that the file holds complete frames up to `end`.
    pub fn accept(&mut self, end: u64) -> io::Result<()> {
        let start = end.saturating_sub(MARK_BYTES as u64);
        self.mark = read_range(&self.file, start..end)?;
        // If the file has been truncated since it was verified, the next check will not find these zeros in it.
        self.mark.resize((end - start) as usize, 0);
        self.end = end;
        Ok(())
    }

    /// The end of the known bytes.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// Whether `path` still leads to this file, as far as can be told.
    pub fn is_at(&self, path: &Path) -> bool {
        leads_to(path, &self.opened)
    }

    pub fn is_removed(&self) -> io::Result<bool> {
        // Some file systems count no links, and some files never had a name.
        Ok(!is_unlinked(&self.opened) && is_unlinked(&self.file.metadata()?))
    }

    pub fn sync(&self) -> io::Result<()> {
        unless_unsupported(self.file.sync_data())
    }

    pub fn change(&self) -> io::Result<Change> {
        let found = read_range(&self.file, self.end - self.mark.len() as u64..self.end + 1)?;
        Ok(match found.strip_prefix(&self.mark[..]) {
            _ if self.is_removed()? => Change::Gone,
            None => Change::Gone,
            Some([]) => Change::None,
            Some(_) => Change::Appended,
        })
    }

    /// Writes some of `bytes` directly after the known bytes, unless those are gone. Returns the count, and any change.
    ///
    /// Bytes that another program has appended are moved behind the new ones. If that program appends more meanwhile,
    /// those land at the end of the file, and so still follow its earlier bytes.
    pub fn write(&mut self, bytes: &[u8]) -> io::Result<(usize, Change)> {
        match self.change()? {
            Change::Gone => return Ok((0, Change::Gone)),
            // If the other bytes cannot be moved, fail before writing behind them.
            Change::Appended => drop(self.handle_for_moving(self.file.metadata()?.len())?),
            Change::None => {}
        }
        let count = match self.file.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => return Ok((0, Change::None)),
            count => count?,
        };
        let landed_to = self.file.stream_position()?;
        let (bytes, landed_at) = (&bytes[..count], landed_to.saturating_sub(count as u64));
        if landed_at < self.end {
            // The file was truncated just before the write. The new bytes cannot be decoded there, so take them back.
            if self.file.metadata()?.len() == landed_to {
                self.file.set_len(landed_at)?;
            }
            return Ok((0, Change::Gone));
        }
        let change = if landed_at == self.end { Change::None } else { Change::Appended };
        if change == Change::Appended {
            let mut in_place = self.handle_for_moving(landed_at)?;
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

    /// The handle with which to move another program's bytes, which end at `offset`. Fails if they cannot be moved.
    fn handle_for_moving(&self, offset: u64) -> io::Result<&File> {
        self.in_place.as_ref().filter(|_| offset.saturating_sub(self.end) <= MAX_MOVED_BYTES).ok_or_else(another_writer)
    }
}
