//! Which stretches of the base go into the window before a block, so that the layers find its short matches there.
//!
//! The base is weighed in *chunks*. One gets a vote from each hint that leads to it, and from each insertion that replaces
//! some of it. A loaded byte costs the layers about as much time as a new one, so loads are rationed.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use super::align::{Aligned, Aligner, offsets};
use super::edits::OUTSIDE;
use super::number;
use crate::coding::BlockError;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::text::Position;

/// Loads name whole chunks. One fits every frame's block.
const CHUNK_BYTES: u64 = 4 << 10;
/// No limit of a decoder refuses a block of this size, and every frame allows it.
const MAX_TEXT_BYTES: usize = 4 << 10;
/// In the aligner's scores, about what it costs to name a chunk.
const LEAST_WORTH: u32 = 64;
/// A block's loads are at most this many times as long as its text.
const LOADS_PER_TEXT_BYTE: u64 = 64;

/// A chunk that was loaded, and where in the text.
#[derive(Clone, Copy)]
struct Loaded {
    chunk: u64,
    position: Position,
}

#[derive(Clone, Copy)]
struct Vote {
    chunk: u64,
    worth: u32,
}

pub struct LoadChooser {
    /// How far back the layers find short matches.
    reach_bytes: u64,
    /// How much more may be loaded.
    credit_bytes: u64,
    /// Each chunk has one slot that it can lie in.
    loaded: Vec<Option<Loaded>>,
    votes: Vec<Vote>,
    pub text: Vec<u8>,
}

impl LoadChooser {
    pub fn new(reach_bytes: u32) -> Self {
        let (reach_bytes, (loaded, votes, text)) = (u64::from(reach_bytes), Default::default());
        Self { reach_bytes, credit_bytes: reach_bytes, loaded, votes, text }
    }

    pub fn memory(reach_bytes: u32, span_bytes: usize) -> usize {
        Self::slot_count(reach_bytes.into()) * size_of::<Option<Loaded>>()
            + Aligner::most_items(span_bytes) * size_of::<Vote>()
            + MAX_TEXT_BYTES
    }

    fn slot_count(reach_bytes: u64) -> usize {
        (4 * reach_bytes).div_ceil(CHUNK_BYTES) as usize
    }

    pub fn restart(&mut self) {
        self.loaded.clear();
        self.credit_bytes = self.reach_bytes;
    }

    pub fn shrink(&mut self) {
        (self.votes, self.text) = Default::default();
    }

    /// Makes the text of the loads that would start at `position`, for a `block` with `edit_bytes` if it has edits.
    pub fn choose(&mut self, block: &Aligned<'_>, edit_bytes: Option<usize>, position: Position) -> Result<()> {
        let (len, slot_count) = (block.indices.len(), Self::slot_count(self.reach_bytes));
        let (text_bytes, slot) = (edit_bytes.unwrap_or(len) as u64, |chunk: u64| (chunk % slot_count as u64) as usize);
        memory::lengthen(&mut self.loaded, slot_count, Growth::Exact, None)?;
        self.gather(block, edit_bytes.is_some())?;

        let Self { votes, loaded, text, .. } = self;
        votes.sort_unstable_by_key(|vote| vote.chunk);
        votes.dedup_by(|later, first| {
            first.worth = first.worth.saturating_add(if later.chunk == first.chunk { later.worth } else { 0 });
            later.chunk == first.chunk
        });
        let worth: u64 = votes.iter().map(|vote| u64::from(vote.worth)).sum();
        let oldest = (position + text_bytes).saturating_sub(self.reach_bytes);
        let is_in_reach = |chunk| loaded[slot(chunk)].is_some_and(|it| it.chunk == chunk && it.position >= oldest);
        votes.retain(|vote| vote.worth >= LEAST_WORTH && !is_in_reach(vote.chunk));
        // Loads move the text against the bytes, which costs filtered code a few percent.
        if edit_bytes.is_none() && worth < len as u64 / 8 {
            votes.clear();
        }
        votes.sort_unstable_by_key(|vote| (Reverse(vote.worth), vote.chunk));
        let allowed = self.credit_bytes.min(self.reach_bytes / 2).min(text_bytes * LOADS_PER_TEXT_BYTE);
        votes.truncate((allowed / CHUNK_BYTES) as usize);
        votes.sort_unstable_by_key(|vote| vote.chunk);

        let room = (MAX_TEXT_BYTES - 2 * number::MAX_BYTES).min(len / 16);
        text.clear();
        memory::grow(text, room + 2 * number::MAX_BYTES, Growth::Exact)?;
        let (mut next_chunk, mut bytes) = (0, 0);
        for run in votes.chunk_by(|a, b| a.chunk + 1 == b.chunk) {
            if text.len() > room {
                break;
            }
            number::write(text, run[0].chunk - next_chunk);
            number::write(text, run.len() as u64);
            for &Vote { chunk, .. } in run {
                loaded[slot(chunk)] = Some(Loaded { chunk, position: position + bytes });
                (next_chunk, bytes) = (chunk + 1, bytes + CHUNK_BYTES);
            }
        }
        // So loads take the layers at most twice as long as the changes, and a quarter as long as all the bytes would.
        self.credit_bytes = (self.credit_bytes - bytes + 2 * text_bytes + len as u64 / 4).min(self.reach_bytes);
        Ok(())
    }

