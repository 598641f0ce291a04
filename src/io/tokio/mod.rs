//! Adapters for tokio's `AsyncRead`, `AsyncBufRead` and `AsyncWrite`.
//!
//! They work on the polling thread, and yield after about a millisecond's worth. Every few turns, they also wait
//! for the runtime to poll its sockets and timers. Cancelling a read, a write or a flush loses nothing.
//!
//! `tokio::io::copy` flushes whenever its reader is pending. To compress a file with it, see
//! [`MlzWriter::ignore_flushes`].

mod adapters;
mod messages;
mod share;

pub use adapters::{CompressingReader, DecompressingWriter, MlzReader, MlzStream, MlzWriter};
pub use messages::MessageStream;
