//! Compressing one block at a time, with pauses.

use std::ops::Range;

use super::bases::BaseChooser;
use super::dense::Ordinals;
use super::levels::Plan;
use super::model::FrameModel;
use super::parse::Phrase;
use super::search::{Block, SearchStatus, Searcher};
use super::write::PhraseWriter;
use crate::budget::Budget;
use crate::error::Result;
use crate::format::entropy::{Steps, interleaved, serial};
use crate::format::frame::Coding;
use crate::memory;
use crate::text::{Position, TextBuffer};

/// A shorter block is coded even if it grows: a fresh model must learn from short messages, and saving it for each would
/// cost more than coding them. At under 64 bits a byte, such a block still fits the smallest bound on payloads.
const ALWAYS_CODED_BYTES: usize = 512;
/// From this many steps on, the interleaved coder's two dozen extra bytes are lost in the payload.
const INTERLEAVED_STEPS: usize = 16384;
/// Layers lag behind the text by their depth cap and a batch, and their window lags with them.
const LAG_BYTES: usize = 8192;

/// A block that takes no more bytes, and is being compressed.
struct Sealed {
    status: SearchStatus,
    x86: bool,
    /// If so, the model is saved, to be put back.
    may_be_stored: bool,
}

/// How a finished block is to be read.
pub(crate) struct BlockForm {
    pub coding: Coding,
    pub x86: bool,
}

enum Payload {
    Text(Range<Position>),
    Coded(Range<usize>),
}

pub(crate) struct BlockEncoder {
    plan: Plan,
    text: TextBuffer,
    block_start: Position,
    bases: BaseChooser,
    /// Made for the first block, and again for the first after a shrink, when it indexes the window by itself.
    searcher: Option<Searcher>,
    writer: PhraseWriter,
    saved_model: FrameModel,
    phrases: Vec<Phrase>,
    sealed: Option<Sealed>,
    coded: Vec<u8>,
    payload: Payload,
}

impl BlockEncoder {
    pub fn new(plan: Plan) -> Self {
        Self {
            text: TextBuffer::new(0, Self::text_bytes(&plan)),
            block_start: 0,
            bases: BaseChooser::new(plan.header),
            searcher: None,
            writer: PhraseWriter::of(&plan),
            saved_model: FrameModel::new(plan.header, None),
            phrases: Vec::new(),
            sealed: None,
            coded: Vec::new(),
            payload: Payload::Coded(0..0),
            plan,
        }
    }

    fn text_bytes(plan: &Plan) -> usize {
        TextBuffer::ceiling_for(plan.header.window_bytes as usize + LAG_BYTES + plan.header.block_bytes())
    }

    /// The heap of a full encoder, with a block as coded and as framed.
    pub fn memory(plan: &Plan) -> u64 {
        let (models, steps) =
            (2 * FrameModel::memory(plan.header) + Ordinals::memory(plan.header), PhraseWriter::max_steps(plan.header));
        let coded_bytes = plan.header.block_bytes().max(serial::bound(steps.min(INTERLEAVED_STEPS)));
        let buffers = Self::text_bytes(plan) + steps * Steps::BYTES_EACH + coded_bytes + plan.header.block_bytes();
        Searcher::memory(plan) + (models + buffers + BaseChooser::memory(plan.header) + 4096) as u64
    }

    pub fn reset(&mut self) {
        self.text.clear();
        self.bases.restart();
        self.searcher.iter_mut().for_each(Searcher::restart);
        self.writer.restart();
        (self.block_start, self.sealed, self.payload) = (0, None, Payload::Coded(0..0));
    }

    /// Sets how many threads later blocks may use, which is at least one.
    pub fn set_threads(&mut self, count: usize) {
        self.plan.threads = count;
        self.searcher.iter_mut().for_each(|searcher| searcher.set_threads(count));
    }

    /// Keeps only the text and the model, or nothing if the frame has ended. No block may be sealed.
    pub fn shrink(&mut self, frame_ended: bool) {
        let old = std::mem::replace(self, Self::new(self.plan.clone()));
        if !frame_ended {
            (self.text, self.block_start, self.writer.model) = (old.text, old.block_start, old.writer.model);
            // The searcher goes before the text is copied.
            drop(old.searcher);
            self.text.shrink(self.first_kept());
        }
    }

