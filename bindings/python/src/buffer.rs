//! Bytes on their way in and out.

use std::slice;

use mlz_shared::{Failure, Status};
use pyo3::buffer::PyUntypedBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

/// The bytes of any buffer. They are copied only if they are not contiguous.
pub struct Data(PyUntypedBuffer);

impl FromPyObject<'_, '_> for Data {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        match PyUntypedBuffer::get(&object) {
            Ok(buffer) if buffer.is_c_contiguous() => Ok(Self(buffer)),
            // PyO3 also refuses some that a view accepts, such as those of ctypes, which have no strides.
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

/// A `bytes` that no Python code has seen, and so may still be written to.
pub struct Fresh<'py>(Bound<'py, PyBytes>);

impl<'py> Fresh<'py> {
    /// `bytes(len)` takes zeroed pages from the system, which cost nothing until they are written.
    pub fn new(py: Python<'py>, len: u64) -> PyResult<Self> {
        Ok(Self(py.get_type::<PyBytes>().call1((len,))?.cast_into()?))
    }

    pub fn room(&mut self) -> &mut [u8] {
        let len = self.0.as_bytes().len();
        // SAFETY: this is the only reference to the object, unless it is the empty one.
        unsafe { slice::from_raw_parts_mut(pyo3::ffi::PyBytes_AsString(self.0.as_ptr()).cast(), len) }
    }

    pub fn finish(self) -> Bound<'py, PyBytes> {
        self.0
    }
}

/// A result that becomes `bytes`. Unlike a plain `Vec`, it turns the lack of memory into an exception.
pub struct Owned(pub Vec<u8>);

impl<'py> IntoPyObject<'py> for Owned {
    type Target = PyBytes;
    type Output = Bound<'py, PyBytes>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let mut bytes = Fresh::new(py, self.0.len() as u64)?;
        bytes.room().copy_from_slice(&self.0);
        Ok(bytes.finish())
    }
}

/// Appends what fits within `limit` bytes in all, and returns how much that is.
pub fn append(bytes: &mut Vec<u8>, more: &[u8], limit: usize) -> mlz_shared::Result<usize> {
    let count = more.len().min(limit - bytes.len());
    bytes.try_reserve(count).map_err(|_| Failure::Binding(Status::OutOfMemory, "out of memory"))?;
    bytes.extend_from_slice(&more[..count]);
    Ok(count)
}

/// Input that a decoder has been given and has not taken.
#[derive(Default)]
pub struct Backlog {
    bytes: Vec<u8>,
    start: usize,
}

impl Backlog {
    pub fn rest(&self) -> &[u8] {
        &self.bytes[self.start..]
    }

    pub fn push(&mut self, more: &[u8]) -> mlz_shared::Result<()> {
        // Moving the rest only once it is the smaller half keeps many short reads of a long input linear.
        if self.start >= self.rest().len() {
            self.bytes.drain(..std::mem::take(&mut self.start));
        }
        append(&mut self.bytes, more, usize::MAX).map(drop)
    }

    /// Lets `take` read from the front of the backlog and then `more`, and keeps what it leaves.
    pub fn read<T>(
        &mut self,
        mut more: &[u8],
        take: impl FnOnce(&mut &[u8]) -> mlz_shared::Result<T>,
    ) -> mlz_shared::Result<T> {
        if self.rest().is_empty() {
            let result = take(&mut more)?;
            return self.push(more).map(|()| result);
        }
        self.push(more)?;
        let mut rest = self.rest();
        let result = take(&mut rest);
        self.start = self.bytes.len() - rest.len();
        result
    }
}
