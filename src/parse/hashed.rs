//! What the greedy and the lazy parser share: a table that grows with the text, and the far layer's long repeats.

use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};

use super::phrase::{Phrase, Stretch, total_bytes};
use super::progress::{Block, NOISE_REPEAT_BYTES, Parser};
use crate::budget::Budget;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::search::{DictionaryText, FarLayer};
use crate::text::Position;

/// How many bytes are parsed before their phrases go to the coding.
pub const STEP_BYTES: usize = 4096;
/// A far repeat is taken without comparing it with nearer matches, so it must be long enough to beat any of them.
const MIN_FAR_BYTES: u64 = 128;

/// A parser that finds its matches in hash tables of its own.
pub trait TableParser: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Sizes the tables for a frame that has reached `end`. Returns true if that emptied them.
    fn fit(&mut self, end: Position) -> Result<bool>;

    /// Empties the tables, and keeps the memory.
    fn clear(&mut self);

    /// How many positions at the end of a long match are inserted in the tables.
    fn inserted_bytes(&self) -> usize;

    /// Inserts the positions from `unseen` up to the stretch, and parses `span` bytes of it or a little more. `phrases` is
    /// empty and has room for them. Returns the next position to insert.
    ///
    /// In `noise` it looks only at a sample of the positions, chosen by their bytes so that a repeat has the same sample.
    fn parse(
        &mut self,
        stretch: Stretch<'_>,
        unseen: Position,
        span: usize,
        noise: bool,
        phrases: &mut Vec<Phrase>,
    ) -> Result<Position>;
}

pub struct HashedParser<P> {
    parser: P,
    /// The next position to insert in the tables.
    unseen: Position,
    far: Option<FarLayer>,
}

impl<P: TableParser> HashedParser<P> {
    pub fn new(parser: P, far: Option<FarLayer>) -> Self {
        Self { parser, unseen: 0, far }
    }

    fn step(&mut self, block: &mut Block<'_>) -> Result<usize> {
        let span = block.rest_bytes().min(STEP_BYTES);
        if span == 0 {
            block.progress.is_parsed = true;
            return Ok(0);
        }
        self.parse(block.rest(), span, block.progress.is_noise, block.phrases)?;
        if !block.progress.awaits_repeat {
            block.sink.write(block.text, block.progress.parsed, block.phrases)?;
            block.pass(total_bytes(block.phrases));
        } else if block.phrases.iter().any(|phrase| phrase.distance > 0 && phrase.length >= NOISE_REPEAT_BYTES) {
            // These bytes are parsed again once the literals before them are coded.
            block.progress.awaits_repeat = false;
        } else {
            block.progress.parsed += span as u64;
        }
        Ok(span)
    }

    /// Parses about `span` bytes. If a long far repeat starts among them, parses up to it and then takes all of it.
    fn parse(&mut self, stretch: Stretch<'_>, span: usize, noise: bool, phrases: &mut Vec<Phrase>) -> Result<()> {
        let Stretch { text, start, .. } = stretch;
        let mut repeat = None;
        if let Some(far) = &mut self.far {
            far.scan(text, start)?;
            let mut ahead = far.repeats_from(start).iter().take_while(|repeat| repeat.start < start + span as u64);
            repeat = ahead.find(|repeat| repeat.end - repeat.start.max(start) >= MIN_FAR_BYTES).copied();
        }
        if self.parser.fit(text.end())? {
            self.unseen = self.far.as_ref().map_or(0, |far| start.saturating_sub(far.inner_size().into()));
        }
        let span = repeat.map_or(span, |repeat| repeat.start.saturating_sub(start) as usize);
        phrases.clear();
        memory::grow(phrases, span + 2, Growth::Exact)?;
        self.unseen = self.parser.parse(stretch, self.unseen.max(text.start), span, noise, phrases)?;

        let Some(repeat) = repeat else { return Ok(()) };
        let parsed = start + total_bytes(phrases);
        if parsed >= repeat.start && parsed + MIN_FAR_BYTES <= repeat.end {
            memory::grow(phrases, phrases.len() + 1, Growth::Exact)?;
            phrases.push(Phrase { length: (repeat.end - parsed) as u32, distance: repeat.distance });
            self.unseen = self.unseen.max(repeat.end.saturating_sub(self.parser.inserted_bytes() as u64));
        }
        Ok(())
    }
}

impl<P: TableParser> Parser for HashedParser<P> {
    fn reserve(&mut self, bytes: usize, dictionary: Option<&DictionaryText>) -> Result<usize> {
        dictionary.map(DictionaryText::hashes).transpose()?;
        self.parser.fit(bytes as Position).map(|_| STEP_BYTES)
    }

    fn restart(&mut self) {
        self.parser.clear();
        self.far.iter_mut().for_each(FarLayer::restart);
    }

    fn advance(&mut self, block: &mut Block<'_>, budget: Budget) -> Result<()> {
        block.run(budget, &mut |block| self.step(block))
    }
}
