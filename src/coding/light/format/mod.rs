//! What docs/format-light.md specifies, once for both directions.

pub mod bits;
pub mod built_in;
pub mod code;
pub mod fields;
pub mod streams;
pub mod table;
