//! Writes to standard output and standard error. Unlike `println!`, this does not buffer, and does not panic if the
//! stream is closed.

use std::fmt::Display;
use std::io;

use crate::system::descriptor;

/// Writes text to standard output.
pub fn print(text: &[u8]) -> io::Result<()> {
    let stdout = descriptor::duplicate(io::stdout())?;
    descriptor::write_all(&stdout, text).and_then(|()| descriptor::close(stdout))
}

/// Writes a line to standard error in a single write, so that lines of parallel commands are not mixed.
pub fn say(line: impl Display) {
    // There is nowhere left to report a failure.
    let _ = descriptor::write_all(io::stderr(), format!("{line}\n").as_bytes());
}
