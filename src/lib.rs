//! mlz is a lossless compression format and library, for files and for live connections.
//!
//! On files, it compresses about as well as xz. On a connection, it compresses each message against all earlier ones and
//! spends only a few bytes on a flush, so even short messages shrink. It is an LZ77 coder that finds its matches with a
//! multilayer suffix tree. The format is its own, so both ends need mlz.
//!
//! ```
//! let text = b"to be or not to be, ".repeat(100);
//! let packed = mlz::compress(&text)?;
//! assert!(packed.len() < 100);
//! assert_eq!(mlz::decompress(&packed)?, text);
//! # Ok::<(), mlz::Error>(())
//! ```
//!
//! # Compressing a file
//!
//! [`MlzWriter`] compresses into any writer, and [`MlzReader`] decompresses from any reader. Both do their own buffering.
//!
//! ```
//! use std::fs::File;
//! use std::io::{self, Write};
//!
//! # let directory = tempfile::tempdir()?;
//! # let path = directory.path().join("notes.txt.mlz");
//! let mut writer = mlz::MlzWriter::new(File::create(&path)?);
//! writer.write_all(b"to be or not to be")?;
//! // Without this call, readers report a truncated stream.
//! writer.finish()?;
//!
//! let text = io::read_to_string(mlz::MlzReader::new(File::open(&path)?))?;
//! assert_eq!(text, "to be or not to be");
//! # Ok::<(), io::Error>(())
//! ```
//!
//! # Compressing a connection
//!
//! [`MlzStream`] wraps both directions of a socket. A flush makes everything written so far decodable at once. It keeps
//! the *window*, the recent data that matches can refer to, so a message that resembles earlier ones costs very little.
//!
//! ```
//! use std::io::{BufRead, Write};
//! use std::net::{TcpListener, TcpStream};
//!
//! let listener = TcpListener::bind("127.0.0.1:0")?;
//! let mut client = mlz::MlzStream::new(TcpStream::connect(listener.local_addr()?)?);
//! let mut server = mlz::MlzStream::new(listener.accept()?.0);
//!
//! for order in 1001..1100 {
//!     writeln!(client, "order {order} has left the warehouse and is on its way")?;
//!     client.flush()?;
//!
//!     let mut line = String::new();
//!     server.read_line(&mut line)?;
//!     assert!(line.starts_with(&format!("order {order}")));
//! }
//! assert!(client.compressed_written() < client.total_written() / 3);
//! client.try_finish()?;
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! On tokio, `mlz::tokio::MessageStream` does the same and also keeps message boundaries.
//!
//! # Choosing a coding and a level
//!
//! The [`Coding`] decides how matches and literals become bits, and so how fast the data decompresses. Only the encoder
//! chooses it: the decoder detects it automatically.
//!
//! | coding | compressed size | decompression | choose it when |
//! |---|---|---|---|
//! | [`Plain`](Coding::Plain), the default | about the same as xz | about as fast as xz | you have no special needs |
//! | [`Light`](Coding::Light) | about the same as xz, but it varies more | almost as fast as zstd | data is read often |
//! | [`Dense`](Coding::Dense) | about a tenth smaller than xz | several times slower than xz | size matters most |
//!
//! The *level* decides how hard the encoder searches for matches, from 1 (fastest) to 9 (smallest). Levels 1 to 3 are
//! several times as fast as the default, level 6. The higher levels also have a longer window, and so need more memory.
//!
//! Both are set in [`Options`], which has three presets: [`Options::new`] for files, [`Options::messages`] for connections,
//! and [`Options::compact`] for servers with many connections.
//!
//! ```
//! use mlz::{Coding, Options};
//!
//! let options = Options::new().with_coding(Coding::Light).with_level(2)?;
//! let packed = mlz::compress_with(b"to be or not to be", &options)?;
//!
//! // A few bytes can expand to gigabytes, so set a limit for input that you do not trust.
//! let limits = Options::new().with_size_limit(1 << 20);
//! assert_eq!(mlz::decompress_with(&packed, &limits)?, b"to be or not to be");
//! # Ok::<(), mlz::Error>(())
//! ```
//!
//! # Frames, blocks and messages
//!
//! A stream is one or more *frames*. Each frame is a header, a series of *blocks* and an end marker. Every block has a
//! checksum, and a decoder returns no byte of a block before that matches. A flush ends the current block, and also ends a
//! *message*, which the message APIs deliver as one item. Only finishing writes the end marker, so a stream whose writer
//! crashed or was dropped is never mistaken for a complete one.
//!
//! # What to use for each job
//!
//! | job | use |
//! |---|---|
//! | compress a slice in memory | [`compress`] and [`decompress`] |
//! | compress from slice to slice, reusing all memory | [`Encoder::compress_into`] and [`Decoder::decompress_into`] |
//! | copy all of a reader into a writer | [`compress_stream`] and [`decompress_stream`] |
//! | compress into a writer, or decompress from a reader | [`MlzWriter`] and [`MlzReader`] |
//! | compress from a reader, or decompress into a writer | [`CompressingReader`] and [`DecompressingWriter`] |
//! | wrap both directions of a socket | [`MlzStream`] |
//! | do any of the last three in an async task | the same five types in `mlz::tokio` or `mlz::futures` |
//! | send messages on a tokio connection | `mlz::tokio::MessageStream`, or `mlz::codec::MlzCodec` under `Framed` |
//! | send messages on a WebSocket or a channel | [`MessageCompressor`] and [`MessageDecompressor`] |
//! | send one feed to many clients, compressing it only a few times | `mlz::tokio::Broadcast` |
//! | store small values that are read one at a time | [`record`], with a [`Dictionary`] |
//! | make a patch from an old version to a new one | [`Options::with_base`] |
//! | use every core on a large file, or read any range of it | [`Options::with_parts`], [`SeekReader`] and [`decompress_part`] |
//! | write a log that survives crashes and rotation | [`LogWriter`] or [`open_append`] |
//! | read what is left of a damaged file | [`MlzReader::salvage`] |
//! | list sizes and windows without decoding | [`list_frames`] |
//! | drive the codec from your own event loop | [`Encoder`] and [`Decoder`], which do no I/O |
//! | use the suffix tree alone, to find matches | [`index`] |
//!
//! # Features
//!
//! | feature | adds |
//! |---|---|
//! | `tokio` (default) | `mlz::tokio` and `mlz::codec` |
//! | `futures-io` | `mlz::futures` |
//! | `cli` | the `mlz` command, and nothing to the library |
//!
//! On a bare-metal target, with `default-features = false`, the crate needs only `alloc`. It then runs on one thread, and
//! has the functions on slices, [`Encoder`], [`Decoder`], [`MessageCompressor`], [`MessageDecompressor`], [`record`],
//! [`Dictionary`], [`Base`] and [`index`].
#![cfg_attr(docsrs, feature(doc_cfg))]
// `--cfg mlz_no_std` checks this build on any target. Code that only the I/O adapters call is unused in it.
#![cfg_attr(any(target_os = "none", mlz_no_std), no_std, allow(dead_code, unused_imports))]

