//! The base of a patch.

use std::path::PathBuf;

use mlz::Base;
use mlz_shared::{Failure, Status};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyMemoryView, PyTuple};

use crate::error::{raise, raise_for_path};
use crate::signals::in_background;

/// The old version of some data, from which a patch is made and to which it is applied.
///
/// Any buffer other than `bytes` is copied, because it could change. A base can be pickled. One that was opened from a
/// file is pickled as its path, and unpickling checks that the file still has the same contents.
#[pyclass(frozen, module = "mlz")]
pub struct MlzBase {
    pub base: Base,
    origin: Origin,
}

enum Origin {
    Bytes(Py<PyAny>),
    File(PathBuf),
}

#[pymethods]
impl MlzBase {
    #[new]
    #[pyo3(signature = (data, /))]
    fn new(data: Bound<'_, PyAny>) -> PyResult<Self> {
        let py = data.py();
        let data =
            if data.is_instance_of::<PyBytes>() { data } else { PyMemoryView::from(&data)?.call_method0("tobytes")? };
        let bytes: PyBackedBytes = data.extract()?;
        Ok(Self { base: py.detach(|| Base::new(bytes)), origin: Origin::Bytes(data.unbind()) })
    }

    /// Uses a file of any size as a base. The file is read once now and again as needed, but is never held in memory.
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        let copy = path.clone();
        let base = in_background(py, || Base::open(copy))?.map_err(|error| raise_for_path(py, error, &path))?;
        Ok(Self { base, origin: Origin::File(std::path::absolute(path)?) })
    }

    /// The absolute path of a base that was opened from a file, and otherwise `None`.
    #[getter]
    fn path(&self) -> Option<&PathBuf> {
        match &self.origin {
            Origin::Bytes(_) => None,
            Origin::File(path) => Some(path),
        }
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        let class = py.get_type::<Self>();
        match &self.origin {
            Origin::Bytes(data) => (class, (data,)).into_pyobject(py),
            Origin::File(path) => {
                (class.getattr("open")?, (path.as_os_str(),), self.base.id().to_string()).into_pyobject(py)
            }
        }
    }

    fn __setstate__(&self, id: &str) -> PyResult<()> {
        if id != self.base.id().to_string() {
            return Err(raise(Failure::Binding(Status::Base, "the base's file has changed since it was pickled")));
        }
        Ok(())
    }

    fn __repr__(&self) -> String {
        format!("<MlzBase of {}>", self.base.id())
    }
}