    fn first_kept(&self) -> Position {
        self.block_start.saturating_sub(u64::from(self.plan.header.window_bytes) + LAG_BYTES as u64)
    }

    /// The bytes of the next block so far.
    pub fn pending(&self) -> &[u8] {
        let text = self.text.text();
        &text.bytes[text.index(self.block_start)..]
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.payload = Payload::Coded(0..0);
        self.text.push(bytes, self.first_kept())
    }

    /// Closes the pending block.
    pub fn seal(&mut self, ends_frame: bool) -> Result<()> {
        // Without ranges the filter makes code depend on where it lies, so a far copy would no longer match its source.
        let may_filter = !self.plan.is_long || self.plan.header.dense.is_some();
        let x86 = may_filter && self.bases.filter(self.text.bytes_from_mut(self.block_start), self.block_start)?;
        let is_large = self.pending().len() >= ALWAYS_CODED_BYTES;
        let searcher = match &mut self.searcher {
            Some(searcher) => searcher,
            none => none.insert(Searcher::new(&self.plan)?),
        };
        let status = searcher.start_block(
            self.text.text(),
            self.block_start,
            self.writer.ordinals.dictionary_from(self.block_start).is_some(),
        );
        // Even a frame's last block saves the model: the caller may never ask for the end marker, and write on.
        let may_be_stored = is_large || ends_frame;
        self.writer.start_block(self.text.text(), self.block_start, &mut self.saved_model, may_be_stored)?;
        if self.pending().is_empty() {
            self.writer.write(self.text.text(), &[])?;
        }
        self.sealed = Some(Sealed { status, x86, may_be_stored });
        Ok(())
    }

    /// Goes on with the sealed block. Once it is done, returns its form.
    pub fn advance(&mut self, budget: Budget) -> Result<Option<BlockForm>> {
        let (Some(sealed), Some(searcher)) = (&mut self.sealed, &mut self.searcher) else {
            return Ok(None);
        };
        let (text, status) = (self.text.text(), &mut sealed.status);
        searcher.advance(&mut Block { text, status, writer: &mut self.writer, phrases: &mut self.phrases }, budget)?;
        let Some(sealed) = self.sealed.take_if(|sealed| sealed.status.done) else {
            return Ok(None);
        };
        let block = self.block_start..text.end();
        let limit = if sealed.may_be_stored { self.pending().len() } else { usize::MAX };
        let coded = if sealed.status.quiet { None } else { self.code()? };
        self.block_start = block.end;
        let coding;
        (coding, self.payload) = match coded.filter(|(_, range)| range.len() < limit) {
            Some((coding, range)) => (coding, Payload::Coded(range)),
            None => (Coding::Stored, Payload::Text(block)),
        };
        if coding == Coding::Stored {
            self.writer.model.copy_from(&self.saved_model)?;
        }
        Ok(Some(BlockForm { coding, x86: sealed.x86 }))
    }

    /// Turns the steps into bytes, unless they would be more than the block's own.
    fn code(&mut self) -> Result<Option<(Coding, Range<usize>)>> {
        let steps = &self.writer.steps;
        if steps.len() < INTERLEAVED_STEPS {
            self.coded.clear();
            memory::grow(&mut self.coded, serial::bound(steps.len()), 0)?;
            serial::encode(steps, &mut self.coded);
            return Ok(Some((Coding::Serial, 0..self.coded.len())));
        }
        let len = self.pending().len();
        memory::lengthen(&mut self.coded, len, 0, 0)?;
        Ok(interleaved::encode(steps, &mut self.coded[..len]).map(|start| (Coding::Interleaved, start..len)))
    }

    /// What ends the header of the block just done.
    pub fn ranges(&self) -> &[u8] {
        self.bases.ranges()
    }

    /// The payload of the block just done.
    pub fn payload(&self) -> &[u8] {
        let text = self.text.text();
        match &self.payload {
            Payload::Text(block) => &text.bytes[text.index(block.start)..text.index(block.end)],
            Payload::Coded(range) => &self.coded[range.clone()],
        }
    }
}
