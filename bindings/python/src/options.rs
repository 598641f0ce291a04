//! Keyword arguments as options.

use mlz::Options;
use mlz_shared::{Choice, Coding, Preset, Setting};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::base::MlzBase;
use crate::dictionary::MlzDict;
use crate::error::raise;

pub type Keywords<'py> = Bound<'py, PyDict>;

/// `None` stands for an option's default, and `preset` is that of the keyword of this name.
pub fn parse(preset: Preset, level: Option<&Bound<'_, PyAny>>, keywords: Option<&Keywords<'_>>) -> PyResult<Options> {
    let named = keywords.map(|keywords| keywords.get_item("preset")).transpose()?.flatten();
    let mut options = named.filter(|name| !name.is_none()).map_or(Ok(preset), |name| choice(&name))?.options();
    if let Some(level) = level {
        options = set(options, Setting::Level, level)?;
    }
    for (name, value) in keywords.into_iter().flatten() {
        options = match name.extract()? {
            "preset" => options,
            "dictionary" | "base" if value.is_none() => options,
            "dictionary" => options.with_dictionary(value.cast::<MlzDict>()?.get().0.clone()),
            "base" => options.with_base(value.cast::<MlzBase>()?.get().base.clone()),
            name => {
                let unknown = |_| PyTypeError::new_err(format!("mlz has no option '{name}'"));
                set(options, Setting::from_name(name).map_err(unknown)?, &value)?
            }
        };
    }
    Ok(options)
}

pub fn choice<T: Choice>(name: &Bound<'_, PyAny>) -> PyResult<T> {
    T::from_name(name.extract()?).map_err(raise)
}

fn set(options: Options, setting: Setting, value: &Bound<'_, PyAny>) -> PyResult<Options> {
    let number = match setting {
        _ if value.is_none() => return Ok(options),
        Setting::Coding => choice::<Coding>(value)? as u64,
        // 0 asks for parts of the default size, which is not what `False` says.
        Setting::Parts if value.is_instance_of::<pyo3::types::PyBool>() => {
            return Err(PyTypeError::new_err("parts must be a size in bytes, or 0 for the default size"));
        }
        _ => value.extract().map_err(|error: PyErr| match error.is_instance_of::<PyOverflowError>(value.py()) {
            true => PyValueError::new_err(format!("{} cannot be {value}", setting.name())),
            false => PyTypeError::new_err(format!("{} must be an integer, not {value:?}", setting.name())),
        })?,
    };
    setting.apply(options, number).map_err(raise)
}
