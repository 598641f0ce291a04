//! The dense coding as the encoder and the decoder see it.

use alloc::{boxed::Box, sync::Arc};

use super::model::{DenseModel, FILE_TABLE_LOG, InitialModel};
use super::ordinals::Ordinals;
use super::rank::RankShape;
use super::rank_table::RankTable;
use super::read::DenseReader;
use super::records::DenseRecords;
use super::writer::DenseWriter;
use crate::coding::adaptive::{LengthTables, Recorder};
use crate::coding::{PreparedDictionary, Reader, Records, Scheme, Writer, WriterEffort};
use crate::frame::{FrameHeader, Tables};

pub struct Dense;

impl Scheme for Dense {
    fn encoding_slowdown(&self) -> usize {
        2
    }

    fn reader_table_memory(&self, header: FrameHeader) -> usize {
        self.reader_memory(header)
    }

    fn tables(&self, window_bytes: u32, frugal: bool) -> Tables {
        let window_log = window_bytes.ilog2() as u8;
        // Ranks take six bytes of memory for each byte that they reach, so frugal ones reach only half of the window.
        let rank_log = window_log.saturating_sub(frugal.into());
        Tables {
            table_log: window_log.saturating_sub(4).clamp(12, FILE_TABLE_LOG),
            rank_log: rank_log.clamp(*Tables::RANK_LOGS.start(), *Tables::RANK_LOGS.end()),
        }
    }

    fn writer(
        &self,
        header: FrameHeader,
        prepared: Option<&Arc<PreparedDictionary>>,
        _: WriterEffort,
    ) -> Box<dyn Writer> {
        Box::new(DenseWriter::new(header, prepared, initial(header, prepared)))
    }

    fn reader(&self, header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader> {
        Box::new(DenseReader::new(header, prepared, initial(header, prepared)))
    }

    fn writer_memory(&self, header: FrameHeader, has_trials: bool) -> usize {
        let recorder =
            Recorder::<DenseModel>::memory(DenseModel::memory(header.tables), header.block_bytes(), has_trials);
        size_of::<DenseWriter>() + recorder + Ordinals::memory(header) + LengthTables::MEMORY
    }

    fn reader_memory(&self, header: FrameHeader) -> usize {
        DenseModel::memory(header.tables) + RankTable::memory(RankShape::new(header.tables.rank_log))
    }

    fn records(&self) -> Option<&'static dyn Records> {
        Some(&DenseRecords)
    }
}

fn initial(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Option<InitialModel> {
    // A smaller table was chosen to save memory, so the dictionary keeps no copy of it.
    let (table_log, is_cached) = (header.tables.table_log, header.tables.table_log == FILE_TABLE_LOG);
    prepared.map(|prepared| InitialModel { trained: prepared.model.clone(), table_log, is_cached })
}
