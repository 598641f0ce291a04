//! Streaming LZ compression on a multilayer suffix tree, for files and for live connections.
//!
//! ```
//! let text = b"to be or not to be, ".repeat(100);
//! let packed = mlz::compress(&text)?;
//! assert!(packed.len() < 100);
//! assert_eq!(mlz::decompress(&packed)?, text);
//! # Ok::<(), mlz::Error>(())
//! ```
//!
//! # Where to start
//!
//! | job | use |
//! |---|---|
//! | a slice in memory | [`compress`] and [`decompress`] |
//! | from slice to slice, with no allocation once warm | [`Encoder::compress_into`] and [`Decoder::decompress_into`] |
//! | all of a reader into a writer | [`compress_stream`] and [`decompress_stream`] |
//! | compress into a writer, decompress from a reader | [`MlzWriter`] and [`MlzReader`] |
//! | compress from a reader, decompress into a writer | [`CompressingReader`] and [`DecompressingWriter`] |
//! | both directions of a socket | [`MlzStream`] |
//! | the same in an async task | the same five names, in `mlz::tokio` and `mlz::futures` |
//! | messages on a connection | `mlz::tokio::MessageStream`, or `mlz::codec::MlzCodec` under `Framed` |
//! | messages on a WebSocket or a channel | [`MessageCompressor`] and [`MessageDecompressor`] |
//! | cache values, rows and datagrams that stand alone | [`record`], with a [`Dictionary`] |
//! | a new version, for those who have the old one | any of these, with a [`Base`] |
//! | your own event loop | [`Encoder`] and [`Decoder`], which do no I/O |
//! | every core on a large file, and any range of it | [`Options::with_parts`], [`SeekReader`] and [`decompress_part`] |
//! | a log that outlives a crash and rotation | [`LogWriter`] or [`open_append`], and [`MlzReader::salvage`] |
//! | sizes and windows, without decoding | [`list_frames`] |
//! | the suffix tree alone, to find matches | [`index`] |
//!
//! All write and read one format. [`Options`] holds the level, the window and the threads of an encoder, and the limits
//! of a decoder. For input that you do not trust, set [`Options::with_size_limit`].
//!
//! # Flushing and finishing
//!
//! A stream is one or more *frames*, each a run of checksummed *blocks* and an end marker. A flush makes all earlier bytes
//! decodable and ends a *message*. It keeps the *window*, the recent text that matches refer to, so short messages shrink
//! too. Only finishing writes the end marker: a stream that was dropped reads as cut.
//!
//! ```
//! use std::io::{Read, Write};
//!
//! let mut writer = mlz::MlzWriter::with_options(Vec::new(), &mlz::Options::messages());
//! writer.write_all(b"the first message")?;
//! writer.flush()?;
//!
//! let mut first = [0; 17];
//! mlz::MlzReader::new(&writer.get_ref()[..]).read_exact(&mut first)?;
//! assert_eq!(&first, b"the first message");
//!
//! writer.write_all(b", and the second")?;
//! assert_eq!(mlz::decompress(&writer.finish()?)?, b"the first message, and the second");
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `tokio` (default) | `mlz::tokio` and `mlz::codec` |
//! | `futures-io` | `mlz::futures` |
//! | `cli` | the `mlz` command, and nothing to the library |
//!
//! On a bare-metal target, with `default-features = false`, the crate needs only `alloc`. It then has the slice calls,
//! [`Encoder`], [`Decoder`], [`MessageDecompressor`], [`record`], [`Dictionary`], [`Base`] and [`index`], all on one thread.
#![cfg_attr(docsrs, feature(doc_cfg))]
// `--cfg mlz_no_std` checks this on any target. What only the adapters call is then left over.
#![cfg_attr(any(target_os = "none", mlz_no_std), no_std, allow(dead_code))]

extern crate alloc;

mod coding;
mod decode;
mod dictionary;
mod encode;
mod frame;
pub mod index;
mod io;
mod options;
mod parse;
mod patch;
pub mod record;
mod search;
mod util;

use util::{budget, error, memory, simd, sync, text};

pub use decode::DecodeStatus;
pub use dictionary::Dictionary;
pub use encode::{EncodeStatus, Flush};
pub use error::{BaseId, Error, ErrorKind, Result};
pub use frame::Coding;
#[cfg(feature = "futures-io")]
pub use io::futures;
pub use io::message::MessageDecompressor;
pub use io::salvage::Gap;
pub use io::slice::{compress, compress_with, decompress, decompress_part, decompress_with};
pub use io::{Decoder, Encoder};
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub use io::{
    blocking::{CompressingReader, DecompressingWriter, MlzReader, MlzStream, MlzWriter},
    copy::{compress_stream, decompress_stream},
    list::{FrameInfo, Frames, Part, list_frames},
    log::{LogOptions, LogWriter, open_append},
    message::MessageCompressor,
    seek::SeekReader,
};
#[cfg(feature = "tokio")]
pub use io::{codec, tokio};
pub use options::Options;
pub use patch::Base;

/// Runs the README's examples as tests.
#[cfg(all(doctest, feature = "tokio"))]
#[doc = include_str!("../README.md")]
struct Readme;
