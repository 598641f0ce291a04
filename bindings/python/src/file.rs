//! What `MlzFile` needs: a reader that can seek, and a safe place to append.

use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::slice;
use std::sync::Arc;

use mlz::{MlzReader, Options, SeekReader};
use mlz_shared::Preset;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyBlockingIOError, PyOSError, PyTypeError};
use pyo3::prelude::*;

use crate::Detached;
use crate::buffer::Data;
use crate::error::raise_io;
use crate::options::{Keywords, parse};

/// A Python file, from the position where its stream starts. Each call takes the GIL.
#[derive(Clone)]
struct Source {
    file: Arc<Py<PyAny>>,
    start: u64,
}

impl Read for Source {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let read = |py: Python<'_>| -> PyResult<usize> {
            let file = self.file.bind(py);
            // `read` would wait on a pipe until it had filled the room.
            let bytes = file.call_method1(if file.hasattr("read1")? { "read1" } else { "read" }, (room.len(),))?;
            let data = bytes.extract::<Option<Data>>()?.ok_or_else(|| PyBlockingIOError::new_err("no input yet"))?;
            let too_much = || PyOSError::new_err("the file gave more bytes than were asked for");
            room.get_mut(..data.as_ref().len()).ok_or_else(too_much)?.copy_from_slice(data.as_ref());
            Ok(data.as_ref().len())
        };
        Ok(Python::attach(read)?)
    }
}

impl Seek for Source {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let arguments = match target {
            SeekFrom::Start(offset) => (i128::from(self.start) + i128::from(offset), 0),
            SeekFrom::Current(step) => (step.into(), 1),
            SeekFrom::End(step) => (step.into(), 2),
        };
        let position: u64 = Python::attach(|py| self.file.call_method1(py, "seek", arguments)?.extract(py))?;
        Ok(position.saturating_sub(self.start))
    }
}

/// Until the first seek the file is read as a stream, which needs no index, can use threads, and may be cut.
enum Access {
    Stream(Box<MlzReader<Source>>),
    Random(Box<SeekReader<Source>>),
}

/// The raw stream under an `MlzFile` that reads.
#[pyclass(frozen, module = "mlz._mlz")]
pub struct Reader {
    access: Detached<Access>,
    source: Source,
    options: Options,
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (file, start, /, **options))]
    fn new(file: Py<PyAny>, start: u64, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let (source, options) = (Source { file: Arc::new(file), start }, parse(Preset::Files, None, options)?);
        let access = Detached::new(Access::Stream(Box::new(MlzReader::with_options(source.clone(), &options))));
        Ok(Self { access, source, options })
    }

    fn readinto(&self, py: Python<'_>, buffer: PyBuffer<u8>) -> PyResult<usize> {
        if buffer.readonly() || !buffer.is_c_contiguous() {
            return Err(PyTypeError::new_err("the buffer must be writable and contiguous"));
        }
        let room = match buffer.len_bytes() {
            0 => return Ok(0),
            // SAFETY: an exported buffer is neither moved nor freed, and its owner lends it for this call.
            len => unsafe { slice::from_raw_parts_mut(buffer.buf_ptr().cast(), len) },
        };
        let read = |access: &mut Access| match access {
            Access::Stream(reader) => reader.read(room),
            Access::Random(reader) => reader.read(room),
        };
        self.access.run(py, read).map_err(raise_io)
    }

    /// Goes to `position`, or to the end if it is `None`, and returns where that is.
    fn seek(&self, py: Python<'_>, position: Option<u64>) -> PyResult<u64> {
        let seek = |access: &mut Access| loop {
            match access {
                Access::Random(reader) => return reader.seek(position.map_or(SeekFrom::End(0), SeekFrom::Start)),
                Access::Stream(stream) => {
                    let mut reader = SeekReader::with_options(self.source.clone(), &self.options);
                    // A seek that fails leaves the position as it was.
                    reader.seek(SeekFrom::Start(stream.total_out()))?;
                    *access = Access::Random(Box::new(reader));
                }
            }
        };
        self.access.run(py, seek).map_err(raise_io)
    }
}

/// Opens a file to add frames to, and first finishes its last one if need be. Returns the descriptor, or on Windows the handle.
#[pyfunction]
#[pyo3(signature = (path, /, **options))]
pub fn open_append(py: Python<'_>, path: PathBuf, options: Option<&Keywords<'_>>) -> PyResult<isize> {
    let options = parse(Preset::Files, None, options)?;
    let file = py.detach(|| mlz::open_append(path, &options)).map_err(raise_io)?;
    #[cfg(unix)]
    return Ok(std::os::fd::IntoRawFd::into_raw_fd(file) as isize);
    #[cfg(windows)]
    return Ok(std::os::windows::io::IntoRawHandle::into_raw_handle(file) as isize);
}
