//! Light records. They start from a stock of codes that all coders share, so there is nothing to copy or to clear.

use alloc::{boxed::Box, sync::Arc, vec::Vec};

use super::read::LightReader;
use super::write::{Deferred, train};
use super::{Light, Supply};
use crate::coding::{BareReader, BareWriter, Diligence, Lesson, Primer, Records};
use crate::error::Result;
use crate::frame::{Coding, FrameHeader, Tables, record};

/// The largest pages in common use are one block.
const BLOCK_LOG: u8 = 17;

impl Records for Light {
    fn header(&self, _: Option<&Arc<Primer>>) -> FrameHeader {
        record::header(Coding::Light, BLOCK_LOG, Tables::default())
    }

    fn max_bare_bytes(&self) -> usize {
        1 << BLOCK_LOG
    }

    fn record_writer(&self, primer: Option<&Arc<Primer>>, diligence: Diligence) -> Box<dyn BareWriter> {
        Box::new(Deferred::new(self.header(primer), Supply::of(primer, true), diligence))
    }

    fn train(&self, lesson: Lesson<'_>, file: &mut Vec<u8>) -> Result<()> {
        train(self.header(None), lesson, file)
    }
}

impl Light {
    pub fn record_reader(primer: Option<&Arc<Primer>>) -> (FrameHeader, Box<dyn BareReader>) {
        let header = Self.header(primer);
        (header, Box::new(LightReader::new(header, Supply::of(primer, true))))
    }
}
