//! Utilities for every other folder. The crate's root imports each module, so that paths read `crate::error`.

pub mod budget;
pub mod error;
pub mod memory;
pub mod simd;
pub mod sync;
pub mod text;
