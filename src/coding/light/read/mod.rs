//! The decoder.
//!
//! A loop that decodes one sequence and then copies it waits in turn for each table lookup, for each mispredicted branch,
//! and for the match's source to arrive from memory. This decoder works in passes instead. Each pass does one thing to
//! thousands of items with hardly a branch, so the waits overlap.
//!
//! | pass | file |
//! |---|---|
//! | Huffman-decode each stream | `../stream_decoder.rs` |
//! | Turn symbols into run lengths, match lengths and distances | `sequences.rs` |
//! | Work out the contexts of the literals | `contexts.rs` |
//! | Check all distances, and then copy literals and matches | `copy.rs`, or `dictionary_copy.rs` with a dictionary |
//!
//! `reader.rs` runs the passes, and both ways to copy use `deltas.rs`. `short_record.rs` is a shortcut for records that
//! are too short to repay the setup of the passes.

mod contexts;
mod copy;
mod deltas;
mod dictionary_copy;
mod reader;
mod sequences;
mod short_record;

pub use reader::LightReader;
