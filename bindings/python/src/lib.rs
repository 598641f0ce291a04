//! The native module of the Python package. `python/mlz/_mlz.pyi` declares its types.
//!
//! This code never calls a Python file object. An exiting interpreter stops its daemon threads by unwinding their
//! stacks, which aborts the process if Python code is running below a Rust frame. So `python/mlz/_file.py` does all
//! file I/O, and `reader.rs` and `compress.rs` only say which bytes to read and write.

mod append;
mod base;
mod buffer;
mod compress;
mod decompress;
mod dictionary;
mod error;
mod lock;
mod messages;
mod options;
mod reader;
mod records;
mod signals;
mod source;

use pyo3::prelude::*;

#[pymodule]
mod _mlz {
    #[pymodule_export]
    use crate::{
        append::AppendFile,
        base::MlzBase,
        compress::{MlzCompressor, Writer, compress},
        decompress::{MlzDecompressor, decompress, decompress_part, decompress_part_prefix},
        dictionary::{MlzDict, train_dict},
        error::load_exceptions,
        lock::after_fork,
        messages::{MessageCompressor, MessageDecompressor},
        reader::Reader,
        records::{RecordCompressor, RecordDecompressor},
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
}
