//! Choosing which chunks of the base are loaded into the window before a block, and reading such a list.
//!
//! Loads let the match finders see the parts of the base that a block's inserted bytes resemble. A chunk gets a vote from each
//! hint that points into it, and from each insertion that replaces a part of it. The chunks with the most votes are loaded,
//! unless they are still within reach from an earlier load.
//!
//! Indexing a loaded byte takes about as long as indexing a new one. So loads are paid for from a credit, which each block
//! tops up in proportion to its size. The credit also keeps the encoder within the format's limit on loads.

use alloc::vec::Vec;
use core::cmp::Reverse;
use core::ops::Range;

use super::alignment::{Aligned, Alignment, offsets};
use super::edits::OUTSIDE;
use super::number;
use crate::coding::BlockError;
use crate::error::Result;
use crate::memory::{self, Growth};
use crate::text::Position;

/// Loads name whole chunks of this size, which fits the smallest block limit.
pub const CHUNK_BYTES: u64 = 4 << 10;
/// The longest list of loads. Every frame allows a block of this size, and no limit of a decoder refuses one.
const MAX_TEXT_BYTES: usize = 4 << 10;
/// About the cost of naming a chunk, in the aligner's scores.
const MIN_WORTH: u32 = 64;
/// A block's loads are at most this many times as long as its text. A decoder's size limit relies on this bound.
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
    is_required: bool,
}

pub struct LoadChooser {
    /// How far back the match finders find short matches.
    reach_bytes: u64,
    /// How much more may be loaded.
    credit_bytes: u64,
    /// The chunks loaded so far, in a direct-mapped table.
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
            + Alignment::max_items(span_bytes) * size_of::<Vote>()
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

    /// Writes the list of loads for `block`, which would start at `position` of the frame's text.
    ///
    /// `edit_bytes` is the length of the block's text if it is a block of edits.
    pub fn choose(&mut self, block: &Aligned<'_>, edit_bytes: Option<usize>, position: Position) -> Result<()> {
        let (len, slot_count) = (block.indices.len(), Self::slot_count(self.reach_bytes));
        let (text_bytes, slot) = (edit_bytes.unwrap_or(len) as u64, |chunk: u64| (chunk % slot_count as u64) as usize);
        memory::lengthen(&mut self.loaded, slot_count, Growth::Exact, None)?;
        self.gather(block, edit_bytes.is_some())?;

        let Self { votes, loaded, text, .. } = self;
        votes.sort_unstable_by_key(|vote| vote.chunk);
        votes.dedup_by(|later, first| {
            first.worth = first.worth.saturating_add(if later.chunk == first.chunk { later.worth } else { 0 });
            first.is_required |= later.is_required && later.chunk == first.chunk;
            later.chunk == first.chunk
        });
        let worth: u64 = votes.iter().map(|vote| u64::from(vote.worth)).sum();
        let is_required = votes.iter().any(|vote| vote.is_required);
        // Whether a chunk will still be within reach at the end of the block, after `load_bytes` more are loaded.
        let stays = |vote: &Vote, load_bytes: u64| {
            let oldest = (position + load_bytes + text_bytes).saturating_sub(self.reach_bytes);
            loaded[slot(vote.chunk)].is_some_and(|it| it.chunk == vote.chunk && it.position >= oldest)
        };
        votes.retain(|vote| vote.worth >= MIN_WORTH);
        // New loads push earlier ones out of reach. If any of those is required, reloading it would push out the next.
        let missing_bytes = votes.iter().filter(|vote| !stays(vote, 0)).count() as u64 * CHUNK_BYTES;
        let reloads_all = votes.iter().any(|vote| vote.is_required && stays(vote, 0) && !stays(vote, missing_bytes));
        votes.retain(|vote| reloads_all || !stays(vote, 0));
        // Loads shift positions in the text away from those in the file, which costs filtered code a few percent.
        if edit_bytes.is_none() && !is_required && worth < len as u64 / 8 {
            votes.clear();
        }
        votes.sort_unstable_by_key(|vote| (Reverse((vote.is_required, vote.worth)), vote.chunk));
        let room_bytes = if is_required { self.reach_bytes.saturating_sub(text_bytes) } else { 0 };
        let allowed = self.credit_bytes.min(room_bytes.max(self.reach_bytes / 2)).min(text_bytes * LOADS_PER_TEXT_BYTE);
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
        // Ordinary loads then take at most twice as long to index as the changes, plus a quarter of the time for all the bytes.
        let earned = text_bytes * if is_required { 8 } else { 2 } + len as u64 / 4;
        self.credit_bytes = (self.credit_bytes - bytes + earned).min(self.reach_bytes);
        Ok(())
    }

    /// Collects the votes of `block`, in no order.
    fn gather(&mut self, block: &Aligned<'_>, has_edits: bool) -> Result<()> {
        let (votes, most) = (&mut self.votes, Alignment::max_items(block.new.len()));
        votes.clear();
        let mut vote = |offsets: Range<u64>, worth: usize, is_required: bool| {
            for chunk in (offsets.start / CHUNK_BYTES..offsets.end.div_ceil(CHUNK_BYTES)).take(most - votes.len()) {
                memory::grow(votes, votes.len() + 1, Growth::DoubleUpTo(most))?;
                votes.push(Vote { chunk, worth: worth.min(CHUNK_BYTES as usize) as u32, is_required });
            }
            Ok(())
        };
        let (Range { start: mut at, end }, mut hints, mut last_end) = (block.indices.clone(), block.hints, None::<u64>);
        for copy in block.copies.iter().map(Some).chain([None]) {
            let until = copy.map_or(end, |copy| copy.start.clamp(at, end));
            hints = &hints[hints.partition_point(|hint| (hint.at as usize) < at)..];
            for hint in hints.iter().take_while(|hint| (hint.at as usize) < until) {
                vote(hint.offset..hint.offset + 1, hint.worth.into(), hint.is_required)?;
            }
            let Some(copy) = copy.filter(|_| until < end) else { break };
            let (inserted, source) = (until - at, offsets(until..copy.end.min(end), copy.shift));
            if !has_edits {
                // A block of bytes has no copies, so the match finders must find this one.
                vote(source.clone(), 4 * (copy.end - until), false)?;
            }
            // If the sources of two consecutive copies are close, the insertion between them replaced the bytes in between.
            if let Some(before) = last_end.replace(source.end)
                && before.abs_diff(source.start) <= 4 * inserted as u64 + CHUNK_BYTES
            {
                vote(before.min(source.start).saturating_sub(1)..before.max(source.start), inserted, false)?;
            }
            at = copy.end.min(end);
        }
        Ok(())
    }
}

/// The state of reading a list of loads.
#[derive(Clone, Default)]
pub struct LoadReader {
    read_bytes: usize,
    /// The chunks that remain of the current run.
    chunks: Range<u64>,
}

impl LoadReader {
    /// The offsets of the next chunk in the list `text`, for a base of `size` bytes, or `None` at the end.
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
