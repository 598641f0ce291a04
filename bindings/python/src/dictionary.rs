//! Dictionaries.

use mlz::Dictionary;
use mlz_shared::{Choice, Coding};
use pyo3::prelude::*;
use pyo3::types::PyType;

use crate::buffer::{Data, Owned};
use crate::error::raise;

/// A dictionary, from its file or, with `is_raw`, from up to 8 MiB of any text.
///
/// It holds some of its samples word for word, so keep it as secret as they are.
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

    /// The dictionary's file, which the command and the other bindings read too.
    #[getter]
    fn dict_content(&self) -> Owned {
        Owned(self.0.to_bytes())
    }

    /// The number that frames and records name the dictionary by.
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

/// Trains a dictionary with up to `dict_size` bytes of text on samples that are each like one record or message.
#[pyfunction]
#[pyo3(signature = (samples, dict_size = 65536, *, coding = "dense"))]
pub fn train_dict(samples: &Bound<'_, PyAny>, dict_size: usize, coding: &str) -> PyResult<MlzDict> {
    let coding = Coding::from_name(coding).map_err(raise)?.into();
    let each = samples.try_iter()?.map(|sample| sample?.extract()).collect::<PyResult<Vec<Data>>>()?;
    samples.py().detach(|| Dictionary::train_for(coding, &each, dict_size)).map(MlzDict).map_err(raise)
}
