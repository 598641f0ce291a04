//! The standard streams, without std's buffers and without its panic when one is closed.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Write};

#[cfg(not(windows))]
pub fn as_file(stream: impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub fn as_file(stream: impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// Whether another program is at the far end of `file`.
pub fn is_pipe(file: &File) -> bool {
    #[cfg(unix)]
    let is_pipe = |kind: std::fs::FileType| {
        use std::os::unix::fs::FileTypeExt;
        kind.is_fifo() || kind.is_socket()
    };
    #[cfg(not(unix))]
    let is_pipe = |kind: std::fs::FileType| !kind.is_file();
    file.metadata().is_ok_and(|metadata| is_pipe(metadata.file_type()))
}

/// Writes text to standard output.
pub fn print(text: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    stdout.write_all(text).and_then(|()| stdout.flush())
}

/// Writes a line to standard error in one piece, so that commands running side by side do not mix theirs.
pub fn say(line: impl Display) {
    // There is nowhere left to report a failure.
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}
