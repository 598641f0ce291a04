//! Adapters for `std::io`.

mod read;
mod write;

use std::io;
use std::task::{Context, Poll, Waker};

pub use read::{CompressingReader, MlzReader};
pub use write::{DecompressingWriter, MlzWriter};

/// Runs a call to a pump whose transport blocks and whose pace is unbounded, so that one poll completes it.
fn complete<T>(call: impl FnOnce(&mut Context<'_>) -> Poll<io::Result<T>>) -> io::Result<T> {
    match call(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => Err(io::ErrorKind::WouldBlock.into()),
    }
}
