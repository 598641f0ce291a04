//! Frames in memory: at once, or piece by piece.

use mlz::{Decoder, Encoder};
use mlz_shared::{Choice, Event, Flush, Preset};
use pyo3::exceptions::{PyEOFError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::Detached;
use crate::buffer::{Backlog, Data, Fresh, Owned, append};
use crate::error::raise;
use crate::options::{Keywords, parse};

/// Compresses `data` into one frame, at a level from 1 to 9.
#[pyfunction]
#[pyo3(signature = (data, level = None, **options))]
pub fn compress(
    py: Python<'_>,
    data: Data,
    level: Option<&Bound<'_, PyAny>>,
    options: Option<&Keywords<'_>>,
) -> PyResult<Owned> {
    let options = parse(Preset::Files, level, options)?;
    py.detach(|| mlz::compress_with(data.as_ref(), &options)).map(Owned).map_err(raise)
}

/// Decompresses one or more joined frames. Give a `size_limit` for input that you do not trust.
#[pyfunction]
#[pyo3(signature = (data, **options))]
pub fn decompress<'py>(py: Python<'py>, data: Data, options: Option<&Keywords<'_>>) -> PyResult<Bound<'py, PyBytes>> {
    let limit = options.map(|options| options.get_item("size_limit")).transpose()?.flatten();
    let limit = limit.and_then(|limit| limit.extract().ok()).unwrap_or(u64::MAX);
    let (packed, options) = (data.as_ref(), parse(Preset::Files, None, options)?);

    // A sound stream tells its size, and is decoded straight into the result.
    let size = py.detach(|| mlz_shared::claimed_size(packed)).ok().filter(|&size| size <= limit);
    if let Some(mut result) = size.and_then(|size| Fresh::new(py, size).ok()) {
        let room = result.room();
        if py.detach(|| Decoder::with_options(&options).decompress_into(packed, room)) == Ok(room.len()) {
            return Ok(result.finish());
        }
    }
    // Any other is decoded as a stream, which names its first fault.
    Owned(py.detach(|| mlz::decompress_with(packed, &options)).map_err(raise)?).into_pyobject(py)
}

/// Compresses a stream piece by piece. After `flush()` has ended a frame, more data starts another.
#[pyclass(frozen, module = "mlz")]
pub struct MlzCompressor(Detached<Encoder>);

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
        Ok(Self(Detached::new(Encoder::with_options(&parse(Preset::Files, level, options)?))))
    }

    /// Takes `data`, flushes as `mode` says, and returns the bytes that are ready.
    #[pyo3(signature = (data, mode = Self::CONTINUE))]
    fn compress(&self, py: Python<'_>, data: Data, mode: i32) -> PyResult<Owned> {
        self.encode(py, data.as_ref(), mode)
    }

    /// Returns what makes all data so far decodable. `FLUSH_MESSAGE` also ends a message, and `FLUSH_FRAME` the frame.
    #[pyo3(signature = (mode = Self::FLUSH_FRAME))]
    fn flush(&self, py: Python<'_>, mode: i32) -> PyResult<Owned> {
        if mode == Self::CONTINUE {
            return Err(PyValueError::new_err("CONTINUE is no kind of flush"));
        }
        self.encode(py, &[], mode)
    }
}

impl MlzCompressor {
    fn encode(&self, py: Python<'_>, mut data: &[u8], mode: i32) -> PyResult<Owned> {
        let (flush, mut packed) = (Flush::from_number(mode).map_err(raise)?, Vec::new());
        let sink = |bytes: &[u8]| append(&mut packed, bytes, usize::MAX);
        self.0.run(py, |encoder| mlz_shared::encode(encoder, &mut data, flush, sink)).map_err(raise)?;
        Ok(Owned(packed))
    }
}

/// Decompresses one frame piece by piece. If `eof` never turns true, the stream was cut.
#[pyclass(frozen, module = "mlz")]
pub struct MlzDecompressor(Detached<Decoding>);

struct Decoding {
    decoder: Decoder,
    backlog: Backlog,
    last: Event,
}

#[pymethods]
impl MlzDecompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let decoder = Decoder::with_options(&parse(Preset::Files, None, options)?);
        Ok(Self(Detached::new(Decoding { decoder, backlog: Backlog::default(), last: Event::NeedsInput })))
    }

    /// Takes `data`, and returns verified bytes: at most `max_length`, unless that is negative. The rest is kept.
    #[pyo3(signature = (data, max_length = -1))]
    fn decompress(&self, py: Python<'_>, data: Data, max_length: isize) -> PyResult<Owned> {
        let (limit, data, mut decoded) = (max_length.try_into().unwrap_or(usize::MAX), data.as_ref(), Vec::new());
        self.0.run(py, |Decoding { decoder, backlog, last }| {
            if *last == Event::FrameEnd {
                return Err(PyEOFError::new_err("the frame has already ended"));
            }
            let decode = |input: &mut &[u8]| loop {
                match mlz_shared::decode(decoder, input, |bytes| append(&mut decoded, bytes, limit))? {
                    Event::MessageEnd => {}
                    event => return Ok(event),
                }
            };
            *last = backlog.read(data, decode).map_err(raise)?;
            Ok(())
        })?;
        Ok(Owned(decoded))
    }

    /// Whether the frame's end has been verified.
    #[getter]
    fn eof(&self, py: Python<'_>) -> bool {
        self.0.run(py, |it| it.last == Event::FrameEnd)
    }

    /// False if `decompress` can give more without new input, or the frame has ended.
    #[getter]
    fn needs_input(&self, py: Python<'_>) -> bool {
        self.0.run(py, |it| it.last == Event::NeedsInput)
    }

    /// The input that came after the frame's end.
    #[getter]
    fn unused_data(&self, py: Python<'_>) -> Owned {
        Owned(self.0.run(py, |it| if it.last == Event::FrameEnd { it.backlog.rest().to_vec() } else { Vec::new() }))
    }
}
