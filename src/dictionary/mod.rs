//! Dictionaries: their file format, their training, and the handle that their users share.
//!
//! A dictionary has a text and, usually, a trained model. The text acts as if it came just before position 0. Its index
//! (`search/dictionary_tree.rs`) is built once and shared. For each position it gives the longest match and two nearer ones, which
//! become the outermost rows of the encoder's REP(SPF) lists. The lowest levels share a hash table instead.
//!
//! With a trained dense model, most bytes are cheap as literals. So up to level 6 the parser tries few matches in a short
//! record, which doubles the speed and costs 6% in size. Level 1 writes *quick* blocks, which average two contexts and do not
//! update them. They are a seventh larger than level 2's blocks, and nearly three times as fast.
//!
//! A light record takes its Huffman codes from preset tables, either the dictionary's or the built-in ones. It includes a table
//! of its own only where that makes it smaller.

mod cover;
mod file;
mod handle;
mod train;

pub use handle::Dictionary;
