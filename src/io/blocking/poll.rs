//! Driving a pump without an executor.

use std::io;
use std::task::{Context, Poll, Waker};

/// Runs a call to a pump whose transport blocks and whose turn is unbounded, so that one poll completes it.
pub(super) fn complete<T>(call: impl FnOnce(&mut Context<'_>) -> Poll<io::Result<T>>) -> io::Result<T> {
    match call(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => Err(io::ErrorKind::WouldBlock.into()),
    }
}
