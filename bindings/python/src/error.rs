//! Converting errors to Python exceptions.

use std::fmt::Write;
use std::io;
use std::path::Path;

use mlz_shared::{Failure, Status};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(mlz, MlzError);
pyo3::import_exception!(mlz, TruncatedError);

/// Looks up the exception classes, which cannot be imported once the interpreter has begun to exit.
#[pyfunction]
pub fn load_exceptions(py: Python<'_>) {
    _ = (py.get_type::<MlzError>(), py.get_type::<TruncatedError>());
}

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

/// Converts an I/O error, which may wrap an error of the library.
pub fn raise_io(error: io::Error) -> PyErr {
    match mlz::Error::from_io(&error) {
        Some(error) => raise(error.clone()),
        None => error.into(),
    }
}

/// Converts an error about the file at `path`. An `OSError` gets its `errno` and `filename`, as one from `open` does.
pub fn raise_for_path(py: Python<'_>, error: io::Error, path: &Path) -> PyErr {
    if mlz::Error::from_io(&error).is_some() {
        return raise_io(error);
    }
    let name = match error.kind() {
        io::ErrorKind::IsADirectory => "EISDIR",
        io::ErrorKind::WouldBlock => "EAGAIN",
        io::ErrorKind::InvalidInput => "EINVAL",
        _ => "EIO",
    };
    let (message, path) = (error.to_string(), path.as_os_str().to_owned());
    let message = message.split(" (os error ").next().unwrap_or_default().to_owned();
    // `OSError` picks its subclass by the number. On Windows it derives that number from its fourth argument.
    match error.raw_os_error() {
        Some(code) if cfg!(windows) => PyOSError::new_err((0, message, path, code)),
        Some(code) => PyOSError::new_err((code, message, path)),
        None => match py.import("errno").and_then(|errno| errno.getattr(name)) {
            Ok(code) => PyOSError::new_err((code.unbind(), message, path)),
            Err(_) => error.into(),
        },
    }
}
