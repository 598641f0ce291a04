//! Passing bytes between Python and Rust.

use std::ops::Deref;
use std::slice;

use mlz_shared::{Failure, Result, Status};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::ffi;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

/// The bytes of any buffer. They are copied only if they are not contiguous.
pub struct Data(PyUntypedBuffer);

impl FromPyObject<'_, '_> for Data {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match PyUntypedBuffer::get(&object) {
            Ok(buffer) if buffer.is_c_contiguous() => Ok(Self(buffer)),
            // PyO3 also refuses some buffers that `memoryview` accepts, such as those of ctypes, which have no strides.
            _ => PyUntypedBuffer::get(&PyMemoryView::from(&object)?.call_method0("tobytes")?).map(Self),
        }
    }
}

impl AsRef<[u8]> for Data {
    fn as_ref(&self) -> &[u8] {
        match self.0.len_bytes() {
            0 => &[],
            // SAFETY: an exported buffer is neither moved nor freed. As with the standard library's codecs, the caller
            // must not write to it from another thread.
            len => unsafe { slice::from_raw_parts(self.0.buf_ptr().cast(), len) },
        }
    }
}

/// A new `bytes` object that no Python code has seen yet, and that may therefore still be written to.
pub struct UnsharedBytes<'py>(Bound<'py, PyBytes>);

impl<'py> UnsharedBytes<'py> {
    /// `bytes(len)` takes zeroed pages from the system, which cost nothing until they are written.
    pub fn zeroed(py: Python<'py>, len: u64) -> PyResult<Self> {
        Ok(Self(py.get_type::<PyBytes>().call1((len,))?.cast_into()?))
    }

    pub fn as_mut_slice(&mut self) -> &mut [u8] {
        let len = self.0.as_bytes().len();
        // SAFETY: this is the only reference to the object, unless it is the empty one.
        unsafe { slice::from_raw_parts_mut(ffi::PyBytes_AsString(self.0.as_ptr()).cast(), len) }
    }

    pub fn finish(self) -> Bound<'py, PyBytes> {
        self.0
    }
}

/// Copies `bytes` into a Python object. It raises `MemoryError` where `PyBytes::new` would panic.
pub fn new_bytes<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    // SAFETY: the pointer and the length are those of a slice, and the result is a new reference or null.
    let object = unsafe {
        Bound::from_owned_ptr_or_err(py, ffi::PyBytes_FromStringAndSize(bytes.as_ptr().cast(), bytes.len() as isize))
    };
    Ok(object?.cast_into()?)
}

/// A result that is converted with [`new_bytes`].
pub struct Owned(pub Vec<u8>);

impl<'py> IntoPyObject<'py> for Owned {
    type Target = PyBytes;
    type Output = Bound<'py, PyBytes>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        new_bytes(py, &self.0)
    }
}

/// Copies `bytes`. A lack of memory is an error, where `to_vec` would abort.
pub fn try_copy(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut queue = ByteQueue::default();
    queue.push(bytes).map(|_| queue.bytes)
}

/// Bytes that are added at the back and consumed from the front. It dereferences to those that are left.
#[derive(Default)]
pub struct ByteQueue {
    bytes: Vec<u8>,
    start: usize,
}

impl ByteQueue {
    /// An empty queue keeps this much memory, enough for a few blocks, and frees any more.
    const KEPT_BYTES: usize = 2 << 20;

    /// The first `limit` bytes, or all if there are fewer.
    pub fn front(&self, limit: usize) -> &[u8] {
        &self[..limit.min(self.len())]
    }

    /// Adds `more`, and returns its length.
    pub fn push(&mut self, more: &[u8]) -> Result<usize> {
        // The remaining bytes move only when they are the smaller half, so many short reads take linear time.
        if self.start >= self.len() {
            self.bytes.drain(..std::mem::take(&mut self.start));
        }
        self.bytes.try_reserve(more.len()).map_err(|_| Failure::Binding(Status::OutOfMemory, "out of memory"))?;
        self.bytes.extend_from_slice(more);
        Ok(more.len())
    }

    /// Removes up to `count` bytes from the front, and returns how many.
    pub fn consume(&mut self, count: usize) -> usize {
        let count = count.min(self.len());
        self.start += count;
        if self.is_empty() && self.bytes.capacity() > Self::KEPT_BYTES {
            *self = Self::default();
        }
        count
    }

    /// Lets `take` advance a slice of the queue, and consumes what it has passed.
    pub fn read<T>(&mut self, take: impl FnOnce(&mut &[u8]) -> T) -> T {
        let mut rest = &self[..];
        let result = take(&mut rest);
        self.consume(self.len() - rest.len());
        result
    }
}

impl Deref for ByteQueue {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..]
    }
}
