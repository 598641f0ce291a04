//! The parts of `docs/format-light.md` that the encoder and the decoder share.

pub mod bits;
pub mod built_in;
pub mod code;
pub mod fields;
pub mod streams;
pub mod table;