extern crate alloc;

// Where to start reading:
//
// - What each level runs: the table in `encode/levels.rs`.
// - The way from `write` or `flush` to the wire: `io/mod.rs`, and then `encode/flush.rs`.
// - How the input becomes matches and literals: `parse/mod.rs`, and `index/mod.rs` for the suffix trees.
// - How those become bits, and how to add a coding: `coding/mod.rs`.
//
// The code calls the uncompressed bytes that matches refer to the *text*, whether or not they are readable.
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
pub use io::message::{MessageCompressor, MessageDecompressor};
pub use io::salvage::Gap;
pub use io::slice::{compress, compress_with, decompress, decompress_part, decompress_with};
pub use io::{Decoder, Encoder};
#[cfg(not(any(target_os = "none", mlz_no_std)))]
pub use io::{
    blocking::{
        CompressingReader, DecompressingWriter, MlzReader, MlzStream, MlzWriter, compress_stream, decompress_stream,
    },
    list::{FrameInfo, Frames, Part, list_frames},
    log::{LogOptions, LogWriter, open_append},
    seek::SeekReader,
};
#[cfg(feature = "tokio")]
pub use io::{codec, tokio};
pub use options::Options;
pub use patch::Base;

/// Runs the Rust examples of the README and the guides as tests.
#[cfg(all(doctest, feature = "tokio"))]
mod guides {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[doc = include_str!("../docs/library.md")]
    struct Library;
    // tokio has no sockets on WebAssembly.
    #[cfg(not(target_family = "wasm"))]
    #[doc = include_str!("../docs/connections.md")]
    struct Connections;
    #[doc = include_str!("../docs/dictionaries.md")]
    struct Dictionaries;
    #[doc = include_str!("../docs/patches.md")]
    struct Patches;
}
