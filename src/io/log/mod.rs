//! Log files: compressed files that grow frame by frame, and survive crashes and rotation.
//!
//! | file | its job |
//! |---|---|
//! | `writer.rs` | `LogWriter`, which decides when a frame ends and in which file the next one starts |
//! | `append.rs` | `open_append`, which only opens and repairs a log, for any other writer |
//! | `opener.rs` | opening the files that have the log's name, and setting damaged ones aside |
//! | `file.rs` | writing to one file while other programs truncate it or append to it |
//! | `repair.rs` | finishing the frame that a crash left at the end of a file |
//! | `tail.rs` | proving that the bytes which a repair removes hold no data |
//! | `scan.rs` | decoding a file, and keeping track of how it could be ended |
//! | `read.rs`, `system.rs` | reading ranges of a file; locking, syncing and identifying files |

mod append;
mod file;
mod opener;
mod options;
mod read;
mod repair;
mod scan;
mod system;
mod tail;
mod writer;

pub use append::open_append;
pub use options::LogOptions;
pub use writer::LogWriter;
