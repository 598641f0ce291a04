//! The old version that a patch is made from and applied to.

use std::path::PathBuf;

use mlz::Base;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyMemoryView};

use crate::error::raise_io;

/// The old version that a patch is made from and applied to. Any buffer but `bytes` is copied, since it could change.
#[pyclass(frozen, module = "mlz")]
pub struct MlzBase {
    pub base: Base,
    /// The absolute path of a base that is a file.
    #[pyo3(get)]
    path: Option<PathBuf>,
}

#[pymethods]
impl MlzBase {
    #[new]
    #[pyo3(signature = (data, /))]
    fn new(data: Bound<'_, PyAny>) -> PyResult<Self> {
        let py = data.py();
        let bytes =
            if data.is_instance_of::<PyBytes>() { data } else { PyMemoryView::from(&data)?.call_method0("tobytes")? };
        let bytes: PyBackedBytes = bytes.extract()?;
        Ok(Self { base: py.detach(|| Base::new(bytes)), path: None })
    }

    /// A file of any size as a base. It is read once now and then as needed, and never held in memory.
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let base = py.detach(|| Base::open(&path)).map_err(raise_io)?;
        Ok(Self { base, path: Some(std::path::absolute(path)?) })
    }

    fn __repr__(&self) -> String {
        format!("<MlzBase of {}>", self.base.id())
    }
}
