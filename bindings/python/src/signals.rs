//! Lets Ctrl-C interrupt long calls.
//!
//! Python runs a signal handler only when the main thread holds the GIL and asks for pending signals. So long work is
//! done in time slices without the GIL, and pending signals are handled between the slices.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::error::raise;

/// Short enough to feel immediate, and ten times the 5 ms that it can take to get the GIL back from a busy thread.
const TIME_SLICE: Duration = Duration::from_millis(50);

/// Repeats `step` without the GIL until it returns true or one time slice has passed. Returns its last result.
pub fn for_one_slice(py: Python<'_>, mut step: impl FnMut() -> mlz_shared::Result<bool> + Send) -> PyResult<bool> {
    let slice = || -> mlz_shared::Result<bool> {
        let start = Instant::now();
        while !step()? {
            if start.elapsed() >= TIME_SLICE {
                return Ok(false);
            }
        }
        Ok(true)
    };
    py.detach(slice).map_err(raise)
}

/// Repeats `step` without the GIL until it returns true or a signal handler raises an exception.
pub fn until_done(py: Python<'_>, mut step: impl FnMut() -> mlz_shared::Result<bool> + Send) -> PyResult<()> {
    while !for_one_slice(py, &mut step)? {
        py.check_signals()?;
    }
    Ok(())
}

/// Does `work`, which cannot pause, on a new thread, and handles signals while it waits.
///
/// If a handler raises an exception, the thread still runs to its end, and its result is dropped.
pub fn in_background<T: Send + 'static>(py: Python<'_>, work: impl FnOnce() -> T + Send + 'static) -> PyResult<T> {
    let (sender, mut receiver) = mpsc::channel();
    thread::Builder::new().spawn(move || drop(sender.send(work())))?;
    loop {
        let receiver = &mut receiver;
        match py.detach(move || receiver.recv_timeout(TIME_SLICE)) {
            Ok(result) => return Ok(result),
            Err(RecvTimeoutError::Timeout) => py.check_signals()?,
            Err(RecvTimeoutError::Disconnected) => return Err(PyRuntimeError::new_err("mlz panicked, which is a bug")),
        }
    }
}
