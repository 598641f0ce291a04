//! Errors as exceptions.

use std::fmt::Write;
use std::io;

use mlz_shared::{Failure, Status};
use pyo3::exceptions::{PyMemoryError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(mlz, MlzError);
pyo3::import_exception!(mlz, TruncatedError);

pub fn raise(failure: impl Into<Failure>) -> PyErr {
    let (failure, mut message) = (failure.into(), String::new());
    _ = failure.describe(&mut message, |text, setting| text.write_str(setting.name()));
    let offset = if let Failure::Library(error) = &failure { error.offset() } else { None };
    let kind = failure.status().name().to_string_lossy();
    match failure.status() {
        Status::InvalidOption => PyValueError::new_err(message),
        Status::OutOfMemory => PyMemoryError::new_err(message),
        Status::Truncated => TruncatedError::new_err((message, kind, offset)),
        _ => MlzError::new_err((message, kind, offset)),
    }
}

/// An exception of a Python file comes back as it was raised.
pub fn raise_io(error: io::Error) -> PyErr {
    match mlz::Error::from_io(&error) {
        Some(error) => raise(error.clone()),
        None => error.into(),
    }
}
