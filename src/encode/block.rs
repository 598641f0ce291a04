//! Compressing one block at a time, with pauses.

use alloc::{boxed::Box, sync::Arc};
use core::ops::Range;

use super::plan::Plan;
use crate::budget::Budget;
use crate::coding::Writer;
use crate::error::Result;
use crate::frame::{
    BlockHeader, BlockKind, BlockStart, CHECKSUM_BYTES, FilterChooser, FrameHeader, INDEX_MAGIC, IndexEntry,
    IndexFooter, Role,
};
use crate::parse::BlockParser;
use crate::search::DictionaryText;
use crate::text::{Position, TextBuffer};

/// A shorter block is coded even if it grows, because a new model has to learn from short messages. Storing a block also
/// needs a saved copy of the model, which takes longer to make than such a block takes to code. A byte costs under 64 bits,
/// so the payload still fits the smallest block limit.
const ALWAYS_CODED_BYTES: usize = 512;
/// Extra text that is kept before the window. The index's layers lag behind the end of the text by up to their depth cap
/// and one batch, and so need that much older text.
const LAG_BYTES: usize = 8192;

/// A block that takes no more bytes, and is being compressed.
#[derive(Clone, Copy)]
struct Closed {
    role: Role,
    filtered: bool,
    may_be_stored: bool,
}

pub(crate) struct BlockEncoder {
    plan: Plan,
    dictionary: Option<Arc<DictionaryText>>,
    text: TextBuffer,
    block_start: Position,
    /// The end of the last block that the match finders have indexed. In a patch, loads lie between here and `block_start`.
    indexed_end: Position,
    filters: FilterChooser,
    /// Made for the first block, and again for the first after a shrink, when it indexes the window by itself.
    parser: Option<BlockParser>,
    writer: Box<dyn Writer>,
    closed: Option<Closed>,
    /// The positions of the last finished block, if it is stored.
    stored: Option<Range<Position>>,
}

impl BlockEncoder {
    pub fn new(plan: Plan, writer: Box<dyn Writer>, dictionary: Option<Arc<DictionaryText>>) -> Self {
        let (text, filters) = (TextBuffer::new(0, Self::text_bytes(&plan)), FilterChooser::new(plan.header));
        Self {
            plan,
            dictionary,
            text,
            block_start: 0,
            indexed_end: 0,
            filters,
            parser: None,
            writer,
            closed: None,
            stored: None,
        }
    }

    /// The size of the text buffer. It holds everything from [`first_kept`](Self::first_kept) to the end of a block.
    fn text_bytes(plan: &Plan) -> usize {
        // The loads before one block are never longer than the reach.
        let reach_and_loads = plan.header.base.map_or(0, |_| 2 * plan.patch.reach_bytes as usize);
        let history = reach_and_loads.max(plan.header.window_bytes as usize);
        TextBuffer::ceiling_for(history + LAG_BYTES + plan.header.block_bytes())
    }

    /// The most heap that an encoder takes, including one block's payload and its copy in the output.
    pub fn memory(plan: &Plan) -> u64 {
        let writer = plan.header.coding.writer_memory(plan.header, plan.parse.has_trials());
        let buffers = Self::text_bytes(plan) + plan.header.block_bytes();
        BlockParser::memory(&plan.parse, plan.header.dictionary_id.is_some())
            + (writer + buffers + FilterChooser::memory(plan.header) + 4096) as u64
    }

    /// The most that `len` bytes take as a frame with no flush.
    pub fn bound(header: FrameHeader, len: u64) -> u128 {
        let (len, block_bytes, part_bytes) =
            (u128::from(len), header.block_bytes() as u128, u128::from(header.part_bytes()));
        let parts = len.div_ceil(part_bytes).max(1);
        let each_block = BlockStart::MAX_DATA_BYTES + FilterChooser::max_ranges_bytes(header) + CHECKSUM_BYTES;
        let each_part = header.to_bytes().0.len() + BlockStart::MAX_BYTES + CHECKSUM_BYTES;
        // Only a part that is not the last can end in a block that may not be stored.
        let is_growing = (1..ALWAYS_CODED_BYTES as u128).contains(&(part_bytes % block_bytes));
        let growth = if is_growing { (parts - 1) * (4 << 10) } else { 0 };
        let index = header
            .part
            .map_or(0, |_| (INDEX_MAGIC.len() + IndexFooter::BYTES) as u128 + parts * IndexEntry::BYTES as u128);
        // A patch ends a block with each span too, and before each block may have loads of up to a sixteenth of it.
        let patching = header.base.map_or(0, |_| len / 16 + (len / block_bytes + parts) * (64 + each_block as u128));
        patching + len + (len / block_bytes + parts) * each_block as u128 + parts * each_part as u128 + growth + index
    }

    pub fn block_bytes(&self) -> usize {
        self.plan.header.block_bytes()
    }

