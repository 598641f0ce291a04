//! The light coding: static Huffman codes for each block, designed for fast decoding. `docs/format-light.md` specifies
//! it.
//!
//! As in zstd, a block is a list of sequences, each a run of literals followed by a match. Each kind of symbol has its
//! own stream, so the decoder handles one whole stream at a time. Unlike in zstd, a stream can have several tables,
//! selected by a context. A context may depend only on an earlier stream or on the previous symbol of the same stream.
//! It never depends on decoded text, so no entropy decoding waits for a match to be copied. The text can still help to
//! predict a literal: the literal may be sent as a delta from its match byte, which costs one vector subtraction.
//!
//! Static codes put distances into fixed cost classes, so this coding is also the setting that the paper assumes.
//!
//! | design choice | reason |
//! |---|---|
//! | Huffman codes, not ANS. | ANS saves about 0.5%, but its tables are twice as large, and slower to build and to send. |
//! | Three reps. | A one-byte token then has room for the run and match lengths too. Seven reps save nothing. |
//! | A block keeps the previous codes, or sends changes. | Whole tables take up to a fifth of a very compressible file. |
//! | A short block sends no table. | A table would cost more than it saves, and a flush then needs no search for codes. |
//! | A preset table has a codeword for every symbol. | Any record can use it, at a cost of up to a sixth of a bit a symbol. |
//!
//! `format/` has what both directions share, `write/` is the encoder, and `read/` with `stream_decoder.rs` is the
//! decoder.

mod format;
mod preset_tables;
mod read;
mod scheme;
mod shared;
mod stream_decoder;
#[cfg(test)]
mod tests;
mod write;

pub use preset_tables::PresetTables;
pub use scheme::Light;
