//! The light coding, which `docs/format-light.md` specifies: fixed prefix codes for each block, made to be decoded fast.
//!
//! Each kind of symbol has a stream of its own, so a decoder takes them in passes. A symbol's table may depend only on
//! an earlier stream or on the symbol before it in its own, never on decoded text, so no pass waits for a copy. What the
//! text says of a literal comes in as a difference from its match byte, which is one vector subtraction.
//!
//! Under fixed codes distances fall into cost classes, so this is also the paper's own setting.
//!
//! | choice | why |
//! |---|---|
//! | Prefix codes, not ANS. | ANS saves about 0.5%, and takes tables twice as large that are slower to build and to send. |
//! | Three repeats. | They leave a token room for its run and length. Seven save nothing. |
//! | A block keeps the last one's codes, or sends changes to them. | Sent plainly, tables take up to a fifth of a very compressible file. |
//! | A short block sends no table. | It would not earn one back, and a flush then takes no search for codes. |
//! | A table of a stock has a codeword for every symbol. | That costs up to a sixth of a bit a symbol, and no value is then too odd for it. |

mod format;
mod read;
mod records;
mod stock;
#[cfg(test)]
mod tests;
mod write;

use alloc::{boxed::Box, sync::Arc};

pub use stock::Stock;
use stock::Supply;

use super::{PreparedDictionary, Reader, Records, Scheme, Writer, WriterEffort};
use crate::frame::FrameHeader;

pub struct Light;

/// The most tables that a code has as mlz writes it. A block under 32 KiB would not earn back a second.
fn max_tables(block_bytes: usize) -> usize {
    if block_bytes < 32 << 10 { 1 } else { (block_bytes >> 12).min(format::code::MAX_TABLES) }
}

impl Scheme for Light {
    fn writer(
        &self,
        header: FrameHeader,
        prepared: Option<&Arc<PreparedDictionary>>,
        effort: WriterEffort,
    ) -> Box<dyn Writer> {
        Box::new(write::Deferred::new(header, Supply::of(prepared, false), effort))
    }

    fn reader(&self, header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader> {
        Box::new(read::LightReader::new(header, Supply::of(prepared, false)))
    }

    fn writer_memory(&self, header: FrameHeader, _: bool) -> usize {
        size_of::<write::Deferred>() + write::LightWriter::memory(header)
    }

    fn reader_memory(&self, header: FrameHeader) -> usize {
        read::LightReader::memory(header)
    }

    fn records(&self) -> Option<&'static dyn Records> {
        Some(&Self)
    }
}
