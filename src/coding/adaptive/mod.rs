//! Adaptive distributions over sixteen symbols, and the two coders that turn symbols into bytes.
//!
//! A binary coder makes eight dependent decisions for a byte. Sixteen cumulative frequencies fill one vector, so here a
//! nibble is one decision: mixing, searching and learning each take a few instructions, with no branch.
//!
//! The encoder first records a block's symbols as [`Steps`], and only then picks a coder: [`serial`] ends within a byte
//! of the information it holds, and [`interleaved`] decodes faster.

mod coder;
mod distribution;
pub mod interleaved;
pub mod serial;
mod steps;

pub use coder::{Channel, Coder, Reader, SCALE_BITS, Symbol};
pub use distribution::{Bounds, Distribution, Field, Pace, Pair, Weight, code_by_bounds};
pub use steps::Steps;
