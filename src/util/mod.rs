//! What every other folder builds on. The crate's root names each of these, as in `crate::error`.

pub mod budget;
pub mod error;
pub mod memory;
pub mod simd;
pub mod sync;
pub mod text;
