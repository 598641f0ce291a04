//! Adapters for tokio's `AsyncRead`, `AsyncBufRead` and `AsyncWrite`, a [`MessageStream`] for one connection, and a
//! [`Broadcast`] for many.
//!
//! They compress and decompress on the polling thread, and yield after about a millisecond of work. At every few yields,
//! they also wait for the runtime to poll its sockets and timers. Cancelling a read, a write or a flush loses nothing.
//!
//! `tokio::io::copy` flushes whenever its reader is pending. To compress a file with it, see
//! [`MlzWriter::ignore_flushes`].

mod adapters;
mod broadcast;
mod messages;
mod yielding;

pub use adapters::{CompressingReader, DecompressingWriter, MlzReader, MlzStream, MlzWriter};
pub use broadcast::{Broadcast, Lagged, Subscription};
pub use messages::MessageStream;
