//! The dense coding, which `docs/format-dense.md` specifies and explains: matches named by their rank, and mixed contexts.

mod keys;
mod mixer;
mod model;
mod name;
mod ordinals;
mod past;
mod penalty;
mod prices;
mod profile;
mod rank;
mod ranks;
mod read;
mod reader;
mod records;
mod shared;
mod site;
mod survey;
mod tally;
mod write;
mod writer;

use alloc::{boxed::Box, sync::Arc};

pub use model::TrainedModel;
use model::{DenseModel, Origin};
use reader::DenseReader;
pub use shared::SharedRanks;
use writer::DenseWriter;

use super::adaptive::{LengthTables, Recorder};
use super::{Diligence, Primer, Reader, Records, Scheme, Traits, Writer};
use crate::frame::{FrameHeader, Tables};

/// 1 MiB. A table that outgrows the inner caches saves under 1%, and decodes at half the speed.
const MAX_TALLY_LOG: u8 = 15;

pub struct Dense;

impl Scheme for Dense {
    fn traits(&self) -> Traits {
        Traits {
            slowdown: 2,
            has_slow_prices: true,
            has_fixed_codes: false,
            has_ranks: true,
            seeks_ids: true,
            has_large_tables: true,
        }
    }

    fn tables(&self, window_bytes: u32, frugal: bool) -> Tables {
        let window_log = window_bytes.ilog2() as u8;
        // Ranks take six bytes for each that they reach, so frugal ones reach half of the window.
        let rank_log = window_log.saturating_sub(frugal.into());
        Tables {
            tally_log: window_log.saturating_sub(4).clamp(12, MAX_TALLY_LOG),
            rank_log: rank_log.clamp(*Tables::RANK_LOGS.start(), *Tables::RANK_LOGS.end()),
        }
    }

    fn writer(&self, header: FrameHeader, primer: Option<&Arc<Primer>>, _: Diligence) -> Box<dyn Writer> {
        Box::new(DenseWriter::new(header, primer, origin(header, primer)))
    }

    fn reader(&self, header: FrameHeader, primer: Option<&Arc<Primer>>) -> Box<dyn Reader> {
        Box::new(DenseReader::new(header, primer, origin(header, primer)))
    }

    fn writer_memory(&self, header: FrameHeader, races: bool) -> usize {
        let recorder = Recorder::<DenseModel>::memory(DenseModel::memory(header.tables), header.block_bytes(), races);
        size_of::<DenseWriter>() + recorder + ordinals::Ordinals::memory(header) + LengthTables::MEMORY
    }

    fn reader_memory(&self, header: FrameHeader) -> usize {
        DenseModel::memory(header.tables) + ranks::RankTable::memory(rank::RankShape::new(header.tables.rank_log))
    }

    fn records(&self) -> Option<&'static dyn Records> {
        Some(&Self)
    }
}

fn origin(header: FrameHeader, primer: Option<&Arc<Primer>>) -> Option<Origin> {
    primer.map(|primer| Origin { trained: primer.model.clone(), tally_log: header.tables.tally_log })
}
