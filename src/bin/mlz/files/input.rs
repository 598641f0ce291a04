//! A buffered input file or stream, which `--rm` can remove afterwards.

use std::fs::{self, File, Metadata};
use std::io::{self, BufRead, IsTerminal, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::args::{Operand, Settings};
use crate::system::{descriptor, kind};
use crate::text::{Failure, names};

/// Large enough to make system calls rare, and small enough to stay in the cache.
pub const CHUNK_BYTES: usize = 128 << 10;

pub struct Input {
    pub name: String,
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    pub file: File,
    /// The metadata from before the first read. `None` for anything but a regular file.
    pub metadata: Option<Metadata>,
    buffer: Vec<u8>,
    unread: Range<usize>,
    read_bytes: u64,
    /// Whether a read has returned the end. It is not read again, because a terminal would wait for more input.
    has_ended: bool,
    is_compressed: bool,
    /// For compressed input, the offset just after the last nonzero byte read so far. Used to recognise padding.
    zeros_from: u64,
}

impl Input {
    pub fn open(source: &Operand, settings: &Settings) -> Result<Self, Failure> {
        let (name, file) = match source {
            Operand::Stdin => (names::STDIN.to_owned(), descriptor::duplicate(io::stdin())),
            Operand::Path(path) => {
                let name = names::show(path);
                if let Some(refusal) = refusal(path, settings) {
                    return Err(Failure::new(&name, refusal));
                }
                (name, File::open(path))
            }
        };
        let file = file.map_err(|error| Failure::io(&name, "open", &error))?;
        let is_compressed = settings.reads_compressed();
        if is_compressed && !settings.force && file.is_terminal() {
            return Err(Failure::new(&name, "compressed data is not read from a terminal; name a file, or use -f"));
        }
        Ok(Self {
            name,
            path: if let Operand::Path(path) = source { Some(path.clone()) } else { None },
            metadata: kind::regular(&file),
            file,
            buffer: Vec::new(),
            unread: 0..0,
            read_bytes: 0,
            has_ended: false,
            is_compressed,
            zeros_from: 0,
        })
    }

    /// Returns the buffered bytes, and reads more if there are none. The result is empty only at the end of the input.
    pub fn fill(&mut self) -> Result<&[u8], Failure> {
        self.refill().map_err(|error| Failure::io(&self.name, "read", &error))?;
        Ok(self.buffered())
    }

    /// Whether the whole input is shorter than a chunk. If so, all of it is now buffered. This must be called before
    /// anything is consumed, and waits for a pipe until the answer is known.
    pub fn is_short(&mut self) -> Result<bool, Failure> {
        self.fill()?;
        while !self.has_ended && self.unread.end < CHUNK_BYTES {
            let count = descriptor::read(&self.file, &mut self.buffer[self.unread.end..]);
            let count = count.map_err(|error| Failure::io(&self.name, "read", &error))?;
            (self.unread.end, self.has_ended) = (self.unread.end + count, count == 0);
            self.read_bytes += count as u64;
        }
        Ok(self.has_ended)
    }

    /// Returns about a chunk of the input without consuming it: evenly spaced pieces of a long file, or else the start.
    /// This must be called before anything is consumed.
    pub fn sample(&mut self) -> Result<Vec<u8>, Failure> {
        const PIECES: u64 = 16;
        let Some(len) = self.metadata.as_ref().map(Metadata::len).filter(|&len| len > CHUNK_BYTES as u64) else {
            return self.is_short().map(|_| self.buffered().to_vec());
        };
        let read = |mut file: &File| {
            let (start, mut sample) = (file.stream_position()?, Vec::new());
            for piece in 0..PIECES {
                file.seek(SeekFrom::Start(len / PIECES * piece))?;
                file.take(CHUNK_BYTES as u64 / PIECES).read_to_end(&mut sample)?;
            }
            file.seek(SeekFrom::Start(start)).map(|_| sample)
        };
        read(&self.file).map_err(|error| Failure::io(&self.name, "read", &error))
    }

    /// Whether the buffer is empty, and more input arrives within `timeout`.
    pub fn can_refill_within(&self, timeout: Duration) -> bool {
        self.unread.is_empty()
            && !self.has_ended
            && (self.metadata.is_some() || descriptor::wait_to_read(&self.file, Some(timeout)).unwrap_or(false))
    }

    /// Lets a regular file be read again after its end, as it may have grown.
    pub fn resume(&mut self) {
        self.has_ended &= self.metadata.is_none();
    }

    pub fn buffered(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    /// The count of bytes consumed.
    pub fn offset(&self) -> u64 {
        self.read_bytes - self.unread.len() as u64
    }

    /// Whether the compressed input has only zeros from `offset` to its end. This consumes input until a nonzero byte
    /// appears.
    pub fn is_padded_from(&mut self, offset: u64) -> Result<bool, Failure> {
        while self.zeros_from <= offset {
            self.consume(usize::MAX);
            if self.fill()?.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn refill(&mut self) -> io::Result<()> {
        if !self.unread.is_empty() || self.has_ended {
            return Ok(());
        }
        self.buffer.try_reserve_exact(CHUNK_BYTES - self.buffer.len())?;
        self.buffer.resize(CHUNK_BYTES, 0);
        let count = descriptor::read(&self.file, &mut self.buffer)?;
        if self.is_compressed
            && let Some(last) = self.buffer[..count].iter().rposition(|&byte| byte != 0)
        {
            self.zeros_from = self.read_bytes + last as u64 + 1;
        }
        (self.unread, self.has_ended) = (0..count, count == 0);
        self.read_bytes += count as u64;
        Ok(())
    }

    /// Whether this is a regular file, and `other` is the same file.
    pub fn is_same_as(&self, other: &File) -> bool {
        kind::is_one_file(&self.file, other)
    }

    /// Whether this is a regular file, and `path` is one of its names.
    pub fn is_at(&self, path: &Path) -> bool {
        // Opening anything but a regular file could block.
        path.is_file() && File::open(path).is_ok_and(|other| self.is_same_as(&other))
    }

    /// Removes the file, unless it has changed since it was opened and so may hold data that is not in the output.
    pub fn remove(self, path: &Path) -> Result<(), Failure> {
        if !self.is_at(path) || self.metadata.as_ref().map(version) != fs::metadata(path).ok().as_ref().map(version) {
            return Err(Failure::new(&self.name, "changed while it was read, so it is kept; run again with -f"));
        }
        drop(self.file);
        fs::remove_file(path).map_err(|error| Failure::io(&self.name, "remove", &error))
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(buffer)?;
        self.consume(count);
        Ok(count)
    }
}

impl BufRead for Input {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.refill().map(|()| self.buffered())
    }

    fn consume(&mut self, count: usize) {
        self.unread.start += count.min(self.unread.len());
    }
}

/// A value that changes whenever the file does. It includes ctime, because a program can restore the size and the
/// modification time.
fn version(metadata: &Metadata) -> impl PartialEq + use<> {
    #[cfg(unix)]
    let changed = {
        use std::os::unix::fs::MetadataExt;
        (metadata.ctime(), metadata.ctime_nsec())
    };
    #[cfg(not(unix))]
    let changed = metadata.created().ok();
    (metadata.len(), metadata.modified().ok(), changed)
}

/// The reason not to open `path`, if there is one. This is checked first, because opening a FIFO blocks until it has a
/// writer.
fn refusal(path: &Path, settings: &Settings) -> Option<&'static str> {
    const NOT_REGULAR: &str = "is not a regular file; use -c or -o to read it";
    if kind::names_device(path) {
        return settings.derives_names().then_some(NOT_REGULAR);
    }
    let metadata = fs::metadata(path).ok()?;
    if metadata.is_dir() && !settings.recursive {
        Some("is a directory; use -r for the files in it, or tar -I mlz for one archive")
    } else if !settings.derives_names() {
        None
    } else if metadata.is_dir() {
        Some("is a symbolic link to a directory; add a slash, or use -f, to follow it")
    } else if !metadata.is_file() {
        Some(NOT_REGULAR)
    } else if settings.refuses_link(path) {
        Some("is a symbolic link; use -c, -o or -f to follow it")
    } else {
        None
    }
}
