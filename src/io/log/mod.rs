//! Files that grow by frames, and outlive crashes and rotation.

mod append;
mod file;
mod mend;
mod tail;
mod writer;

pub use append::open_append;
pub use writer::LogWriter;