    /// Ends the frame, and allocates the memory for any frame of up to `bytes`.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.reset();
        self.text.reserve(bytes)?;
        self.filters.reserve(bytes)?;
        self.writer.reserve(bytes)?;
        match &mut self.parser {
            Some(parser) => parser,
            none => none.insert(BlockParser::new(&self.plan.parse, self.dictionary.clone())?),
        }
        .reserve(bytes)
    }

    pub fn reset(&mut self) {
        self.text.clear();
        self.filters.restart();
        self.parser.iter_mut().for_each(BlockParser::restart);
        self.writer.restart();
        (self.block_start, self.indexed_end, self.closed, self.stored) = (0, 0, None, None);
    }

    /// Sets how many threads later blocks may use, which is at least one.
    pub fn set_threads(&mut self, count: usize) {
        self.plan.parse.threads = count;
        self.parser.iter_mut().for_each(|parser| parser.set_threads(count));
    }

    /// Keeps only the text and the model, or nothing if the frame has ended. No block may be closed.
    pub fn shrink(&mut self, frame_ended: bool) {
        if frame_ended {
            self.reset();
        }
        // Free these first, because shrinking the text briefly needs a second copy of it.
        (self.parser, self.filters, self.stored) = (None, FilterChooser::new(self.plan.header), None);
        self.writer.shrink();
        self.text.shrink(self.first_kept());
    }

    /// The oldest position that must stay in the text buffer.
    ///
    /// The next block can match anything in the window before it. In addition, a suffix tree reads the text of a suffix when
    /// it removes that suffix's leaf, so **the text must outlive every leaf**. The trees cover the `reach_bytes` before
    /// `indexed_end`. That range lies inside the window, except after a patch's loads: they move the window forward, but the
    /// trees index them only when the next block starts. `Finder::catch_up` asserts this invariant.
    fn first_kept(&self) -> Position {
        let window_start = self.block_start.saturating_sub(self.plan.header.window_bytes.into());
        let oldest_leaf = self.indexed_end.saturating_sub(self.plan.patch.reach_bytes.into());
        window_start.min(oldest_leaf).saturating_sub(LAG_BYTES as u64)
    }

    /// The bytes of the next block so far.
    pub fn pending(&self) -> &[u8] {
        let text = self.text.text();
        &text.bytes[text.index(self.block_start)..]
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.stored = None;
        self.text.push(bytes, self.first_kept())
    }

    pub fn text_end(&self) -> Position {
        self.text.text().end()
    }

    /// Adds `bytes` of a patch's base to the text, between two blocks. They must fit in a block, and are indexed when the
    /// next block starts.
    pub fn load(&mut self, bytes: &[u8]) -> Result<()> {
        self.push(bytes)?;
        self.writer.follow(self.text.text(), self.block_start)?;
        self.block_start = self.text_end();
        Ok(())
    }

    pub fn is_closed(&self) -> bool {
        self.closed.is_some()
    }

    /// Closes the pending block. A short block is coded even if it grows, unless `must_not_grow` is set.
    pub fn close_block(&mut self, role: Role, must_not_grow: bool) -> Result<()> {
        // Without ranges the filter makes code depend on where it lies, so a far copy would no longer match its source.
        // Leaving it off costs executables a few percent.
        let may_filter = role == Role::Bytes && (!self.plan.is_long || self.plan.header.has_ranges());
        let filtered =
            may_filter && self.filters.filter(self.text.bytes_from_mut(self.block_start), self.block_start)?;
        // The model is saved even for a frame's last block, because the caller may write more instead of finishing the frame.
        let may_be_stored = must_not_grow || self.pending().len() >= ALWAYS_CODED_BYTES;
        let parser = match &mut self.parser {
            Some(parser) => parser,
            none => none.insert(BlockParser::new(&self.plan.parse, self.dictionary.clone())?),
        };
        let (text, start) = (self.text.text(), self.block_start);
        parser.start_block(text, start);
        self.writer.start_block(text, start, may_be_stored)?;
        if start == text.end() {
            self.writer.write(text, start, &[])?;
        }
        self.closed = Some(Closed { role, filtered, may_be_stored });
        Ok(())
    }

    /// Spends `budget` on compressing the closed block. Returns the block's header once it is finished.
    pub fn advance(&mut self, budget: Budget, ends_message: bool) -> Result<Option<BlockHeader>> {
        let (Some(Closed { role, filtered, may_be_stored }), Some(parser)) = (self.closed, &mut self.parser) else {
            return Ok(None);
        };
        let (text, start) = (self.text.text(), self.block_start);
        parser.advance(text, &mut *self.writer, budget)?;
        if !parser.is_done() {
            return Ok(None);
        }
        let form = if parser.is_incompressible() { None } else { self.writer.end_block(text, start)? };
        let form = form.filter(|_| !may_be_stored || self.writer.payload().len() < self.pending().len());
        (self.closed, self.stored, self.block_start) = (None, form.is_none().then_some(start..text.end()), text.end());
        if start < text.end() {
            self.indexed_end = text.end();
        }
        if form.is_none() {
            self.writer.forget_block()?;
        }
        let kind = form.map_or(BlockKind::Stored, BlockKind::Coded);
        Ok(Some(BlockHeader { role, kind, ends_message, filtered, payload_bytes: self.payload().len() }))
    }

    /// The filter's ranges, which follow the header of the last finished block.
    pub fn ranges(&self) -> &[u8] {
        self.filters.ranges()
    }

    /// The payload of the last finished block.
    pub fn payload(&self) -> &[u8] {
        let text = self.text.text();
        match &self.stored {
            Some(block) => &text.bytes[text.index(block.start)..text.index(block.end)],
            None => self.writer.payload(),
        }
    }
}
