//! What the plain and the dense coding share: adaptive distributions over sixteen symbols, and two entropy coders.
//!
//! A binary coder such as LZMA's makes eight dependent decisions for each byte. Sixteen cumulative frequencies fit in one
//! vector, so here a nibble is a single decision. Mixing two distributions, searching for a symbol and adapting to it each
//! take a few instructions and no branch.
//!
//! The encoder first records a block's symbols in a [`SymbolBuffer`], and picks the coder once it knows how many there are:
//!
//! | block form | coder | why |
//! |---|---|---|
//! | short | a range coder, in `serial.rs` | It ends within a byte of the information that it holds. |
//! | long | four rANS states, in `interleaved.rs` | It decodes faster, but its states take 32 bytes. |

mod buffer;
mod coder;
mod decoder;
mod distribution;
pub mod fields;
mod interleaved;
mod length;
mod recorder;
mod serial;

pub use buffer::SymbolBuffer;
pub use coder::{Channel, Coder, SCALE_BITS, Symbol};
pub use decoder::{Decoder, DecoderState};
pub use distribution::{Bounds, Distribution, Field, Pair, Weight, code_by_bounds};
pub use length::{ESCAPE_STARTS, LengthStep, LengthSymbols, LengthTables};
pub use recorder::{AdaptiveModel, Recorder};
