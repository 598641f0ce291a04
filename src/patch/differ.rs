//! The encoder's side of a patch, which turns the new version into the texts of blocks.
//!
//! The input is gathered into *spans* of up to 16 block limits. Each span is aligned with the base, revised, and then split
//! into blocks of edits or of bytes. A block of loads may come before each of those.

use alloc::vec::Vec;
use core::ops::Range;

use super::align::Aligner;
use super::alignment::Aligned;
use super::anchors::Anchors;
use super::base::Base;
use super::edits::EditWriter;
use super::exact::ExactSearch;
use super::loads::{LoadChooser, LoadReader};
use super::novelty::copies_are_novel;
use super::pages::Pages;
use super::revise::Reviser;
use crate::budget::Budget;
use crate::error::Result;
use crate::frame::{FrameHeader, Role};
use crate::memory::{self, Growth};

/// The size of the page cache. It is large because anchors lead all over the base.
const CACHE_BYTES: usize = 32 << 20;

/// The settings of a patch that depend on the level.
#[derive(Clone, Copy, Debug)]
pub struct PatchPlan {
    /// How far back the match finders find short matches.
    pub reach_bytes: u32,
    /// How many occurrences of an anchor are tried on each side of the expected offset.
    each_side: usize,
    /// How much of the base may be loaded so that the match finders can take over short copies.
    loadable_bytes: u64,
}

impl PatchPlan {
    /// The plan for a `level` whose match finders, not counting the far one, reach back `reach_bytes`.
    pub fn new(level: u32, reach_bytes: u32) -> Self {
        // The small hash tables of the fastest levels forget most short matches long before the end of their reach.
        let loadable_bytes = u64::from(reach_bytes / 4 * 3).min(if level <= 3 { 1 << (16 + level) } else { u64::MAX });
        Self { reach_bytes, each_side: level.div_ceil(2) as usize, loadable_bytes }
    }
}

/// What the block encoder is to do next.
pub enum Step<'a> {
    /// The budget is spent.
    Pause,
    /// There is nothing to do yet, so call again.
    Again,
    /// Add these bytes to the text, and code nothing.
    Load(&'a [u8]),
    /// Code `text` as a block, which stands for the bytes `decoded`.
    Block { role: Role, text: &'a [u8], decoded: &'a [u8] },
}

#[derive(Clone)]
enum Stage {
    Aligning,
    /// The next block is yet to be chosen.
    Splitting,
    /// The next block is chosen, and its loads come first.
    Loading {
        role: Role,
        indices: Range<usize>,
        loads: LoadReader,
    },
}

