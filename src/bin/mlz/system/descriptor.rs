//! File operations that std lacks, such as waiting for a non-blocking file and reporting a failure to close one.

use std::fs::File;
use std::io::{self, Read, Write};

pub use platform::*;

/// Reads from `file`, and blocks until there is data even if the file is non-blocking.
pub fn read(mut file: &File, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match file.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => drop(wait_to_read(file, None)?),
            result => return result,
        }
    }
}

/// Writes all of `bytes`, and waits if the file is non-blocking and full. Clearing that flag instead would affect every
/// process that shares the file.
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
    use std::path::Path;
    use std::time::Duration;

    use rustix::event::PollFlags;
    use rustix::fs::{OFlags, fcntl_getfl};

    use crate::system::{kind, poll};

    pub fn duplicate(stream: impl Descriptor) -> io::Result<File> {
        stream.as_fd().try_clone_to_owned().map(File::from)
    }

    /// Waits until one of `files` can be read, and returns which can.
    pub fn wait_to_read_any<const N: usize>(
        files: [BorrowedFd<'_>; N],
        timeout: Option<Duration>,
    ) -> io::Result<[bool; N]> {
        poll::wait(files, PollFlags::IN, timeout)
    }

    /// Returns whether a read would now return at once.
    pub fn wait_to_read(file: &File, timeout: Option<Duration>) -> io::Result<bool> {
        wait_to_read_any([file.as_fd()], timeout).map(|[is_ready]| is_ready)
    }

    pub fn wait_to_write(file: &impl Descriptor) -> io::Result<()> {
        poll::wait([file.as_fd()], PollFlags::OUT, None).map(drop)
    }

    /// Sleeps for `time`, unless the reader of `file` goes away. Returns whether it has.
    pub fn wait_for_hangup(file: &File, time: Duration) -> bool {
        if kind::is_pipe(file)
            && let Ok([is_gone]) = poll::wait([file.as_fd()], PollFlags::HUP, Some(time))
        {
            return is_gone;
        }
        std::thread::sleep(time);
        false
    }

    /// Whether writes go to the seek position. In append mode they go to the end of the file instead.
    pub fn writes_in_place(file: &File) -> bool {
        fcntl_getfl(file).is_ok_and(|flags| !flags.contains(OFlags::APPEND))
    }

    pub fn is_held_by_appender(path: &Path) -> bool {
        File::open(path).is_ok_and(|file| matches!(file.try_lock_shared(), Err(std::fs::TryLockError::WouldBlock)))
    }

    /// Closes `file` and reports any error. Network file systems may report a failed write only here.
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
    use std::path::Path;
    use std::time::Duration;

    use windows_sys::Win32::Foundation::ERROR_SHARING_VIOLATION;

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

    /// Windows cannot report this, and seeking makes no holes there anyway.
    pub fn writes_in_place(_file: &File) -> bool {
        false
    }

    pub fn is_held_by_appender(path: &Path) -> bool {
        let opened = File::options().write(true).open(path);
        opened.is_err_and(|error| error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32))
    }

    pub fn close(file: File) -> io::Result<()> {
        drop(file);
        Ok(())
    }
}
