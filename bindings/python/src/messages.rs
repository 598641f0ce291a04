//! Messages on a connection.

use mlz_shared::{Failure, Preset};
use pyo3::prelude::*;

use crate::Detached;
use crate::buffer::{Backlog, Data, Owned};
use crate::error::raise;
use crate::options::{Keywords, parse};

/// Compresses each message against all those before it. Every result must reach one decompressor, in order.
#[pyclass(frozen, module = "mlz")]
pub struct MessageCompressor(Detached<mlz::MessageCompressor>);

#[pymethods]
impl MessageCompressor {
    #[new]
    #[pyo3(signature = (level = None, **options))]
    fn new(level: Option<&Bound<'_, PyAny>>, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        Ok(Self(Detached::new(mlz::MessageCompressor::with_options(&parse(Preset::Messages, level, options)?))))
    }

    /// Compresses one message, which may be empty.
    fn compress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        self.0.run(py, |sender| sender.compress(data.as_ref())).map(Owned).map_err(raise)
    }

    /// Returns the end marker, with which the messages are a whole stream.
    fn finish(&self, py: Python<'_>) -> PyResult<Owned> {
        self.0.run(py, mlz::MessageCompressor::finish).map(Owned).map_err(raise)
    }
}

/// Restores messages. After an error in the stream, every call fails.
///
/// Where the transport keeps messages apart, call `decompress`. Where it gives any pieces, `feed` each and iterate.
#[pyclass(frozen, module = "mlz")]
pub struct MessageDecompressor(Detached<(mlz::MessageDecompressor, Backlog)>);

#[pymethods]
impl MessageDecompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let receiver = mlz::MessageDecompressor::with_options(&parse(Preset::Messages, None, options)?);
        Ok(Self(Detached::new((receiver, Backlog::default()))))
    }

    /// Restores the one message that is all of `data`.
    fn decompress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        self.with_no_backlog(py, |receiver| receiver.decompress(data.as_ref())).map(Owned)
    }

    /// Keeps `data`, for iteration to decode.
    fn feed(&self, py: Python<'_>, data: Data) -> PyResult<()> {
        self.0.run(py, |(_, backlog)| backlog.push(data.as_ref())).map_err(raise)
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Owned>> {
        let next = self.0.run(py, |(receiver, backlog)| backlog.read(&[], |input| Ok(receiver.next_message(input)?)));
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
            // This repeats an earlier error, which is why a backlog may be left.
            if !backlog.rest().is_empty() {
                receiver.next_message(&mut &[][..])?;
                return Err(Failure::invalid("input was fed, and not all of its messages were taken"));
            }
            Ok(work(receiver)?)
        });
        result.map_err(raise)
    }
}
