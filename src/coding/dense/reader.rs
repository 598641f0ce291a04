//! The dense coding as a decoder drives it.

use alloc::sync::Arc;
use core::mem;

use super::model::{DenseModel, Opening, Origin};
use super::profile::DenseProfile;
use super::rank::RankShape;
use super::ranks::RankTable;
use super::read::ReadPhrases;
use crate::budget::Budget;
use crate::coding::adaptive::{PayloadCursor, SymbolReader, interleaved, serial};
use crate::coding::{BlockError, OutputCursor, PreparedDictionary, Reader, Stop};
use crate::error::Result;
use crate::frame::{Form, FrameHeader, Tables};
use crate::search::shared_source;
use crate::simd::dispatch;
use crate::text::Position;

/// A phrase is charged as this many bytes: a mixed symbol takes about 500 instructions.
const PHRASE_COST: usize = 24;

pub struct DenseReader {
    header: FrameHeader,
    pub model: DenseModel,
    pub ranks: RankTable,
    prepared: Option<Arc<PreparedDictionary>>,
    cursor: PayloadCursor,
    /// Where the block starts, once some of it is read.
    block_start: Option<Position>,
    /// The length of a match at the latest distance that is read, and waits for room.
    owed: usize,
}

impl DenseReader {
    pub fn new(header: FrameHeader, prepared: Option<&Arc<PreparedDictionary>>, origin: Option<Origin>) -> Self {
        let (model, ranks) =
            (DenseModel::starting_from(origin), RankTable::new(RankShape::new(header.tables.rank_log)));
        Self {
            header,
            model,
            ranks,
            prepared: prepared.cloned(),
            cursor: PayloadCursor::default(),
            block_start: None,
            owed: 0,
        }
    }

    /// Starts on a block, and reads no opening.
    pub fn start_payload(&mut self, form: Form, payload: &[u8]) -> Result<(), BlockError> {
        (self.cursor, self.block_start, self.owed) = (PayloadCursor::start(form, payload)?, None, 0);
        Ok(())
    }
}

impl Reader for DenseReader {
    fn restart(&mut self, _: FrameHeader) {
        self.model.restart();
        self.ranks.restart();
    }

    fn shrink(&mut self) {
        self.model.trim();
        // The shortest reach may be longer than the window, which then could not give the ranks back.
        if self.header.tables.rank_log > *Tables::RANK_LOGS.start() {
            self.ranks.shrink();
        }
    }

    fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.model.prepare().and_then(|()| self.ranks.reserve(bytes))
    }

    fn start_block(&mut self, form: Form, payload: &[u8]) -> Result<(), BlockError> {
        self.start_payload(form, payload)?;
        self.model.prepare()?;
        let opening = match &mut self.cursor {
            PayloadCursor::Serial(checkpoint) => {
                read_opening::<serial::Decoder<'_>>(payload, checkpoint, &mut self.model)
            }
            PayloadCursor::Interleaved(checkpoint) => {
                read_opening::<interleaved::Decoder<'_>>(payload, checkpoint, &mut self.model)
            }
        }?;
        if opening.tally_log > self.header.tables.tally_log {
            return Err(BlockError::Damaged("the model grows larger than its frame allows"));
        }
        Ok(self.model.open(opening)?)
    }

    fn read(&mut self, payload: &[u8], head: &mut OutputCursor<'_>, budget: &mut Budget) -> Result<Stop, BlockError> {
        let Self { header, model, ranks, prepared, cursor, block_start, owed } = self;
        let is_in_reach = *block_start.get_or_insert(head.position()) < header.window_bytes.into();
        let (prepared, distance) = (prepared.as_deref().filter(|_| is_in_reach), model.state.reps.0[0]);
        match (mem::take(owed), prepared) {
            (0, _) => {}
            (length, Some(prepared)) if u64::from(distance) > head.position() => {
                head.push_all(&shared_source(prepared.text.bytes(), head.position() as usize, distance)[..length]);
            }
            (length, _) => head.push_match(distance, length),
        }
        let stop = budget.in_steps(PHRASE_COST, |phrases| match cursor {
            PayloadCursor::Serial(checkpoint) => dispatch(ReadPhrases::<serial::Decoder<'_>> {
                payload,
                checkpoint,
                model,
                ranks,
                prepared,
                head,
                phrases,
            }),
            PayloadCursor::Interleaved(checkpoint) => dispatch(ReadPhrases::<interleaved::Decoder<'_>> {
                payload,
                checkpoint,
                model,
                ranks,
                prepared,
                head,
                phrases,
            }),
        })?;
        if let Stop::NeedsRoom { bytes } = stop {
            *owed = bytes;
        }
        Ok(stop)
    }

    fn follow(&mut self, head: &OutputCursor<'_>) -> Result<()> {
        self.ranks.catch_up(head)
    }
}

fn read_opening<'a, R: SymbolReader<'a>>(
    payload: &'a [u8],
    checkpoint: &mut R::Checkpoint,
    model: &mut DenseModel,
) -> Result<Opening, BlockError> {
    let mut reader = R::resume(payload, *checkpoint);
    let opening = model.code_opening(&mut reader, Opening { profile: DenseProfile::Rich, tally_log: 0 });
    *checkpoint = reader.checkpoint();
    opening.ok_or(BlockError::Reserved("block profile"))
}
