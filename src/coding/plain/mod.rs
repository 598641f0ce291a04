//! The plain coding, which `docs/format.md` specifies: each field is a few symbols from adaptive distributions.
//!
//! The model sends no tables, which is why a flush costs so little. Decoding is bound by chains of dependent steps and by
//! cache misses, and a short message by every byte, so a block chooses:
//!
//! | | a short block | a long block |
//! |---|---|---|
//! | coder | one range coder, which ends within a byte | four rANS states, whose steps overlap |
//! | profile | *rich*: learnt weights, and a token's context includes the byte before it | *lean*: plain means, and tokens need no byte, so the next match is decoded while the last is still fetched |
//!
//! The rich profile would make large files 1–2% smaller, and their decoding slower than xz's. A third context for literals
//! would save about 2% more, mostly by making the parser prefer literals, which are the slowest phrases to decode.

mod contexts;
mod distance;
mod model;
mod prices;
mod read;
mod stride;
mod survey;
mod write;

use alloc::{boxed::Box, sync::Arc};

use super::adaptive::Recorder;
use super::{PreparedDictionary, Reader, Scheme, Writer, WriterEffort};
use crate::frame::FrameHeader;
use model::Model;

pub struct Plain;

impl Scheme for Plain {
    fn writer(&self, header: FrameHeader, _: Option<&Arc<PreparedDictionary>>, _: WriterEffort) -> Box<dyn Writer> {
        Box::new(write::PlainWriter::new(header))
    }

    fn reader(&self, header: FrameHeader, _: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader> {
        Box::new(read::PlainReader::new(header))
    }

    fn writer_memory(&self, header: FrameHeader, has_trials: bool) -> usize {
        let recorder = Recorder::<Model>::memory(Model::memory(header.window_bytes), header.block_bytes(), has_trials);
        size_of::<write::PlainWriter>() + recorder + prices::PriceTables::MEMORY
    }

    fn reader_memory(&self, header: FrameHeader) -> usize {
        size_of::<read::PlainReader>() + Model::memory(header.window_bytes)
    }
}
