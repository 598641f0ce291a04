//! Records: small values that are compressed independently of each other.

use mlz::Options;
use mlz::record::{RecordDecoder, RecordEncoder};
use mlz_shared::Preset;
use pyo3::prelude::*;

use crate::buffer::{Data, Owned, try_copy};
use crate::error::raise;
use crate::lock::Lock;
use crate::options::{Keywords, parse};
use crate::signals::in_background;

/// A larger value can take a second to compress, so it goes to another thread, where Ctrl-C can abandon it.
const QUICK_BYTES: usize = 1 << 20;

/// Compresses small values independently of each other, such as database rows or cache entries.
///
/// Short values need a `dictionary` to shrink. Creating a compressor is slow, so reuse it.
#[pyclass(frozen, module = "mlz")]
pub struct RecordCompressor {
    encoder: Lock<RecordEncoder>,
    options: Options,
}

#[pymethods]
impl RecordCompressor {
    #[new]
    #[pyo3(signature = (level = None, **options))]
    fn new(level: Option<&Bound<'_, PyAny>>, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        let options = parse(Preset::Files, level, options)?;
        Ok(Self { encoder: Lock::new(RecordEncoder::with_options(&options)), options })
    }

    /// Returns a record that is at most 5 bytes longer than `data`. A record does not store its own length.
    fn compress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        let encode = |encoder: &mut RecordEncoder, value: &[u8]| {
            let mut record = Vec::new();
            encoder.encode(value, &mut record).map(|_| Owned(record))
        };
        let result = if data.as_ref().len() <= QUICK_BYTES {
            self.encoder.run(py, |encoder| encode(encoder, data.as_ref()))
        } else {
            let (value, options) = (try_copy(data.as_ref()).map_err(raise)?, self.options.clone());
            in_background(py, move || encode(&mut RecordEncoder::with_options(&options), &value))
        };
        result?.map_err(raise)
    }
}

/// Decompresses records. It needs the same `dictionary` and `checksums` as the compressor had, and should be reused.
#[pyclass(frozen, module = "mlz")]
pub struct RecordDecompressor(Lock<RecordDecoder>);

#[pymethods]
impl RecordDecompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Keywords<'_>>) -> PyResult<Self> {
        Ok(Self(Lock::new(RecordDecoder::with_options(&parse(Preset::Files, None, options)?))))
    }

    /// Decompresses `data`, which must be exactly one record. An error does not affect later calls.
    fn decompress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        let mut value = Vec::new();
        self.0.run(py, |decoder| decoder.decode(data.as_ref(), &mut value))?.map_err(raise)?;
        Ok(Owned(value))
    }
}
