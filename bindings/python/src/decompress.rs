//! Decompressing frames and parts in memory: at once, or piece by piece.

use mlz::{Coding, DecodeStatus, Decoder};
use mlz_shared::{Event, Preset, Result};
use pyo3::exceptions::PyEOFError;
use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::buffer::{ByteQueue, Data, Owned, UnsharedBytes, new_bytes};
use crate::error::raise;
use crate::lock::Lock;
use crate::options::{Keywords, option, parse, uses_threads};
use crate::signals::until_done;

/// The decoded size that a stream claims, and whether it decodes quickly enough to need no check for signals.
///
/// That means 512 MiB of the light coding, 16 MiB of the plain one or 2 MiB of the dense one, which are guesses at half
/// a second. The faster the coding, the more the extra copy of the interruptible path would cost.
fn survey(packed: &[u8]) -> Option<(u64, bool)> {
    let (mut size, mut work) = (0u64, 0u64);
    for frame in mlz::list_frames(packed) {
        let frame = frame.ok()?;
        let work_per_byte = match frame.coding() {
            Coding::Light => 1,
            Coding::Plain => 32,
            _ => 256,
        };
        size = size.saturating_add(frame.decoded_size());
        work = work.saturating_add(frame.decoded_size().saturating_mul(work_per_byte));
    }
    Some((size, work <= 512 << 20))
}

/// Decodes about one block, and passes all of it to `take`. Returns whether the stream is complete.
fn step(decoder: &mut Decoder, input: &mut &[u8], take: impl FnOnce(&[u8]) -> Result<()>) -> Result<bool> {
    let (taken, status) = decoder.decode(input)?;
    take(decoder.output())?;
    decoder.consume(usize::MAX);
    if input.is_empty() && status == DecodeStatus::NeedsInput {
        decoder.finish()?;
        return Ok(true);
    }
    *input = &input[taken..];
    Ok(false)
}

/// Decompresses one frame, or several that are joined. Pass a `size_limit` for input that you do not trust.
#[pyfunction]
#[pyo3(signature = (data, **options))]
pub fn decompress<'py>(py: Python<'py>, data: Data, options: Option<&Keywords<'_>>) -> PyResult<Bound<'py, PyBytes>> {
    let mut decoder = Decoder::with_options(&parse(Preset::Files, None, options)?);
    let limit = option(options, "size_limit")?.map_or(Ok(u64::MAX), |limit| limit.extract())?;
    let mut packed = data.as_ref();

    // A stream that states its size is decoded into a result of that size.
    if let Some((size, is_quick)) = py.detach(|| survey(packed))
        && size <= limit
        && let Ok(mut result) = UnsharedBytes::zeroed(py, size)
    {
        let mut room = result.as_mut_slice();
        let is_exact = if is_quick {
            // The result itself serves as the window, which saves a copy but allows no pause.
            py.detach(|| decoder.decompress_into(packed, room)) == Ok(room.len())
        } else {
            let (mut input, mut fits) = (packed, true);
            let mut copy = |bytes: &[u8]| {
                match room.split_off_mut(..bytes.len()) {
                    Some(front) => front.copy_from_slice(bytes),
                    None => fits = false,
                }
                Ok(())
            };
            until_done(py, || step(&mut decoder, &mut input, &mut copy))?;
            fits && room.is_empty()
        };
        if is_exact {
            return Ok(result.finish());
        }
        decoder.reset();
    }
    // Any other is decoded as a stream, which reports the first fault in it.
    let mut decoded = ByteQueue::default();
    until_done(py, || step(&mut decoder, &mut packed, |bytes| decoded.push(bytes).map(drop)))?;
    new_bytes(py, &decoded)
}

/// Decompresses and verifies one part, given exactly its compressed bytes.
#[pyfunction]
#[pyo3(signature = (data, /, **options))]
pub fn decompress_part(py: Python<'_>, data: Data, options: Option<&Keywords<'_>>) -> PyResult<Owned> {
    let options = parse(Preset::Files, None, options)?;
    py.detach(|| mlz::decompress_part(data.as_ref(), &options)).map(Owned).map_err(raise)
}

