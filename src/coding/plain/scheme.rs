//! The plain coding as the encoder and the decoder see it.

use alloc::{boxed::Box, sync::Arc};

use super::model::Model;
use super::prices::PriceTables;
use super::read::PlainReader;
use super::write::PlainWriter;
use crate::coding::adaptive::Recorder;
use crate::coding::{PreparedDictionary, Reader, Scheme, Writer, WriterEffort};
use crate::frame::FrameHeader;

pub struct Plain;

impl Scheme for Plain {
    fn writer(&self, header: FrameHeader, _: Option<&Arc<PreparedDictionary>>, _: WriterEffort) -> Box<dyn Writer> {
        Box::new(PlainWriter::new(header))
    }

    fn reader(&self, header: FrameHeader, _: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader> {
        Box::new(PlainReader::new(header))
    }

    fn writer_memory(&self, header: FrameHeader, has_trials: bool) -> usize {
        let recorder = Recorder::<Model>::memory(Model::memory(header.window_bytes), header.block_bytes(), has_trials);
        size_of::<PlainWriter>() + recorder + PriceTables::MEMORY
    }

    fn reader_memory(&self, header: FrameHeader) -> usize {
        size_of::<PlainReader>() + Model::memory(header.window_bytes)
    }
}