    fn gather(&mut self, block: &Aligned<'_>, has_edits: bool) -> Result<()> {
        let (votes, most) = (&mut self.votes, Aligner::most_items(block.new.len()));
        votes.clear();
        let mut vote = |offsets: Range<u64>, worth: usize| {
            for chunk in (offsets.start / CHUNK_BYTES..offsets.end.div_ceil(CHUNK_BYTES)).take(most - votes.len()) {
                memory::grow(votes, votes.len() + 1, Growth::DoubleUpTo(most))?;
                votes.push(Vote { chunk, worth: worth.min(CHUNK_BYTES as usize) as u32 });
            }
            Ok(())
        };
        let (Range { start: mut at, end }, mut hints, mut last_end) = (block.indices.clone(), block.hints, None::<u64>);
        for copy in block.copies.iter().map(Some).chain([None]) {
            let until = copy.map_or(end, |copy| copy.start.clamp(at, end));
            hints = &hints[hints.partition_point(|hint| (hint.at as usize) < at)..];
            for hint in hints.iter().take_while(|hint| (hint.at as usize) < until) {
                vote(hint.offset..hint.offset + 1, hint.worth as usize)?;
            }
            let Some(copy) = copy.filter(|_| until < end) else { break };
            let (inserted, source) = (until - at, offsets(until..copy.end.min(end), copy.shift));
            if !has_edits {
                // The layers must find it again.
                vote(source.clone(), 4 * (copy.end - until))?;
            }
            // An insertion has replaced what lies between the copies on its two sides, if those are near each other.
            if let Some(before) = last_end.replace(source.end)
                && before.abs_diff(source.start) <= 4 * inserted as u64 + CHUNK_BYTES
            {
                vote(before.min(source.start).saturating_sub(1)..before.max(source.start), inserted)?;
            }
            at = copy.end.min(end);
        }
        Ok(())
    }
}

/// Where the reading of a list of loads stands.
#[derive(Clone, Default)]
pub struct LoadReader {
    read_bytes: usize,
    /// What is left of the present run.
    chunks: Range<u64>,
}

impl LoadReader {
    /// The offsets of the next chunk that `text` loads of a base of `size` bytes, if there is one.
    pub fn next(&mut self, text: &[u8], size: u64) -> Result<Option<Range<u64>>, BlockError> {
        while self.chunks.is_empty() && self.read_bytes < text.len() {
            let mut rest = &text[self.read_bytes..];
            let start = self.chunks.end.saturating_add(number::read(&mut rest)?);
            self.chunks = start..start.saturating_add(number::read(&mut rest)?);
            self.read_bytes = text.len() - rest.len();
            if self.chunks.end > size.div_ceil(CHUNK_BYTES) {
                return Err(OUTSIDE);
            }
        }
        Ok(self.chunks.next().map(|chunk| chunk * CHUNK_BYTES..size.min((chunk + 1) * CHUNK_BYTES)))
    }
}