pub struct Differ {
    header: FrameHeader,
    base: Base,
    pages: Pages,
    /// The base's anchors, while this encoder builds them between pauses.
    building: Option<Anchors>,
    aligner: Aligner,
    reviser: Reviser,
    edits: EditWriter,
    loads: LoadChooser,
    /// The span of new bytes, and how many of them are already in blocks.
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
            reviser: Reviser::new(plan.loadable_bytes),
            edits: EditWriter::default(),
            loads: LoadChooser::new(plan.reach_bytes),
            pages: base.pages(CACHE_BYTES),
            base,
            span: Vec::new(),
            done: 0,
            stage: Stage::Aligning,
        }
    }

    /// The most heap that a differ uses, without the index of the base.
    pub fn memory(base: &Base, header: FrameHeader, plan: PatchPlan) -> u64 {
        let span_bytes = header.decoded_block_bytes();
        let lists = Aligner::memory(span_bytes)
            + Reviser::memory(span_bytes)
            + LoadChooser::memory(plan.reach_bytes, span_bytes);
        (span_bytes + lists + EditWriter::memory(header) + base.pages(CACHE_BYTES).memory() + size_of::<Self>()) as u64
    }

    /// The heap that all encoders of `base` share.
    pub fn shared_memory(base: &Base) -> u64 {
        Anchors::memory(base.id().size)
    }

    pub fn restart(&mut self) {
        self.span.clear();
        self.aligner.restart();
        self.reviser.restart();
        self.loads.restart();
        self.done = 0;
    }

    /// Frees all that can be made again. No span may be closed.
    pub fn shrink(&mut self) {
        memory::trim(&mut self.span);
        self.pages.shrink();
        self.aligner.shrink();
        self.reviser.shrink();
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

    /// Closes the span of pending bytes, which starts at `position` of the new version and must not be empty.
    pub fn close(&mut self, position: u64) -> Result<()> {
        self.stage = Stage::Aligning;
        self.reviser.start_span();
        self.aligner.start(position, self.span.len())
    }

    /// Spends `budget` on the closed span, which must have pending bytes. The frame's text so far ends at `text_end`.
    pub fn step(&mut self, text_end: u64, budget: &mut Budget) -> Result<Step<'_>> {
        if let Stage::Aligning = self.stage {
            let base = self.base.clone();
            let Some(anchors) = self.anchors(&base, budget)? else { return Ok(Step::Pause) };
            if !self.aligner.advance(&self.span, &mut self.pages, anchors, budget)? {
                return Ok(Step::Pause);
            }
            let mut search = ExactSearch { pages: &mut self.pages, anchors, each_side: self.aligner.each_side };
            while !self.reviser.is_done(self.span.len()) {
                if budget.is_spent() {
                    return Ok(Step::Pause);
                }
                budget.spend(self.reviser.step(&self.span, &mut self.aligner.old, &self.aligner.found, &mut search)?);
            }
            self.stage = Stage::Splitting;
        }
        if budget.is_spent() {
            return Ok(Step::Pause);
        }
        let Stage::Loading { role, indices, loads } = &mut self.stage else {
            self.choose_block(text_end)?;
            budget.spend(self.edits.text.len() / 16);
            return Ok(match &self.loads.text[..] {
                [] => Step::Again,
                text => Step::Block { role: Role::Loads, text, decoded: &[] },
            });
        };
        if let Ok(Some(offsets)) = loads.next(&self.loads.text, self.pages.size()) {
            budget.spend(256);
            return self.pages.view(offsets).map(Step::Load);
        }
        let (role, decoded) = (*role, &self.span[indices.clone()]);
        (self.done, self.stage) = (indices.end, Stage::Splitting);
        Ok(Step::Block { role, text: if role == Role::Edits { &self.edits.text } else { decoded }, decoded })
    }

    /// Works on the anchors of `base`, and returns them once they are built.
    ///
    /// An encoder that never pauses builds them while the others wait. One that pauses must not keep others waiting, so it
    /// builds its own, and shares them when they are complete.
    fn anchors<'a>(&mut self, base: &'a Base, budget: &mut Budget) -> Result<Option<&'a Anchors>> {
        if let Some(anchors) = base.anchors().built() {
            self.building = None;
            return Ok(Some(anchors));
        }
        let mut anchors = self.building.take().unwrap_or_else(|| Anchors::new(base.id().size));
        if !budget.is_unlimited() && !anchors.build(&mut self.pages, budget)? {
            self.building = Some(anchors);
            return Ok(None);
        }
        base.anchors().get(|| anchors.build(&mut self.pages, &mut Budget::new(None)).map(|_| anchors)).map(Some)
    }

    /// Chooses the next block and its loads.
    fn choose_block(&mut self, text_end: u64) -> Result<()> {
        let (start, indices, revised) = (self.done, self.done..self.span.len(), &self.reviser.revised);
        let (copies, hints, old) = (revised.copies_in(&indices), &revised.hints[..], &self.aligner.old[..]);
        let rest = Aligned { new: &self.span, position: self.aligner.position, old, indices, copies, hints };
        let end = self.edits.write(&rest, self.header)?;
        // Edits break the regular layout of tables, so they must shorten the text by a sixteenth at least.
        let (len, text_bytes) = (end - start, self.edits.text.len());
        let are_novel = text_bytes <= len / 8 || copies_are_novel(&rest, end);
        let has_edits = are_novel && text_bytes <= len - len.div_ceil(16);
        let indices = start..if has_edits { end } else { self.span.len().min(start + self.header.block_bytes()) };
        let block = Aligned { indices: indices.clone(), copies: if are_novel { rest.copies } else { &[] }, ..rest };
        self.loads.choose(&block, has_edits.then_some(self.edits.text.len()), text_end)?;
        let role = if has_edits { Role::Edits } else { Role::Bytes };
        self.stage = Stage::Loading { role, indices, loads: LoadReader::default() };
        Ok(())
    }
}
