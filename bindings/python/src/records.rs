//! Values that each stand alone.

use mlz::record::{RecordDecoder, RecordEncoder};
use mlz_shared::Preset;
use pyo3::prelude::*;

use crate::Detached;
use crate::buffer::{Data, Owned};
use crate::error::raise;
use crate::options::{Keywords, parse};

/// Compresses values that each stand alone, such as rows. Short ones need a `dictionary` to shrink. Reuse it.
#[pyclass(frozen, module = "mlz")]
pub struct RecordCompressor(Detached<RecordEncoder>);

#[pymethods]
impl RecordCompressor {
    #[new]
    #[pyo3(signature = (level = None, **options))]
    fn new(level: Option<&Bound<'_, PyAny>>, options: Option<&Keywords<'_>>) -> PyResult<Self> {
        Ok(Self(Detached::new(RecordEncoder::with_options(&parse(Preset::Files, level, options)?))))
    }

    /// Returns the record of `data`, which is at most 5 bytes longer. Its store must keep its length.
    fn compress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        let mut record = Vec::new();
        self.0.run(py, |encoder| encoder.encode(data.as_ref(), &mut record)).map_err(raise)?;
        Ok(Owned(record))
    }
}

/// Decompresses records. It needs their `dictionary`, and their choice of `checksums`. Reuse it.
#[pyclass(frozen, module = "mlz")]
pub struct RecordDecompressor(Detached<RecordDecoder>);

#[pymethods]
impl RecordDecompressor {
    #[new]
    #[pyo3(signature = (**options))]
    fn new(options: Option<&Keywords<'_>>) -> PyResult<Self> {
        Ok(Self(Detached::new(RecordDecoder::with_options(&parse(Preset::Files, None, options)?))))
    }

    /// Returns the value of `data`, which is exactly one record. An error does not affect later calls.
    fn decompress(&self, py: Python<'_>, data: Data) -> PyResult<Owned> {
        let mut value = Vec::new();
        self.0.run(py, |decoder| decoder.decode(data.as_ref(), &mut value)).map_err(raise)?;
        Ok(Owned(value))
    }
}
