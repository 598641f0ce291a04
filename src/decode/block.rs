//! Decoding one block at a time, with pauses.

use super::dense::DenseReader;
use super::fault::BlockError;
use super::quota::Quota;
use super::read::{Stint, Stop, read_phrases, read_profile};
use super::window::Window;
use crate::budget::Budget;
use crate::dictionary::Dictionary;
use crate::format::dense::Origin;
use crate::format::entropy::{Reader, interleaved, serial};
use crate::format::frame::{BlockHeader, Coding, FrameHeader};
use crate::format::model::Model;
use crate::format::ranges::Ranges;
use crate::memory;

/// The window makes room for this much of a block at first, and then for as much again as the block has.
const FIRST_STINT_BYTES: usize = 1 << 10;
/// A phrase is charged as this many bytes at least: time goes into symbols, far more than into copying.
const PHRASE_COST: usize = 8;
const DENSE_PHRASE_COST: usize = 24;
/// Up to this much of a dense frame's tables is not counted against the window limit, so that a connection's fit.
const FREE_TABLE_BYTES: u64 = 2 << 20;

/// The frame's coding, with all that it has learnt.
enum PhraseReader {
    Plain(Model),
    Dense(DenseReader),
}

impl PhraseReader {
    /// Reads what a coded block starts with, and returns the checkpoint after it.
    fn open<'a, R: Reader<'a>>(
        &mut self,
        payload: &'a [u8],
        start: R::Checkpoint,
    ) -> Result<R::Checkpoint, BlockError> {
        match self {
            Self::Plain(model) => {
                model.prepare().map_err(BlockError::Memory)?;
                read_profile::<R>(payload, start, model)
            }
            Self::Dense(reader) => reader.open::<R>(payload, start),
        }
    }

    fn read<'a, R: Reader<'a>>(
        &'a mut self,
        payload: &'a [u8],
        checkpoint: &'a mut R::Checkpoint,
        window: &'a mut Window,
        stint: &'a mut Stint,
    ) -> Result<Stop, BlockError> {
        match self {
            Self::Plain(model) => {
                read_phrases::<R>(payload, checkpoint, model, window, stint).map_err(BlockError::Damaged)
            }
            Self::Dense(reader) => reader.read::<R>(payload, checkpoint, window, stint),
        }
    }

    /// Appends the latest match, which a stint had no room for.
    fn push_match(&self, window: &mut Window, length: usize) {
        match self {
            Self::Plain(model) => window.push_match(model.state.recent.0[0], length),
            Self::Dense(reader) => reader.push_match(window, length),
        }
    }
}

/// How far the payload is read.
enum Cursor {
    Stored,
    Serial(serial::Checkpoint),
    Interleaved(interleaved::Checkpoint),
}

pub(crate) struct BlockDecoder {
    window: Window,
    /// That of the latest frame.
    header: Option<FrameHeader>,
    reader: PhraseReader,
    cursor: Cursor,
    x86: bool,
    /// The block with its filter undone. The window keeps the filtered bytes.
    unfiltered: Vec<u8>,
}

impl Default for BlockDecoder {
    fn default() -> Self {
        let (window, reader) = (Window::default(), PhraseReader::Plain(Model::new(1)));
        Self { window, header: None, reader, cursor: Cursor::Stored, x86: false, unfiltered: Vec::new() }
    }
}

impl BlockDecoder {
    /// The heap of a full decoder, with the block as sent and as unfiltered.
    pub fn memory(header: FrameHeader) -> u64 {
        let tables = header.dense.map_or(Model::memory(header.window_bytes), DenseReader::memory);
        let ranges = header.dense.map_or(0, |_| Ranges::MAX_BYTES);
        (Window::memory(header) + tables + ranges + 2 * header.block_bytes() + 64) as u64
    }

    /// The least window limit that accepts a frame: its window, and its tables unless they are small beside that.
    pub fn window_needed(header: FrameHeader) -> u64 {
        let (window, tables) = (u64::from(header.window_bytes), header.dense.map_or(0, DenseReader::memory) as u64);
        // A larger window needs the margin itself, for an allocator that copies it as it grows.
        let free = if window <= FREE_TABLE_BYTES / 2 { FREE_TABLE_BYTES.min((320 << 10) + 8 * window) } else { 0 };
        window + tables.saturating_sub(free)
    }

    /// Starts a frame, which will be held to `quota`.
    pub(super) fn start_frame(&mut self, header: FrameHeader, quota: Quota, dictionary: Option<&Dictionary>) {
        let origin = dictionary.zip(header.dense).map(|(dictionary, tables)| dictionary.origin(tables.tally_log));
        self.start_frame_from(header, quota, dictionary, origin);
    }

