//! A mutex for state that Python threads share, which raises an exception where an ordinary one would deadlock.

use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::sync::MutexExt;

/// One more in a forked child than in its parent. It is cheaper to read than the process id.
static GENERATION: AtomicU32 = AtomicU32::new(1);
const NEVER_LOCKED: u32 = 0;

/// Tells the module that this process is a new child. The package registers it with `os.register_at_fork`.
#[pyfunction]
pub fn after_fork() {
    GENERATION.fetch_add(1, Relaxed);
}

/// A nonzero number that differs between live threads.
fn current_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

/// Threads that share the value take turns. Three kinds of wait could never end, and are errors instead:
///
/// - a signal handler uses the object whose call it has interrupted;
/// - a forked child needs a thread that only its parent has;
/// - a finalizer needs a daemon thread that the exiting interpreter has stopped.
pub struct Lock<T> {
    mutex: ManuallyDrop<Mutex<T>>,
    /// The thread that holds the mutex, or 0.
    holder: AtomicUsize,
    /// The `GENERATION` of the process that last took the mutex.
    generation: AtomicU32,
    /// Whether the value may keep worker threads between calls.
    has_workers: bool,
}

pub struct Guard<'a, T> {
    value: MutexGuard<'a, T>,
    holder: &'a AtomicUsize,
}

impl<T> Lock<T> {
    pub fn new(value: T) -> Self {
        Self::with_workers(value, false)
    }

    pub fn with_workers(value: T, has_workers: bool) -> Self {
        let mutex = ManuallyDrop::new(Mutex::new(value));
        Self { mutex, holder: AtomicUsize::new(0), generation: AtomicU32::new(NEVER_LOCKED), has_workers }
    }

    /// Whether the value depends on threads that were left behind by a fork.
    fn is_orphaned(&self) -> bool {
        let is_inherited = ![NEVER_LOCKED, GENERATION.load(Relaxed)].contains(&self.generation.load(Relaxed));
        is_inherited && (self.has_workers || matches!(self.mutex.try_lock(), Err(TryLockError::WouldBlock)))
    }

    pub fn lock(&self, py: Python<'_>) -> PyResult<Guard<'_, T>> {
        let refuse = |message: &'static str| Err(PyRuntimeError::new_err(message));
        if self.is_orphaned() {
            return refuse("this object was in use by other threads when the process forked; create a new one");
        }
        self.generation.store(GENERATION.load(Relaxed), Relaxed);
        let value = match self.mutex.try_lock() {
            Ok(value) => value,
            Err(TryLockError::Poisoned(error)) => error.into_inner(),
            Err(_) if self.holder.load(Relaxed) == current_thread() => {
                return refuse("reentrant call: a signal handler used the object whose call it interrupted");
            }
            // SAFETY: this function may be called at any time.
            Err(_) if unsafe { pyo3::ffi::Py_IsInitialized() } == 0 => {
                return refuse("a daemon thread was using this object when the interpreter began to exit");
            }
            Err(_) => self.mutex.lock_py_attached(py).unwrap_or_else(PoisonError::into_inner),
        };
        self.holder.store(current_thread(), Relaxed);
        Ok(Guard { value, holder: &self.holder })
    }

    /// Locks the value, and does `work` on it without the GIL.
    pub fn run<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> R + Send) -> PyResult<R>
    where
        T: Send,
    {
        let value = &mut *self.lock(py)?;
        Ok(py.detach(|| work(value)))
    }
}

impl<T> Drop for Lock<T> {
    fn drop(&mut self) {
        // An orphaned value is leaked, because dropping it would wait for threads that do not exist.
        if !self.is_orphaned() {
            // SAFETY: the field is not used again.
            unsafe { ManuallyDrop::drop(&mut self.mutex) };
        }
    }
}

impl<T> Deref for Guard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Guard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

impl<T> Drop for Guard<'_, T> {
    fn drop(&mut self) {
        self.holder.store(0, Relaxed);
    }
}
