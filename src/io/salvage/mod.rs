//! Salvage: continuing after truncation or damage, from the next frame or part that verifies.
//!
//! Salvage drives an ordinary *strict* decoder. When that fails, salvage opens a gap, searches for the next valid frame
//! header, and restarts the decoder there. The gap ends once a block verifies again.
//!
//! The search cannot start where the decoder stopped. Say that a writer was killed 100 bytes into a block of 3,000, and
//! the next run appended its own frames. The decoder takes 2,900 bytes of those frames for the rest of the block before
//! the checksum fails. So salvage holds all input since the last verified block, and searches that first.
//!
//! Two allowances keep the time linear in the input:
//!
//! - Crafted input can have a frame header every few bytes, each with a block that claims half a megabyte. So the bytes
//!   that are read again are limited. Beyond that limit, a frame is read only up to the next header among the held
//!   bytes, so that no two attempts overlap. That loses only a frame that has another stored inside one of its blocks.
//! - A few bytes can decode to a whole block before they fail, with no output for a size limit to count. So the work
//!   wasted on blocks that fail is limited too. Beyond that limit, a block is abandoned once it has taken far more work
//!   than its size suggests.

mod gap;
mod loss;

use alloc::vec::Vec;
use core::mem;

pub use self::gap::Gap;
use self::loss::{Loss, Place};
use crate::decode::{DecodeStatus, FrameDecoder};
use crate::error::{Error, Result};
use crate::frame::{CHECKSUM_BYTES, Found};
use crate::memory::{self, Growth};

/// The allowance for bytes that are read again: this many, plus [`REREAD_FACTOR`] for each byte of input. This allowance
/// and the next are guesses, meant to be out of the reach of accidental damage.
const REREAD_BYTES: u64 = 4 << 20;
const REREAD_FACTOR: u64 = 4;
/// The allowance for work on blocks that fail, in the units of a work limit: this much, plus [`WASTE_FACTOR`] for each
/// byte of input.
const WASTE_WORK: u64 = 64 << 20;
const WASTE_FACTOR: u64 = 256;
/// Once that allowance is spent, the decoder pauses after this much work, so that a block can be abandoned.
const STEP_WORK: usize = 1 << 10;

/// The state of salvage. All positions are offsets in the compressed input.
#[derive(Default)]
pub(super) struct Salvage {
    /// The input from `held_from` up to the last byte taken. It always reaches back to `retry_from`.
    held: Vec<u8>,
    held_from: u64,
    /// The next byte to decode or to search.
    next: u64,
    /// Where the strict decoder's current frame starts, or the part at which it was restarted.
    frame_start: u64,
    /// The end of the last block that verified.
    verified_to: u64,
    /// Where the search starts if the block being read fails.
    retry_from: u64,
    /// The next frame header, which this frame may not run into. It is set only once the allowance for rereading is spent.
    fence: Option<u64>,
    reread_bytes: u64,
    /// The work on the block being read, and on all the blocks that failed.
    block_work: u64,
    wasted_work: u64,
    searching: bool,
    input_ended: bool,
    /// The gap whose end is not yet known.
    open_gap: Option<Gap>,
    gaps: Vec<Gap>,
    loss: Loss,
    /// How far `loss` has been shown the bytes of the open gap.
    skipped_to: u64,
}

impl Salvage {
    pub fn starting_at(offset: u64) -> Self {
        let mut salvage = Self::default();
        salvage.restart_at(offset);
        salvage
    }

    pub fn reset(&mut self) {
        self.restart_at(0);
        self.gaps.clear();
        self.loss = Loss::default();
        (self.reread_bytes, self.block_work, self.wasted_work) = (0, 0, 0);
        (self.input_ended, self.open_gap) = (false, None);
    }

    pub fn total_in(&self) -> u64 {
        self.held_from + self.held.len() as u64
    }

    pub fn end_input(&mut self) {
        self.input_ended = true;
    }

    pub fn take_gaps(&mut self) -> Vec<Gap> {
        mem::take(&mut self.gaps)
    }

    /// Whether every byte taken has either gone to the strict decoder, or lies in a gap that has ended.
    pub fn is_caught_up(&self) -> bool {
        self.open_gap.is_none() && self.backlog().is_empty()
    }

    pub fn step(&mut self, strict: &mut FrameDecoder, input: &mut &[u8]) -> Result<DecodeStatus> {
        if self.searching {
            if !self.search(input)? {
                if mem::take(&mut self.input_ended) {
                    self.close_gap(self.next, Place::BetweenFrames)?;
                    self.restart_at(self.next);
                    strict.resume_at_any_part(self.next);
                }
                return Ok(DecodeStatus::NeedsInput);
            }
            (self.searching, self.retry_from) = (false, self.next + 1);
            self.start_frame();
            strict.resume_at_any_part(self.next);
        }
        match self.feed(strict, input) {
            Ok(status @ (DecodeStatus::NeedsInput | DecodeStatus::Paused)) => Ok(status),
            Ok(status) => {
                self.close_gap(self.frame_start, Place::of(strict))?;
                // A block that is truncated inside its checksum can be completed, by chance, by the first bytes of the
                // next frame. So a later search must include the checksum.
                self.retry_from = self.retry_from.max(self.next.saturating_sub(CHECKSUM_BYTES as u64));
                (self.verified_to, self.block_work) = (self.next, 0);
                self.release(self.retry_from);
                if status == DecodeStatus::FrameEnd {
                    self.start_frame();
                }
                Ok(status)
            }
            Err(cause) if cause.is_in_stream() => {
                let (start, decoded_offset) = (self.verified_to, strict.total_out());
                let gap = self.open_gap.get_or_insert_with(|| {
                    self.skipped_to = self.retry_from;
                    Gap { start, end: start, decoded_offset, lost_bytes: None, cause: cause.clone(), unsupported: None }
                });
                gap.note(cause);
                self.reread_bytes += self.next - self.retry_from;
                self.wasted_work += mem::take(&mut self.block_work);
                (self.searching, self.next) = (true, self.retry_from);
                Ok(DecodeStatus::Paused)
            }
            Err(refusal) => self.close_gap(self.frame_start, Place::of(strict)).and(Err(refusal)),
        }
    }

