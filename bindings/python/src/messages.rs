//! Messages on a connection.

use mlz_shared::{Failure, Preset};
use pyo3::prelude::*;

use crate::buffer::{ByteQueue, Data, Owned};
use crate::error::raise;
use crate::lock::Lock;
use crate::options::{Keywords, parse};

/// Compresses each message using the earlier messages as context. Every result must reach one decompressor, in order.
#[pyclass(frozen, module = "mlz")]
pub struct MessageCompressor(Lock<mlz::MessageCompressor>);

#[pymethods]
impl MessageCompressor {
    #[new]
    #[pyo3(signature = (level = None, **options))]
    fn new(level: Option<&Bound<'_, PyAny>>, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        Ok(Self(Lock::new(mlz::MessageCompressor::with_options(&parse(Preset::Messages, level, options)?))))
    }

    /// Compresses one message, which may be empty.
    fn compress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        self.0.run(py, |sender| sender.compress(data.as_ref()))?.map(Owned).map_err(raise)
    }

    /// Returns the end marker, which makes the messages so far a complete stream.
    fn finish(&self, py: Python<'_>) -> PyResult<Owned> {
        self.0.run(py, mlz::MessageCompressor::finish)?.map(Owned).map_err(raise)
    }
}

/// Decompresses messages. After an error in the stream, every later call fails.
///
/// If the transport delivers whole messages, as a WebSocket does, call `decompress` on each. If it delivers a stream of
/// bytes, as TCP does, `feed` each piece and then iterate over this object to get the messages that are complete.
#[pyclass(frozen, module = "mlz")]
pub struct MessageDecompressor(Lock<(mlz::MessageDecompressor, ByteQueue)>);

#[pymethods]
impl MessageDecompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let receiver = mlz::MessageDecompressor::with_options(&parse(Preset::Messages, None, options)?);
        Ok(Self(Lock::new((receiver, ByteQueue::default()))))
    }

    /// Decompresses `data`, which must be exactly one message.
    fn decompress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        self.with_no_backlog(py, |receiver| receiver.decompress(data.as_ref())).map(Owned)
    }

    /// Stores `data`. Iterating over this object decodes it.
    fn feed(&self, py: Python<'_>, data: Data) -> PyResult<()> {
        self.0.run(py, |(_, backlog)| backlog.push(data.as_ref()))?.map(drop).map_err(raise)
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Owned>> {
        let next = self.0.run(py, |(receiver, backlog)| backlog.read(|input| receiver.next_message(input)))?;
        Ok(next.map_err(raise)?.map(Owned))
    }

    /// Checks that the input did not end inside a message.
    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.with_no_backlog(py, mlz::MessageDecompressor::finish)
    }
}

impl MessageDecompressor {
    fn with_no_backlog<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut mlz::MessageDecompressor) -> mlz::Result<T> + Send,
    ) -> PyResult<T> {
        let result = self.0.run(py, |(receiver, backlog)| {
            // An earlier error may be why input is left. If so, this repeats that error.
            if !backlog.is_empty() {
                receiver.next_message(&mut &[][..])?;
                return Err(Failure::invalid("input was fed, and not all of its messages were taken"));
            }
            Ok(work(receiver)?)
        });
        result?.map_err(raise)
    }
}
