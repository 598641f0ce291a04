//! The encoder.
//!
//! The parser's phrases are first gathered into six streams of symbols (`gather.rs`). When the block is complete, a code is
//! chosen for each stream (`choose.rs`), and the streams are written with those codes (`emit.rs`). The codes are not known
//! while the block is parsed, so the parser's prices (`prices.rs`) come from running statistics (`stats.rs`). `writer.rs`
//! drives all of this.

mod choose;
mod choose_record;
mod cluster;
mod codes;
mod cost;
mod emit;
mod gather;
mod huffman;
mod prices;
mod stats;
mod symbols;
mod time_price;
mod train;
mod writer;

#[cfg(test)]
pub use huffman::best_table;
pub use train::train;
pub use writer::LightWriter;
