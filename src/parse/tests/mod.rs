//! What the parser is handed, and what it makes of that, against brute force.

mod lists;
mod optimal;

pub use lists::note_lists;
