//! Converting keyword arguments to options.

use mlz::Options;
use mlz_shared::{Choice, Coding, Preset, Setting};
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt};

use crate::base::MlzBase;
use crate::dictionary::MlzDict;
use crate::error::raise;

pub type Keywords<'py> = Bound<'py, PyDict>;

/// The value of a keyword, unless it is missing or `None`. Both stand for the option's default.
pub fn option<'py>(keywords: Option<&Keywords<'py>>, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
    Ok(keywords.map(|keywords| keywords.get_item(name)).transpose()?.flatten().filter(|value| !value.is_none()))
}

/// Whether the keywords allow more than one thread.
pub fn uses_threads(keywords: Option<&Keywords<'_>>) -> PyResult<bool> {
    option(keywords, "threads")?.map_or(Ok(false), |threads| threads.ne(1))
}

/// Builds the options. They start from `preset`, unless the keywords name another.
pub fn parse(preset: Preset, level: Option<&Bound<'_, PyAny>>, keywords: Option<&Keywords<'_>>) -> PyResult<Options> {
    let mut options = match option(keywords, "preset")? {
        None => preset.options(),
        // This is how `lzma` takes its level.
        Some(number) if number.is_instance_of::<PyInt>() => {
            let advice = format!("to choose how hard to compress, pass level={number}");
            return Err(PyTypeError::new_err(format!("{}; {advice}", Preset::UNKNOWN)));
        }
        Some(name) => choice::<Preset>(&name)?.options(),
    };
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
                // This is how `gzip` and `bz2` take their level.
                let advice = if name == "compresslevel" { "; pass level= instead" } else { "" };
                let unknown = |_| PyTypeError::new_err(format!("mlz has no option '{name}'{advice}"));
                set(options, Setting::from_name(name).map_err(unknown)?, &value)?
            }
        };
    }
    Ok(options)
}

fn choice<T: Choice>(name: &Bound<'_, PyAny>) -> PyResult<T> {
    T::from_name(name.extract()?).map_err(raise)
}

fn set(options: Options, setting: Setting, value: &Bound<'_, PyAny>) -> PyResult<Options> {
    let number = match setting {
        _ if value.is_none() => return Ok(options),
        Setting::Coding => choice::<Coding>(value)? as u64,
        // `False` would convert to 0, which turns parts on with their default size.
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
