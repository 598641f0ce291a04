//! The encoder's side: turns a span of new bytes into the texts of blocks.

use alloc::vec::Vec;
use core::ops::Range;

use super::align::{Aligned, Aligner};
use super::anchors::Anchors;
use super::base::Base;
use super::edits::EditWriter;
use super::loads::{LoadChooser, LoadReader};
use super::news::copies_are_news;
use super::pages::Pages;
use crate::budget::Budget;
use crate::error::Result;
use crate::frame::{FrameHeader, Role};
use crate::memory::{self, Growth};

/// Proposals lead all over the base.
const CACHE_BYTES: usize = 32 << 20;

/// What a level asks of a patch.
#[derive(Clone, Copy, Debug)]
pub struct PatchPlan {
    /// How far back its layers find short matches.
    pub reach_bytes: u32,
    /// How many anchors are tried on each side of where one is expected.
    pub each_side: usize,
}

impl PatchPlan {
    /// The plan for a `level` whose match finders, not counting the far one, reach back `reach_bytes`.
    pub fn new(level: u32, reach_bytes: u32) -> Self {
        Self { reach_bytes, each_side: level.div_ceil(2) as usize }
    }
}

/// What the block encoder is to do next.
pub enum Step<'a> {
    Pause,
    Again,
    /// Add these bytes to the text, and code nothing.
    Load(&'a [u8]),
    Block {
        role: Role,
        text: &'a [u8],
        decoded: &'a [u8],
    },
}

#[derive(Clone)]
enum Stage {
    Aligning,
    Cutting,
    /// The next block is cut, and its loads come first.
    Loading {
        role: Role,
        indices: Range<usize>,
        loads: LoadReader,
    },
}

pub struct Differ {
    header: FrameHeader,
    pages: Pages,
    /// The base's anchors, while this encoder builds them between pauses.
    building: Option<Anchors>,
    aligner: Aligner,
    edits: EditWriter,
    loads: LoadChooser,
    /// The new bytes, and how many of them are in blocks.
    span: Vec<u8>,
    done: usize,
    stage: Stage,
}

impl Differ {
    pub fn new(base: Base, header: FrameHeader, plan: PatchPlan) -> Self {
        Self {
            header,
            building: None,
            aligner: Aligner::new(plan.each_side),
            edits: EditWriter::default(),
            loads: LoadChooser::new(plan.reach_bytes),
            pages: Pages::new(base, CACHE_BYTES),
            span: Vec::new(),
            done: 0,
            stage: Stage::Aligning,
        }
    }

    /// The heap of a full one.
    pub fn memory(base: &Base, header: FrameHeader, plan: PatchPlan) -> u64 {
        let span_bytes = header.decoded_block_bytes();
        let lists = Aligner::memory(span_bytes) + LoadChooser::memory(plan.reach_bytes, span_bytes);
        (span_bytes + lists + EditWriter::memory(header) + Pages::memory(base, CACHE_BYTES)) as u64
    }

    /// The heap that all encoders of `base` share.
    pub fn shared_memory(base: &Base) -> u64 {
        Anchors::memory(base.size())
    }

    pub fn restart(&mut self) {
        self.span.clear();
        self.aligner.restart();
        self.loads.restart();
        self.done = 0;
    }

    /// No span may be closed.
    pub fn shrink(&mut self) {
        memory::trim(&mut self.span);
        self.pages.shrink();
        self.aligner.shrink();
        self.loads.shrink();
        self.edits = EditWriter::default();
    }

    /// The bytes that are in no block yet.
    pub fn pending(&self) -> &[u8] {
        &self.span[self.done..]
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        self.span.drain(..core::mem::take(&mut self.done));
        memory::append(&mut self.span, bytes, Growth::DoubleUpTo(self.header.decoded_block_bytes()))
    }

    /// Starts on the pending bytes, which are at `position` of the new version. There is at least one.
    pub fn close(&mut self, position: u64) -> Result<()> {
        self.stage = Stage::Aligning;
        self.aligner.start(position, self.span.len())
    }

    /// Spends `budget` on the closed span, whose next step would start at `text_end`. Some bytes must be pending.
    pub fn step(&mut self, text_end: u64, budget: &mut Budget) -> Result<Step<'_>> {
        if let Stage::Aligning = self.stage {
            let base = self.pages.base.clone();
            let Some(anchors) = self.anchors(&base, budget)? else { return Ok(Step::Pause) };
            if !self.aligner.advance(&self.span, &mut self.pages, anchors, budget)? {
                return Ok(Step::Pause);
            }
            self.stage = Stage::Cutting;
        }
        if budget.is_spent() {
            return Ok(Step::Pause);
        }
        let Stage::Loading { role, indices, loads } = &mut self.stage else {
            self.cut(text_end)?;
            budget.spend(self.edits.text.len() / 16);
            return Ok(match &self.loads.text[..] {
                [] => Step::Again,
                text => Step::Block { role: Role::Loads, text, decoded: &[] },
            });
        };
        if let Ok(Some(offsets)) = loads.next(&self.loads.text, self.pages.base.size()) {
            budget.spend(256);
            return self.pages.view(offsets).map(Step::Load);
        }
        let (role, decoded) = (*role, &self.span[indices.clone()]);
        (self.done, self.stage) = (indices.end, Stage::Cutting);
        Ok(Step::Block { role, text: if role == Role::Edits { &self.edits.text } else { decoded }, decoded })
    }

    /// Those of `base`, once they are built. An encoder that may not pause builds them for all, who wait for it.
    fn anchors<'a>(&mut self, base: &'a Base, budget: &mut Budget) -> Result<Option<&'a Anchors>> {
        if let Some(anchors) = base.anchors().built() {
            self.building = None;
            return Ok(Some(anchors));
        }
        let mut anchors = self.building.take().unwrap_or_else(|| Anchors::new(base.size()));
        if !budget.is_unlimited() && !anchors.build(&mut self.pages, budget)? {
            self.building = Some(anchors);
            return Ok(None);
        }
        base.anchors().get(|| anchors.build(&mut self.pages, &mut Budget::new(None)).map(|_| anchors)).map(Some)
    }

    /// Chooses the next block and its loads.
    fn cut(&mut self, text_end: u64) -> Result<()> {
        let (start, rest) = (self.done, self.aligner.found(&self.span, self.done));
        let end = self.edits.write(&rest, self.header)?;
        // Edits break up tables, so they must save something.
        let (len, text_bytes) = (end - start, self.edits.text.len());
        let are_news = text_bytes <= len / 8 || copies_are_news(&rest, end);
        let has_edits = are_news && text_bytes <= len - len.div_ceil(16);
        let indices = start..if has_edits { end } else { self.span.len().min(start + self.header.block_bytes()) };
        let block = Aligned { indices: indices.clone(), copies: if are_news { rest.copies } else { &[] }, ..rest };
        self.loads.choose(&block, has_edits.then_some(self.edits.text.len()), text_end)?;
        let role = if has_edits { Role::Edits } else { Role::Bytes };
        self.stage = Stage::Loading { role, indices, loads: LoadReader::default() };
        Ok(())
    }
}
