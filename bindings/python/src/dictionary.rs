//! Dictionaries.

use mlz::Dictionary;
use mlz_shared::{Choice, Coding};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::buffer::{Data, Owned, try_copy};
use crate::error::raise;
use crate::signals::in_background;

/// A dictionary, loaded from the contents of its file. With `is_raw`, up to 8 MiB of any bytes serve as one.
///
/// A trained dictionary contains pieces of its samples, so keep it as secret as the samples.
#[pyclass(frozen, module = "mlz")]
pub struct MlzDict(pub Dictionary);

#[pymethods]
impl MlzDict {
    #[new]
    #[pyo3(signature = (dict_content, /, *, is_raw = false))]
    fn new(py: Python<'_>, dict_content: Data, is_raw: bool) -> PyResult<Self> {
        let make = if is_raw { Dictionary::from_text } else { Dictionary::from_bytes };
        py.detach(|| make(dict_content.as_ref())).map(Self).map_err(raise)
    }

    /// The contents of the dictionary's file, which the command and the other bindings can load too.
    #[getter]
    fn dict_content(&self) -> Owned {
        Owned(self.0.to_bytes())
    }

    /// The number by which frames and records identify the dictionary.
    #[getter]
    fn dict_id(&self) -> u32 {
        self.0.id()
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> (Bound<'py, PyType>, (Owned,)) {
        (py.get_type::<Self>(), (self.dict_content(),))
    }

    fn __repr__(&self) -> String {
        format!("<MlzDict dict_id={:#010x}>", self.0.id())
    }
}

/// The body of `mlz.train_dict`, which has already collected the samples, so that no generator runs below this call.
#[pyfunction]
pub fn train_dict(py: Python<'_>, samples: Vec<Data>, dict_size: usize, coding: &str) -> PyResult<MlzDict> {
    let coding = Coding::from_name(coding).map_err(raise)?.into();
    // The training thread outlives this call after Ctrl-C, so it gets copies.
    let copies =
        samples.iter().map(|sample| try_copy(sample.as_ref())).collect::<Result<Vec<_>, _>>().map_err(raise)?;
    in_background(py, move || Dictionary::train_for(coding, &copies, dict_size))?.map(MlzDict).map_err(raise)
}
