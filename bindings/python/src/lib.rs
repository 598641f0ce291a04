//! The native half of the Python package. `python/mlz/_mlz.pyi` has its types.

mod base;
mod buffer;
mod dictionary;
mod error;
mod file;
mod frames;
mod messages;
mod options;
mod records;

use std::sync::{Mutex, PoisonError};

use pyo3::prelude::*;

/// A coder that works without the GIL. Threads that share it take turns.
struct Detached<T>(Mutex<T>);

impl<T: Send> Detached<T> {
    fn new(coder: T) -> Self {
        Self(Mutex::new(coder))
    }

    fn run<R: Send>(&self, py: Python<'_>, work: impl FnOnce(&mut T) -> R + Send) -> R {
        py.detach(|| work(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner)))
    }
}

#[pymodule]
mod _mlz {
    #[pymodule_export]
    use crate::{
        base::MlzBase,
        dictionary::{MlzDict, train_dict},
        file::{Reader, open_append},
        frames::{MlzCompressor, MlzDecompressor, compress, decompress},
        messages::{MessageCompressor, MessageDecompressor},
        records::{RecordCompressor, RecordDecompressor},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
