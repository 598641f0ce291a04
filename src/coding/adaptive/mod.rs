//! What the plain and the dense coding share: adaptive distributions over sixteen symbols, and two coders for them.
//!
//! A binary coder makes eight dependent decisions for a byte. Sixteen cumulative frequencies fill one vector, so here a
//! nibble is one decision: mixing, searching and learning each take a few instructions, with no branch.
//!
//! The encoder first records a block's symbols as [`Steps`], and only then picks a coder: [`serial`] ends within a byte
//! of the information it holds, and [`interleaved`] decodes faster.

mod coder;
mod cursor;
mod distribution;
pub mod fields;
pub mod interleaved;
mod length;
mod prices;
mod recorder;
pub mod serial;
mod steps;

pub use coder::{Channel, Coder, SCALE_BITS, Symbol, SymbolReader};
pub use cursor::PayloadCursor;
pub use distribution::{Bounds, Distribution, Field, Pair, Weight, code_by_bounds};
pub use length::{ESCAPE_STARTS, LengthStep, LengthSymbols};
pub use prices::LengthTables;
pub use recorder::{Learner, Recorder};
pub use steps::Steps;
