//! Compressing frames: at once, piece by piece, and for a file.

use std::collections::VecDeque;
use std::num::NonZeroUsize;

use mlz::Encoder;
use mlz_shared::{Choice, Flush, Preset, Progress, Result, StreamEncoder};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::buffer::{ByteQueue, Data, new_bytes};
use crate::error::raise;
use crate::lock::Lock;
use crate::options::{Keywords, option, parse, uses_threads};
use crate::signals::{for_one_slice, until_done};

/// The input that one step compresses: some tens of milliseconds of work at the slowest settings.
const STEP_BYTES: Option<NonZeroUsize> = NonZeroUsize::new(32 << 10);

/// An encoder that can stop after any step without losing input or output.
struct Compression {
    encoder: StreamEncoder,
    /// Input that was accepted but is not yet compressed, each piece with the flush that follows it.
    requests: VecDeque<(ByteQueue, Flush)>,
    /// Compressed bytes that are not yet delivered.
    output: ByteQueue,
    /// False from a request to end the frame until the next input, so that a repeated flush adds no empty frame.
    is_frame_open: bool,
}

impl Compression {
    fn new(level: Option<&Bound<'_, PyAny>>, keywords: Option<&Keywords<'_>>) -> PyResult<Self> {
        let mut encoder = Encoder::with_options(&parse(Preset::Files, level, keywords)?);
        // A work limit would keep the encoder on one thread. Without it, a step is one block.
        if !uses_threads(keywords)? {
            encoder.set_work_limit(STEP_BYTES);
        }
        let encoder = StreamEncoder::new(encoder);
        Ok(Self { encoder, requests: VecDeque::new(), output: ByteQueue::default(), is_frame_open: true })
    }

    /// Queues a copy of `data` and a flush. Returns how many bytes are now waiting for that flush.
    fn request(&mut self, data: &[u8], flush: Flush) -> Result<usize> {
        match self.requests.back_mut() {
            Some((input, last @ Flush::None)) => {
                input.push(data)?;
                *last = flush;
                Ok(input.len())
            }
            _ => {
                let mut input = ByteQueue::default();
                input.push(data)?;
                self.requests.push_back((input, flush));
                Ok(data.len())
            }
        }
    }

    /// Notes a new request, and returns the flush to do for it.
    fn admit(&mut self, has_input: bool, flush: Flush) -> Flush {
        let was_open = self.is_frame_open || has_input;
        self.is_frame_open = was_open && !matches!(flush, Flush::Frame);
        if was_open { flush } else { Flush::None }
    }

    /// Does one step of the queued requests, and returns true if there were none.
    fn step_queued(&mut self) -> Result<bool> {
        let Some((input, flush)) = self.requests.front_mut() else { return Ok(true) };
        if input.read(|rest| step(&mut self.encoder, rest, *flush, &mut self.output))? {
            self.requests.pop_front();
        }
        Ok(false)
    }

    /// Completes the queued requests and then this one, whose data is copied only if a signal interrupts the call.
    fn encode<'py>(&mut self, py: Python<'py>, mut data: &[u8], flush: Flush) -> PyResult<Bound<'py, PyBytes>> {
        while !for_one_slice(py, || {
            Ok(self.step_queued()? && step(&mut self.encoder, &mut data, flush, &mut self.output)?)
        })? {
            if let Err(exception) = py.check_signals() {
                self.request(data, flush).map_err(raise)?;
                return Err(exception);
            }
        }
        let packed = new_bytes(py, &self.output)?;
        // A handler that ran just after this call would raise in the caller, and the result would be lost.
        py.check_signals()?;
        self.output.consume(usize::MAX);
        Ok(packed)
    }
}

/// Does one step of compression, and returns whether `input` and the flush are complete.
fn step(encoder: &mut StreamEncoder, input: &mut &[u8], flush: Flush, output: &mut ByteQueue) -> Result<bool> {
    Ok(encoder.step(input, flush, |bytes| output.push(bytes))? == Progress::Done)
}

/// Compresses `data` into one frame, at a level from 1 (fastest) to 9 (smallest). The default level is 6.
#[pyfunction]
#[pyo3(signature = (data, level = None, **options))]
pub fn compress<'py>(
    py: Python<'py>,
    data: Data,
    level: Option<&Bound<'_, PyAny>>,
    options: Option<&Keywords<'_>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (Compression { mut encoder, mut output, .. }, mut data) = (Compression::new(level, options)?, data.as_ref());
    until_done(py, || step(&mut encoder, &mut data, Flush::Frame, &mut output))?;
    new_bytes(py, &output)
}

/// Compresses a stream piece by piece. After `flush()` has ended a frame, more data starts a new one.
///
/// If Ctrl-C interrupts a call, the compressor keeps that call's data. The next call finishes the work, and returns the
/// output of both calls.
#[pyclass(frozen, module = "mlz")]
pub struct MlzCompressor(Lock<Compression>);

#[pymethods]
impl MlzCompressor {
    #[classattr]
    const CONTINUE: i32 = Flush::None as i32;
    #[classattr]
    const FLUSH_BLOCK: i32 = Flush::Block as i32;
    #[classattr]
    const FLUSH_MESSAGE: i32 = Flush::Message as i32;
    #[classattr]
    const FLUSH_FRAME: i32 = Flush::Frame as i32;