    /// Gives the strict decoder the backlog, or new input if there is no backlog.
    fn feed(&mut self, strict: &mut FrameDecoder, input: &mut &[u8]) -> Result<DecodeStatus> {
        let (backlog, is_new) = (self.backlog(), self.backlog().is_empty());
        let offered = match self.fence {
            _ if is_new => *input,
            Some(fence) => &backlog[..(fence - self.next) as usize],
            None => backlog,
        };
        let is_spent = self.wasted_work > self.next.saturating_mul(WASTE_FACTOR).saturating_add(WASTE_WORK);
        let mut rest = offered;
        let (status, work) = strict.metered_step(&mut rest, if is_spent { STEP_WORK } else { usize::MAX });
        let count = offered.len() - rest.len();
        if is_new {
            memory::append(&mut self.held, &input[..count], Growth::Double)?;
            *input = &input[count..];
        }
        self.next += count as u64;
        self.block_work += work as u64;
        match status? {
            DecodeStatus::Paused if is_spent && self.block_work > (self.next - self.retry_from) * WASTE_FACTOR => {
                Err(Error::corrupt(self.verified_to, "the block takes too much work, after so many that failed"))
            }
            DecodeStatus::NeedsInput if self.fence == Some(self.next) => Err(Error::truncated(self.next)),
            DecodeStatus::NeedsInput if !input.is_empty() => Ok(DecodeStatus::Paused),
            DecodeStatus::NeedsInput if self.input_ended => strict.check_end().map(|()| DecodeStatus::NeedsInput),
            status => Ok(status),
        }
    }

    /// Moves to the next byte at which a frame may start, and returns whether there is one yet.
    fn search(&mut self, input: &mut &[u8]) -> Result<bool> {
        let backlog = &self.held[(self.next - self.held_from) as usize..];
        let skipped = Found::first_in(backlog).index;
        self.open_gap.iter_mut().for_each(|gap| gap.note_skipped(backlog, skipped, self.next));
        self.next += skipped as u64;
        self.loss
            .skip(&self.held[(self.skipped_to - self.held_from) as usize..(self.next - self.held_from) as usize])?;
        self.release(self.next);
        if self.backlog().is_empty() {
            let skipped = Found::first_in(input).index;
            self.open_gap.iter_mut().for_each(|gap| gap.note_skipped(input, skipped, self.next));
            self.loss.skip(&input[..skipped])?;
            *input = &input[skipped..];
            self.next += skipped as u64;
            self.held_from = self.next;
        }
        self.skipped_to = self.next;
        Ok(!self.backlog().is_empty() || !input.is_empty())
    }

    fn start_frame(&mut self) {
        let is_spent = self.reread_bytes > self.next.saturating_mul(REREAD_FACTOR).saturating_add(REREAD_BYTES);
        let later = self.backlog().get(1..).filter(|_| is_spent).and_then(|rest| Found::first_in(rest).header());
        (self.frame_start, self.fence) = (self.next, later.map(|index| self.next + 1 + index as u64));
    }

    /// Ends the open gap, if there is one, at `end`. The strict decoder has just verified something, and is at `place`.
    fn close_gap(&mut self, end: u64, place: Place) -> Result<()> {
        if let Some(gap) = self.open_gap.take() {
            let gap = Gap { start: gap.start.min(end), end, lost_bytes: self.loss.take(place), ..gap };
            memory::push(&mut self.gaps, gap)?;
        }
        self.loss.verified = place;
        Ok(())
    }

    /// Expects a frame at `offset`, with nothing held.
    fn restart_at(&mut self, offset: u64) {
        self.held.clear();
        (self.held_from, self.next, self.frame_start) = (offset, offset, offset);
        (self.verified_to, self.retry_from, self.fence, self.searching) = (offset, offset, None, false);
    }

    /// The held bytes that have not been decoded or searched since the last restart.
    fn backlog(&self) -> &[u8] {
        &self.held[(self.next - self.held_from) as usize..]
    }

    /// Drops the held bytes before `offset`, but only once they outnumber the bytes that would have to move.
    fn release(&mut self, offset: u64) {
        let count = (offset - self.held_from) as usize;
        if count >= self.held.len() - count {
            self.held.drain(..count);
            self.held_from = offset;
        }
    }
}
