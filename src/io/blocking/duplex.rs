//! The blocking duplex stream.

use std::io::{self, BufRead, Read, Write};
use std::pin::Pin;

use super::outlet::Outlet;
use super::poll::complete;
use crate::io::adapter::{Compress, Decompress, Engine, Pull, Push, Turn, duplex_methods};

/// A connection that compresses what is written to `T`, and decompresses what is read from it.
///
/// It writes as [`MlzWriter`](crate::MlzWriter) does and reads as [`MlzReader`](crate::MlzReader) does, with the same
/// errors. Flush before you wait for a reply. Call [`try_finish`](Self::try_finish) when done, or the peer reads the
/// stream as cut.
///
/// ```
/// use std::io::{Read, Write};
/// use std::net::{TcpListener, TcpStream};
///
/// let listener = TcpListener::bind("127.0.0.1:0")?;
/// let mut client = mlz::MlzStream::new(TcpStream::connect(listener.local_addr()?)?);
/// let mut server = mlz::MlzStream::new(listener.accept()?.0);
///
/// client.write_all(b"ping")?;
/// client.flush()?;
/// let mut word = [0; 4];
/// server.read_exact(&mut word)?;
/// server.write_all(&word)?;
/// server.try_finish()?;
/// drop(server);
/// assert_eq!(std::io::read_to_string(client)?, "ping");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct MlzStream<T: Write> {
    io: Outlet<T>,
    reading: Pull<Outlet<T>, Decompress>,
    writing: Push<Compress>,
}

duplex_methods!(Outlet, Turn::ENDLESS, Write);
super::write::writing!(MlzStream, writing, "Writes the pending bytes and the end marker.");
super::read::reading!(MlzStream<T: Write>, reading);