    #[new]
    #[pyo3(signature = (level = None, **options))]
    fn new(level: Option<&Bound<'_, PyAny>>, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        Ok(Self(Lock::with_workers(Compression::new(level, options)?, keeps_workers(options)?)))
    }

    /// Compresses `data`, flushes as `mode` says, and returns the compressed bytes that are ready.
    ///
    /// With `FLUSH_FRAME`, every call writes a frame, even for empty data.
    #[pyo3(signature = (data, mode = Self::CONTINUE))]
    fn compress<'py>(&self, py: Python<'py>, data: Data, mode: i32) -> PyResult<Bound<'py, PyBytes>> {
        self.encode(py, Some(data.as_ref()), mode)
    }

    /// Returns the bytes that make all earlier data decodable.
    ///
    /// `FLUSH_MESSAGE` also ends a message, and `FLUSH_FRAME` ends the frame. A repeated flush returns no bytes.
    #[pyo3(signature = (mode = Self::FLUSH_FRAME))]
    fn flush<'py>(&self, py: Python<'py>, mode: i32) -> PyResult<Bound<'py, PyBytes>> {
        if mode == Self::CONTINUE {
            return Err(PyValueError::new_err("CONTINUE is no kind of flush"));
        }
        self.encode(py, None, mode)
    }
}

impl MlzCompressor {
    fn encode<'py>(&self, py: Python<'py>, data: Option<&[u8]>, mode: i32) -> PyResult<Bound<'py, PyBytes>> {
        let (flush, mut compression) = (Flush::from_number(mode).map_err(raise)?, self.0.lock(py)?);
        let flush = compression.admit(data.is_some(), flush);
        compression.encode(py, data.unwrap_or_default(), flush)
    }
}

/// The compressor of an `MlzFile`. It keeps its output until it is told that the file has taken it.
///
/// No method runs a signal handler or works for longer than a time slice, and the state is consistent between any two.
#[pyclass(frozen, module = "mlz._mlz")]
pub struct Writer(Lock<Writing>);

struct Writing {
    compression: Compression,
    accepted: u64,
    sent: u64,
}

#[pymethods]
impl Writer {
    #[new]
    #[pyo3(signature = (level, /, **options))]
    fn new(level: Option<&Bound<'_, PyAny>>, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let mut compression = Compression::new(level, options)?;
        // This reports conflicting options before the file is opened, and so before it is emptied.
        step(&mut compression.encoder, &mut &[][..], Flush::None, &mut compression.output).map_err(raise)?;
        Ok(Self(Lock::with_workers(Writing { compression, accepted: 0, sent: 0 }, keeps_workers(options)?)))
    }

    /// Queues a copy of `data`, and returns how many bytes are waiting to be compressed.
    fn push(&self, py: Python<'_>, data: Data) -> PyResult<usize> {
        let mut this = self.0.lock(py)?;
        let flush = this.compression.admit(true, Flush::None);
        let waiting = this.compression.request(data.as_ref(), flush).map_err(raise)?;
        this.accepted += data.as_ref().len() as u64;
        Ok(waiting)
    }

    /// Queues a flush, which is one of the modes of `MlzCompressor`.
    fn flush(&self, py: Python<'_>, mode: i32) -> PyResult<()> {
        let compression = &mut self.0.lock(py)?.compression;
        let flush = compression.admit(false, Flush::from_number(mode).map_err(raise)?);
        compression.request(&[], flush).map(drop).map_err(raise)
    }

    /// Compresses for one time slice, and returns whether all queued work is done.
    fn work(&self, py: Python<'_>) -> PyResult<bool> {
        let compression = &mut self.0.lock(py)?.compression;
        for_one_slice(py, || compression.step_queued())
    }

    /// Returns up to `limit` bytes of the unsent output, and keeps them.
    fn peek<'py>(&self, py: Python<'py>, limit: usize) -> PyResult<Bound<'py, PyBytes>> {
        new_bytes(py, self.0.lock(py)?.compression.output.front(limit))
    }

    /// Notes that the file has taken `count` more bytes, and returns how many that was. `None` counts as 0.
    fn consume(&self, py: Python<'_>, count: Option<usize>) -> PyResult<usize> {
        let mut this = self.0.lock(py)?;
        let count = this.compression.output.consume(count.unwrap_or(0));
        this.sent += count as u64;
        Ok(count)
    }

    /// How many bytes `push` has taken.
    #[getter]
    fn accepted(&self, py: Python<'_>) -> PyResult<u64> {
        Ok(self.0.lock(py)?.accepted)
    }

    /// How many compressed bytes the file has taken.
    #[getter]
    fn sent(&self, py: Python<'_>) -> PyResult<u64> {
        Ok(self.0.lock(py)?.sent)
    }
}

/// Whether an encoder with these options keeps threads between calls.
fn keeps_workers(keywords: Option<&Keywords<'_>>) -> PyResult<bool> {
    Ok(uses_threads(keywords)? && option(keywords, "parts")?.is_some())
}
