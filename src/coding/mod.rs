//! The codings, which turn a block's phrases into a payload and back.
//!
//! | coding | how it codes phrases | what it is for |
//! |---|---|---|
//! | `plain` | adaptive distributions | the default: xz's size and decoding speed, and cheap flushes |
//! | `dense` | context mixing, and matches coded by rank | the smallest output, at several times the decoding time |
//! | `light` | Huffman codes, chosen for each block | the fastest decoding |
//!
//! Each coding is one folder with both directions in it. `adaptive` holds what the first two share.
//!
//! The encoder holds a boxed [`Writer`], and the decoder a boxed [`Reader`]. Neither knows which coding is behind it. Each
//! call covers many phrases, so the dynamic dispatch costs nothing, and the loops behind it are compiled for their own
//! coding. A reader writes through an [`OutputCursor`] into a [`Window`], which is the decoder's ring or the caller's slice.
//!
//! # Adding a coding
//!
//! 1. Make a folder next to `plain`, which is the simplest model. Implement [`Scheme`], [`Writer`] and [`Reader`] from
//!    `interface.rs`. The writer is also the parser's [`PhraseSink`](crate::parse::PhraseSink), and gives the optimal
//!    parser its [`Prices`](crate::parse::Prices). To support records and dictionaries, implement [`Records`] too.
//! 2. Add a variant to [`Coding`](crate::Coding), and give it a frame flag in `frame/header.rs`.
//! 3. Add its arms to the matches in `select.rs`, and its rows to the table in `encode/levels.rs`.
//! 4. Write its specification under `docs/`, and a second decoder from that specification in `tests/format/reference`.
//!
//! A coding with records also needs its tags in `frame/record.rs`, a version in `dictionary/file.rs`, and a reader slot in
//! `decode/record.rs`, which has only two. Apart from the options, the command and the bindings, nothing else names a coding.
//! `tests/layout.rs` checks that.

mod adaptive;
mod dense;
mod dictionary;
mod fault;
mod file_fields;
mod interface;
mod light;
mod output;
mod plain;
mod select;
mod window;

pub use dictionary::PreparedDictionary;
pub use fault::BlockError;
pub use file_fields::FileFields;
use interface::Scheme;
pub use interface::{
    BareReader, BareWriter, ParserLevel, Portable, Reader, Records, TrainingSet, Writer, WriterEffort,
};
pub use output::{OutputCursor, Stop};
pub use select::record_reader;
pub use window::{Flat, Ring, Window};
