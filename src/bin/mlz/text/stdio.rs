//! Text on the standard streams, without std's buffer and without its panic when one is closed.

use std::fmt::Display;
use std::io;

use crate::system::descriptor;

/// Writes text to standard output.
pub fn print(text: &[u8]) -> io::Result<()> {
    let stdout = descriptor::duplicate(io::stdout())?;
    descriptor::write_all(&stdout, text).and_then(|()| descriptor::close(stdout))
}

/// Writes a line to standard error in one piece, so that commands running side by side do not mix theirs.
pub fn say(line: impl Display) {
    // There is nowhere left to report a failure.
    let _ = descriptor::write_all(io::stderr(), format!("{line}\n").as_bytes());
}
