//! A `Read + Seek` whose bytes come from Python, without calling Python.
//!
//! The library's readers pull their input from a [`Source`]. When the source lacks the next bytes, it records a
//! [`Request`]. Control then returns to Python, which reads the file and supplies the bytes. That happens in two ways:
//!
//! - Normally the source fails with `WouldBlock`, and the read is repeated later.
//! - Some work cannot be repeated cheaply. Finding a file's parts would start again from the beginning, and a decoder
//!   with threads would stop reading ahead. Such work runs as a [`Job`] on its own thread, where the source waits.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

/// The offset and the length of the compressed bytes that a reader wants.
pub type Request = (u64, usize);

/// The smallest request. The library reads headers a few bytes at a time, and each request costs a Python call.
const MIN_REQUEST_BYTES: usize = 4 << 10;

/// The meeting place of Python, which supplies input, and the sources that read it.
#[derive(Default)]
pub struct Exchange {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    /// The bytes that were supplied last, with their offset. If there are none, the input ends at that offset.
    supplied: Option<(u64, Vec<u8>)>,
    request: Option<Request>,
    /// Whether a job is running that may wait for input.
    has_job: bool,
}

impl Exchange {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.state());
        self.changed.notify_all();
    }

    fn wait_while(&self, condition: impl FnMut(&mut State) -> bool) -> MutexGuard<'_, State> {
        self.changed.wait_while(self.state(), condition).unwrap_or_else(PoisonError::into_inner)
    }

    /// The request that has not been answered yet.
    pub fn request(&self) -> Option<Request> {
        self.state().request
    }

    /// Answers the request. No bytes mean the end of the input.
    pub fn supply(&self, bytes: Vec<u8>) {
        self.update(|state| {
            if let Some((offset, _)) = state.request.take() {
                state.supplied = Some((offset, bytes));
            }
        });
    }
}

pub struct Source {
    exchange: Arc<Exchange>,
    position: u64,
    /// The size of the input, which is needed only to seek from its end.
    size: u64,
}

impl Source {
    pub fn new(exchange: &Arc<Exchange>, size: u64) -> Self {
        Self { exchange: Arc::clone(exchange), position: 0, size }
    }
}

impl Read for Source {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let mut state = self.exchange.state();
        loop {
            if let Some((offset, bytes)) = &state.supplied
                && let Some(start) = self.position.checked_sub(*offset)
                && (start < bytes.len() as u64 || start == 0)
            {
                let count = (&bytes[start as usize..]).read(room)?;
                self.position += count as u64;
                state.request = None;
                return Ok(count);
            }
            state.request = Some((self.position, room.len().max(MIN_REQUEST_BYTES)));
            if !state.has_job {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            drop(state);
            self.exchange.changed.notify_all();
            state = self.exchange.wait_while(|state| state.has_job && state.request.is_some());
        }
    }
}

impl Seek for Source {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.size.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// Work on its own thread, during which sources wait for their input.
pub struct Job<T> {
    thread: JoinHandle<T>,
    waiting: Waiting,
}

/// Sources stop waiting when this is dropped. The job and its thread each have one, so a job that is dropped ends soon.
struct Waiting(Arc<Exchange>);

impl Drop for Waiting {
    fn drop(&mut self) {
        self.0.update(|state| state.has_job = false);
    }
}

impl<T: Send + 'static> Job<T> {
    pub fn start(exchange: &Arc<Exchange>, work: impl FnOnce() -> T + Send + 'static) -> io::Result<Self> {
        exchange.update(|state| (state.has_job, state.request) = (true, None));
        let (waiting, until_done) = (Waiting(Arc::clone(exchange)), Waiting(Arc::clone(exchange)));
        let thread = thread::Builder::new().spawn(move || {
            let _until_done = until_done;
            work()
        })?;
        Ok(Self { thread, waiting })
    }

    /// Waits until the job needs input, or is done. In the second case it returns `None`.
    pub fn next_request(&self) -> Option<Request> {
        let state = self.waiting.0.wait_while(|state| state.has_job && state.request.is_none());
        state.request.filter(|_| state.has_job)
    }

    /// Returns the job's result. If the job still needs input, its source fails with `WouldBlock`.
    pub fn finish(self) -> T {
        drop(self.waiting);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
