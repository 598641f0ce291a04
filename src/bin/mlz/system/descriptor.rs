//! What std does not do with an open file: wait for one that is non-blocking, and report a failure to close it.

use std::fs::File;
use std::io::{self, Read, Write};

pub use platform::*;
use same_file::Handle;

pub fn is_one_file(first: &File, second: &File) -> bool {
    let handle = |file: &File| file.try_clone().and_then(Handle::from_file);
    matches!((handle(first), handle(second)), (Ok(first), Ok(second)) if first == second)
}

/// Reads what has arrived, and waits until something has.
pub fn read(mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match file.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => drop(wait_to_read(file, None)?),
            result => return result,
        }
    }
}

/// Waits for room, rather than make the file blocking: the processes that share it chose its mode.
pub fn write_all(mut file: impl Write + Descriptor, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match file.write(bytes) {
            Ok(0) => return Err(io::ErrorKind::WriteZero.into()),
            Ok(count) => bytes = &bytes[count..],
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => wait_to_write(&file)?,
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

#[cfg(unix)]
mod platform {
    use std::fs::File;
    use std::io;
    pub use std::os::fd::AsFd as Descriptor;
    use std::os::fd::{BorrowedFd, IntoRawFd};
    use std::os::unix::fs::FileTypeExt;
    use std::time::Duration;

    use rustix::event::{PollFd, PollFlags, Timespec};
    use rustix::fs::{OFlags, fcntl_getfl};

    pub fn duplicate(stream: impl Descriptor) -> io::Result<File> {
        stream.as_fd().try_clone_to_owned().map(File::from)
    }

    /// Waits until one of `files` has one of `events`, or has failed, and returns which have.
    fn poll<const N: usize>(
        files: [BorrowedFd<'_>; N],
        events: PollFlags,
        most: Option<Duration>,
    ) -> io::Result<[bool; N]> {
        let mut entries = files.map(|file| PollFd::from_borrowed_fd(file, events));
        let most = most.and_then(|most| Timespec::try_from(most).ok());
        rustix::io::retry_on_intr(|| rustix::event::poll(&mut entries, most.as_ref()))?;
        Ok(entries.map(|entry| !entry.revents().is_empty()))
    }

    /// Waits until one of `files` can be read, and returns which can.
    pub fn wait_to_read_any<const N: usize>(
        files: [BorrowedFd<'_>; N],
        most: Option<Duration>,
    ) -> io::Result<[bool; N]> {
        poll(files, PollFlags::IN, most)
    }

    /// Returns whether a read would now return at once.
    pub fn wait_to_read(file: &File, most: Option<Duration>) -> io::Result<bool> {
        wait_to_read_any([file.as_fd()], most).map(|[is_ready]| is_ready)
    }

    pub fn wait_to_write(file: &impl Descriptor) -> io::Result<()> {
        poll([file.as_fd()], PollFlags::OUT, None).map(drop)
    }

    /// Sleeps for `time`, unless the reader of `file` goes away. Returns whether it has.
    pub fn wait_for_hangup(file: &File, time: Duration) -> bool {
        if is_pipe(file)
            && let Ok([is_gone]) = poll([file.as_fd()], PollFlags::empty(), Some(time))
        {
            return is_gone;
        }
        std::thread::sleep(time);
        false
    }

    /// Whether another program is at the far end of `file`.
    pub fn is_pipe(file: &File) -> bool {
        file.metadata().is_ok_and(|metadata| metadata.file_type().is_fifo() || metadata.file_type().is_socket())
    }

    /// Whether a write goes where the last seek went, which in append mode it does not.
    pub fn writes_in_place(file: &File) -> bool {
        fcntl_getfl(file).is_ok_and(|flags| !flags.contains(OFlags::APPEND))
    }

    /// Network file systems may report a failed write only here.
    pub fn close(file: File) -> io::Result<()> {
        // SAFETY: the descriptor is owned, and not used again.
        if unsafe { libc::close(file.into_raw_fd()) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

#[cfg(windows)]
mod platform {
    use std::fs::File;
    use std::io;
    pub use std::os::windows::io::AsHandle as Descriptor;
    use std::time::Duration;

    pub fn duplicate(stream: impl Descriptor) -> io::Result<File> {
        stream.as_handle().try_clone_to_owned().map(File::from)
    }

    pub fn wait_to_read(_file: &File, _most: Option<Duration>) -> io::Result<bool> {
        Err(io::ErrorKind::WouldBlock.into())
    }

    pub fn wait_to_write(_file: &impl Descriptor) -> io::Result<()> {
        Err(io::ErrorKind::WouldBlock.into())
    }

    pub fn wait_for_hangup(_file: &File, time: Duration) -> bool {
        std::thread::sleep(time);
        false
    }

    pub fn is_pipe(file: &File) -> bool {
        file.metadata().is_ok_and(|metadata| !metadata.is_file())
    }

    /// There is no way to ask, and a seek makes no hole here anyway.
    pub fn writes_in_place(_file: &File) -> bool {
        false
    }

    pub fn close(file: File) -> io::Result<()> {
        drop(file);
        Ok(())
    }
}
