//! Light records. They start from a stock of codes that all coders share, so there is nothing to copy or to clear.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::read::LightReader;
use super::write::{Deferred, train};
use super::{Light, Supply};
use crate::coding::{BareReader, BareWriter, Lesson, PreparedDictionary, Records, WriterEffort};
use crate::error::Result;
use crate::frame::{Coding, FrameHeader, Tables, record};

/// The largest pages in common use are one block.
const BLOCK_LOG: u8 = 17;

impl Records for Light {
    fn header(&self, _: Option<&Arc<PreparedDictionary>>) -> FrameHeader {
        record::header(Coding::Light, BLOCK_LOG, Tables::default())
    }

    fn max_bare_bytes(&self) -> usize {
        1 << BLOCK_LOG
    }

    fn record_writer(&self, prepared: Option<&Arc<PreparedDictionary>>, effort: WriterEffort) -> Box<dyn BareWriter> {
        Box::new(Deferred::new(self.header(prepared), Supply::of(prepared, true), effort))
    }

    fn train(&self, lesson: Lesson<'_>, file: &mut Vec<u8>) -> Result<()> {
        train(self.header(None), lesson, file)
    }
}

impl Light {
    pub fn record_reader(prepared: Option<&Arc<PreparedDictionary>>) -> (FrameHeader, Box<dyn BareReader>) {
        let header = Self.header(prepared);
        (header, Box::new(LightReader::new(header, Supply::of(prepared, true))))
    }
}
