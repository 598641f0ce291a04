//! Opening a file so that a new frame can follow what an earlier writer left.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::decode::{DecodeStatus, Decoder, list_frames};
use crate::format::frame::write_index;
use crate::{Error, ErrorKind, Options, memory};

const BUFFER_BYTES: usize = 64 << 10;

/// Opens or creates a file of frames, for any writer to add to. If its last frame is unfinished, this finishes it.
///
/// A writer that is killed or dropped leaves its frame without an end marker, and a frame written after that could only
/// be [salvaged](Decoder::salvage). This keeps every block that verifies, so no flushed byte is lost, and ends the open
/// message and the frame. It removes only a last block that was not written whole, and zeros that pad the file.
///
/// The whole file is read, and its unfinished frame is decoded with the dictionary and limits of `options`. Unless they
/// set a window limit, any frame that they write is accepted. The file stays locked against other callers of this
/// function until it is closed.
///
/// ```
/// use std::io::Write;
///
/// # let directory = tempfile::tempdir()?;
/// # let path = directory.path().join("log.mlz");
/// for line in ["first run\n", "second run\n"] {
///     let mut log = mlz::MlzWriter::new(mlz::open_append(&path, &mlz::Options::new())?);
///     log.write_all(line.as_bytes())?;
///     log.flush()?;
///     // Never finished, as after a crash.
/// }
/// drop(mlz::open_append(&path, &mlz::Options::new())?);
/// assert_eq!(mlz::decompress(&std::fs::read(&path)?)?, b"first run\nsecond run\n");
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// The system's; [`WouldBlock`](io::ErrorKind::WouldBlock) if another writer holds the file; and an [`Error`] for a
/// limit, another format, or damage that is more than an unfinished end. After any of these three, the file is as it was.
pub fn open_append(path: impl AsRef<Path>, options: &Options) -> io::Result<File> {
    let mut file = open_alone(path.as_ref())?;
    if let Some(offset) = unfinished_frame(&file)? {
        let ending = Ending::of(&file, offset, options)?;
        // A crash between these steps leaves an unfinished frame again.
        file.set_len(ending.offset)?;
        file.seek(SeekFrom::End(0))?;
        file.write_all(&ending.bytes)?;
    }
    file.seek(SeekFrom::End(0))?;
    Ok(file)
}

fn open_alone(path: &Path) -> io::Result<File> {
    let mut access = File::options();
    access.read(true).write(true).create(true).truncate(false);
    // A lock on Windows would keep readers out too, so there the file is shared for reading alone.
    #[cfg(windows)]
    std::os::windows::fs::OpenOptionsExt::share_mode(&mut access, 1);
    let file = access.open(path)?;
    if !file.metadata()?.is_file() {
        return Err(io::Error::new(io::ErrorKind::InvalidInput, "only a regular file can be appended to"));
    }
    // Any other error is from a file system that has no locks.
    if cfg!(unix) && matches!(file.try_lock(), Err(std::fs::TryLockError::WouldBlock)) {
        return Err(io::Error::new(io::ErrorKind::WouldBlock, "another writer is appending to the file"));
    }
    Ok(file)
}

/// Where the whole frames end, if anything follows them.
fn unfinished_frame(file: &File) -> io::Result<Option<u64>> {
    let mut end = 0;
    for frame in list_frames(BufReader::with_capacity(BUFFER_BYTES, file)) {
        match frame {
            Ok(frame) => end += frame.compressed_size(),
            Err(error) if Error::from_io(&error).is_some() => return Ok(Some(end)),
            Err(error) => return Err(error),
        }
    }
    Ok(None)
}

/// The bytes that finish a frame, in place of all from `offset` on.
struct Ending {
    offset: u64,
    bytes: Vec<u8>,
}

impl Ending {
    fn of(mut file: &File, frame_offset: u64, options: &Options) -> io::Result<Self> {
        file.seek(SeekFrom::Start(frame_offset))?;
        let mut reader = BufReader::with_capacity(BUFFER_BYTES, file);
        let mut decoder = Decoder::with_options(&options.for_own_frames());
        let (mut entries, mut last_part) = (Vec::new(), None);
        decoder.resume_at(frame_offset);
        let mut ending = Self { offset: frame_offset, bytes: Vec::new() };
        let fault = loop {
            match decoder.decode(reader.fill_buf()?) {
                Ok((0, DecodeStatus::NeedsInput)) => break decoder.finish().err(),
                Ok((taken, DecodeStatus::NeedsInput)) => reader.consume(taken),
                Ok((taken, status)) => {
                    reader.consume(taken);
                    decoder.consume(usize::MAX);
                    // A part's end marker is written again, as the message may have to end before it.
                    if let Some(part) = decoder.ended_part() {
                        entries.truncate(part.header.part_number() as usize);
                        memory::push(&mut entries, part.entry)?;
                    } else if status == DecodeStatus::FrameEnd || decoder.part_number().is_some() {
                        ending.offset = decoder.total_in();
                        (ending.bytes, last_part) = decoder.frame_ending();
                    }
                }
                Err(fault) => break Some(fault),
            }
        };
        if let Some(part) = last_part {
            entries.truncate(part.header.part_number() as usize);
            memory::push(&mut entries, part.entry)?;
            write_index(&entries, part.end_position(), &mut ending.bytes)?;
        }
        match fault {
            Some(fault) if !is_torn(file, &fault, decoder.total_in())? => Err(fault.into()),
            _ => Ok(ending),
        }
    }
}

/// Whether `fault`, which showed after `taken_bytes`, is only that the last write never reached the disk whole.
fn is_torn(mut file: &File, fault: &Error, taken_bytes: u64) -> io::Result<bool> {
    if fault.later_frame().is_some() || fault.offset().is_none() {
        return Ok(false);
    }
    if fault.kind() == ErrorKind::Truncated {
        return Ok(true);
    }
    // After a power cut, some file systems have the new size and zeros for the new bytes.
    file.seek(SeekFrom::Start(taken_bytes - 1))?;
    let other = BufReader::with_capacity(BUFFER_BYTES, file).bytes().find(|byte| !matches!(byte, Ok(0)));
    Ok(other.transpose()?.is_none())
}
