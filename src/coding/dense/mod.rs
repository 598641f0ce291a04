//! The dense coding, which `docs/format-dense.md` specifies: matches named by their rank, and mixed contexts.
//!
//! On text, three quarters of the plain coding's bits are distances, and a distance wastes what the last bytes say about
//! the next. The dense coding changes two things.
//!
//! **Ranks.** A match is named by how many positions back it lies, counting only those that follow the same two bytes as the
//! present one. This is known as ROLZ. It needs no second index: a match at p − 2 of length l is a ranked match at p of
//! length l − 2, so the parser reads the REP(SPF) list of p − 2 beside that of p. Rank grows with distance, so that list is
//! in order of cost too, and the parser's exhaustive test covers these edges. The two lowest ranks are tried directly, as recent
//! distances are. Repeats and distances remain, and the writer gives each match its cheaper name, which saves 2.5% on
//! messages over always preferring a repeat.
//!
//! The encoder keeps each position's ordinal in its context (`ordinals.rs`), and the decoder each
//! context's positions (`ranks.rs`). Only the last eight epochs of text count. That bounds both tables, and lets `shrink` drop
//! them, since the window can give them back.
//!
//! **Mixing.** Each context of a symbol finds a tally in one hash table, and a mixer multiplies their probabilities, with
//! weights that it learns. Text is predicted by its last bytes, their classes, and how far into a word or number it is.
//! Samples are coded as the difference from the last value or two, in the context of the row above.
//!
//! | choice | why |
//! |---|---|
//! | Tallies count, and weights depend on how much a tally has seen. | Logarithms learnt by gradient alone are cheaper to mix, and a tenth larger on messages. |
//! | Two tallies share a cache line, and the less used one gives way. | It saves 3% on messages, nearly as much as a table sixteen times as large. |
//! | Files get 1 MiB of tallies. | 8 MiB save about 1%, and miss the cache on most symbols. |
//! | A long block's tokens and lengths are a mean of two contexts. | A product of three is 2% smaller, and takes a third longer to decode. |
//! | The parser adds a penalty of up to a bit to each literal. | Left alone, it codes prose almost wholly as literals, which is about 8% smaller and much slower. |
//! | In a short block, the parser prices each match's lengths in their own contexts. | It saves 2% on messages. A long block takes them from tables, for speed. |
//! | A connection has a window of 512 KiB, of which its trees reach 128 KiB and a fine far layer the rest. | It saves an eighth on rows that are rich in ids and hashes. |
//! | The top levels keep no more than two arrivals. | Dense prices take several times as long to find, and four arrivals save 0.4%. |
//!
//! A mixed symbol takes about 500 instructions, and a ranked match two cache misses in a row. Those two set the decoding speed.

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
use super::{PreparedDictionary, Reader, Records, Scheme, Writer, WriterEffort};
use crate::frame::{FrameHeader, Tables};

/// 1 MiB. A table that outgrows the inner caches saves under 1%, and decodes at half the speed.
const MAX_TALLY_LOG: u8 = 15;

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
        // Ranks take six bytes for each that they reach, so frugal ones reach half of the window.
        let rank_log = window_log.saturating_sub(frugal.into());
        Tables {
            tally_log: window_log.saturating_sub(4).clamp(12, MAX_TALLY_LOG),
            rank_log: rank_log.clamp(*Tables::RANK_LOGS.start(), *Tables::RANK_LOGS.end()),
        }
    }

    fn writer(
        &self,
        header: FrameHeader,
        prepared: Option<&Arc<PreparedDictionary>>,
        _: WriterEffort,
    ) -> Box<dyn Writer> {
        Box::new(DenseWriter::new(header, prepared, origin(header, prepared)))
    }

    fn reader(&self, header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Box<dyn Reader> {
        Box::new(DenseReader::new(header, prepared, origin(header, prepared)))
    }

    fn writer_memory(&self, header: FrameHeader, has_trials: bool) -> usize {
        let recorder =
            Recorder::<DenseModel>::memory(DenseModel::memory(header.tables), header.block_bytes(), has_trials);
        size_of::<DenseWriter>() + recorder + ordinals::Ordinals::memory(header) + LengthTables::MEMORY
    }

    fn reader_memory(&self, header: FrameHeader) -> usize {
        DenseModel::memory(header.tables) + ranks::RankTable::memory(rank::RankShape::new(header.tables.rank_log))
    }

    fn records(&self) -> Option<&'static dyn Records> {
        Some(&Self)
    }
}

fn origin(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>) -> Option<Origin> {
    prepared.map(|prepared| Origin { trained: prepared.model.clone(), tally_log: header.tables.tally_log })
}
