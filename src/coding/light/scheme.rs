//! The light coding's entry points, for frames and for records.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::read::LightReader;
use super::shared::SharedData;
use super::write::{LightWriter, train};
use crate::coding::{
    BareReader, BareWriter, PreparedDictionary, Reader, Records, Scheme, TrainingSet, Writer, WriterEffort,
};
use crate::error::Result;
use crate::frame::{Coding, FrameHeader, Tables, record};

/// A record of up to 128 KiB is one block. That covers the largest pages in common use.
const BLOCK_LOG: u8 = 17;

pub struct Light;

impl Scheme for Light {
    fn writer(
        &self,
        header: FrameHeader,
        prepared: Option<&Arc<PreparedDictionary>>,
        effort: WriterEffort,
    ) -> Box<dyn Writer> {
        Box::new(LightWriter::new(header, SharedData::of(prepared, false), effort))
    }

    fn reader(&self, header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader> {
        Box::new(LightReader::new(header, SharedData::of(prepared, false)))
    }

    fn writer_memory(&self, header: FrameHeader, _: bool) -> usize {
        LightWriter::memory(header)
    }

    fn reader_memory(&self, header: FrameHeader) -> usize {
        LightReader::memory(header)
    }

    fn records(&self) -> Option<&'static dyn Records> {
        Some(&Self)
    }
}

/// A light record starts from preset tables that all coders share, so there is no model to copy or clear between
/// records.
impl Records for Light {
    fn header(&self, _: Option<&Arc<PreparedDictionary>>) -> FrameHeader {
        record::header(Coding::Light, BLOCK_LOG, Tables::default())
    }

    fn max_bare_bytes(&self) -> usize {
        1 << BLOCK_LOG
    }

    fn record_writer(&self, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn BareWriter> {
        Box::new(LightWriter::new(self.header(prepared), SharedData::of(prepared, true), effort))
    }

    fn train(&self, training: TrainingSet<'_>, file: &mut Vec<u8>) -> Result<()> {
        train(self.header(None), training, file)
    }
}

impl Light {
    pub fn record_reader(prepared: Option<&Arc<PreparedDictionary>>) -> (FrameHeader, Box<dyn BareReader>) {
        let header = Self.header(prepared);
        (header, Box::new(LightReader::new(header, SharedData::of(prepared, true))))
    }
}