/// Returns the verified bytes that the first bytes of a part decode to. It stops silently at any fault.
#[pyfunction]
#[pyo3(signature = (data, /, **options))]
pub fn decompress_part_prefix<'py>(
    py: Python<'py>,
    data: Data,
    options: Option<&Keywords<'_>>,
) -> PyResult<Bound<'py, PyBytes>> {
    // Only a salvaging decoder can start in the middle of a frame. It reports the earlier parts as an empty gap.
    let mut decoder = Decoder::with_options(&parse(Preset::Files, None, options)?).salvage();
    let (mut input, mut decoded) = (data.as_ref(), ByteQueue::default());
    until_done(py, || {
        let Ok((taken, status)) = decoder.decode(input) else { return Ok(true) };
        if decoder.take_gaps().iter().any(|gap| gap.end() > 0) {
            return Ok(true);
        }
        let count = decoded.push(decoder.output())?;
        decoder.consume(count);
        input = &input[taken..];
        Ok(input.is_empty() && status == DecodeStatus::NeedsInput)
    })?;
    new_bytes(py, &decoded)
}

/// Decompresses one frame piece by piece. If the input ends before `eof` is true, the stream was truncated.
///
/// If Ctrl-C interrupts a call, the decompressor keeps that call's data, and the next call returns its output.
#[pyclass(frozen, module = "mlz")]
pub struct MlzDecompressor(Lock<Decompression>);

struct Decompression {
    decoder: Decoder,
    input: ByteQueue,
    /// Decoded bytes that are not yet returned. Between calls, only an interruption leaves any.
    output: ByteQueue,
    /// Why the decoder last stopped.
    event: Event,
}

impl Decompression {
    /// Whether all output was returned, and the decoder stopped for this reason.
    fn is_at(&self, event: Event) -> bool {
        self.event == event && self.output.is_empty()
    }
}

#[pymethods]
impl MlzDecompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let decoder = Decoder::with_options(&parse(Preset::Files, None, options)?);
        let (input, output) = Default::default();
        let state = Decompression { decoder, input, output, event: Event::NeedsInput };
        Ok(Self(Lock::with_workers(state, uses_threads(options)?)))
    }

    /// Takes `data`, and returns verified bytes: at most `max_length`, unless that is negative. The rest is kept.
    #[pyo3(signature = (data, max_length = -1))]
    fn decompress<'py>(&self, py: Python<'py>, data: Data, max_length: isize) -> PyResult<Bound<'py, PyBytes>> {
        let (limit, mut this) = (max_length.try_into().unwrap_or(usize::MAX), self.0.lock(py)?);
        if this.is_at(Event::FrameEnd) {
            return Err(PyEOFError::new_err("the frame has already ended"));
        }
        let Decompression { decoder, input, output, event } = &mut *this;
        input.push(data.as_ref()).map_err(raise)?;
        let step = || {
            if *event == Event::FrameEnd {
                return Ok(true);
            }
            // The sink is full after one block, so that the step ends.
            let mut room = limit.saturating_sub(output.len());
            let sink = |bytes: &[u8]| match bytes.len() {
                0 => Ok(0),
                len => output.push(&bytes[..len.min(std::mem::take(&mut room))]),
            };
            *event = input.read(|rest| mlz_shared::decode(decoder, rest, sink))?;
            Ok(match *event {
                Event::NeedsOutput => output.len() >= limit,
                other => other != Event::MessageEnd,
            })
        };
        until_done(py, step)?;
        let decoded = new_bytes(py, output.front(limit))?;
        // A handler that ran just after this call would raise in the caller, and the result would be lost.
        py.check_signals()?;
        output.consume(limit);
        Ok(decoded)
    }

    /// Whether the end of the frame was reached and verified.
    #[getter]
    fn eof(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self.0.lock(py)?.is_at(Event::FrameEnd))
    }

    /// False if `decompress` can return more without new input, or if the frame has ended.
    #[getter]
    fn needs_input(&self, py: Python<'_>) -> PyResult<bool> {
        Ok(self.0.lock(py)?.is_at(Event::NeedsInput))
    }

    /// The input that came after the end of the frame.
    #[getter]
    fn unused_data<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        let this = self.0.lock(py)?;
        new_bytes(py, if this.is_at(Event::FrameEnd) { &this.input } else { &[] })
    }
}