    /// The same for a model that starts from `origin`. One header always comes with one dictionary and origin.
    pub(super) fn start_frame_from(
        &mut self,
        header: FrameHeader,
        quota: Quota,
        dictionary: Option<&Dictionary>,
        origin: Option<Origin>,
    ) {
        // A window and tables that two frames were each allowed may be too much together.
        if self.header.is_none_or(|last| last != header && last.dense.or(header.dense).is_some()) {
            *self = Self::default();
            if let Some(tables) = header.dense {
                self.reader = PhraseReader::Dense(DenseReader::new(header.window_bytes, tables, dictionary, origin));
            }
        }
        self.header = Some(header);
        self.window.restart(header, quota);
        match &mut self.reader {
            PhraseReader::Plain(model) => model.restart(header.window_bytes),
            PhraseReader::Dense(reader) => reader.restart(),
        }
    }

    pub fn start_block(&mut self, header: BlockHeader, payload: &[u8]) -> Result<(), BlockError> {
        self.window.start_block().map_err(BlockError::Memory)?;
        self.x86 = header.x86;
        self.cursor = match header.coding {
            Coding::Stored => Cursor::Stored,
            Coding::Serial => {
                Cursor::Serial(self.reader.open::<serial::Decoder<'_>>(payload, serial::Checkpoint::start(payload))?)
            }
            Coding::Interleaved => {
                let checkpoint = interleaved::Checkpoint::start(payload)
                    .ok_or(BlockError::Damaged("the block's coder states are invalid"))?;
                Cursor::Interleaved(self.reader.open::<interleaved::Decoder<'_>>(payload, checkpoint)?)
            }
        };
        Ok(())
    }

    /// Spends `budget` on the block, and returns whether it is complete. It takes no memory for bytes past the `quota`.
    pub(super) fn advance(&mut self, payload: &[u8], budget: &mut Budget, quota: Quota) -> Result<bool, BlockError> {
        let phrase_cost = if let PhraseReader::Dense(_) = self.reader { DENSE_PHRASE_COST } else { PHRASE_COST };
        while !budget.is_spent() {
            let before = self.window.block().len();
            let until_refusal = (quota.next_block() - before).saturating_add(1);
            let bytes = before.max(FIRST_STINT_BYTES).min(budget.bytes()).min(until_refusal);
            let phrases = budget.bytes().div_ceil(phrase_cost);
            let mut stint = Stint { bytes, phrases };
            let stop = self.read(payload, &mut stint)?;
            let owed = if let Stop::LongMatch { length } = stop { length } else { 0 };
            let bytes = self.window.block().len() + owed;
            quota.check_early(bytes).map_err(BlockError::Limit)?;
            budget.spend((bytes - before).max((phrases - stint.phrases) * phrase_cost));
            if let Stop::LongMatch { length } = stop {
                self.window.make_room(length).map_err(BlockError::Memory)?;
                self.reader.push_match(&mut self.window, length);
            }
            if let PhraseReader::Dense(reader) = &mut self.reader {
                reader.catch_up(&mut self.window).map_err(BlockError::Memory)?;
            }
            if stop == Stop::EndOfBlock {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read(&mut self, payload: &[u8], stint: &mut Stint) -> Result<Stop, BlockError> {
        let (reader, window) = (&mut self.reader, &mut self.window);
        window.make_room(stint.bytes).map_err(BlockError::Memory)?;
        match &mut self.cursor {
            Cursor::Stored => {
                let rest = &payload[window.block().len()..];
                window.push(&rest[..rest.len().min(stint.bytes)]);
                Ok(if rest.len() <= stint.bytes { Stop::EndOfBlock } else { Stop::EndOfStint })
            }
            Cursor::Serial(checkpoint) => reader.read::<serial::Decoder<'_>>(payload, checkpoint, window, stint),
            Cursor::Interleaved(checkpoint) => {
                reader.read::<interleaved::Decoder<'_>>(payload, checkpoint, window, stint)
            }
        }
    }

    /// Makes the output of a block that is complete.
    pub(super) fn unfilter(&mut self, ranges: Ranges<'_>) -> Result<(), BlockError> {
        if self.x86 {
            self.unfiltered.clear();
            memory::append(&mut self.unfiltered, self.window.block(), 0).map_err(BlockError::Memory)?;
            ranges.undo(&mut self.unfiltered, self.window.block_position());
        }
        Ok(())
    }

    /// Keeps only the window and the model. The last block must be complete, and is no longer wanted.
    pub fn shrink(&mut self) {
        self.window.shrink();
        self.unfiltered = Vec::new();
        match &mut self.reader {
            PhraseReader::Plain(model) => memory::trim(&mut model.table),
            PhraseReader::Dense(reader) => reader.shrink(),
        }
    }

    /// The bytes of the complete block.
    pub fn output(&self) -> &[u8] {
        if self.x86 { &self.unfiltered } else { self.window.block() }
    }
}
