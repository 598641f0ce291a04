//! Going on after a cut or damage, from the next frame that verifies.
//!
//! A block that was cut claims bytes of the frames that were appended after it, so the search for the next frame goes
//! back over the block that failed. All input since the last verified block is held for that.
//!
//! Crafted input can hold a frame header every few bytes, each with a block that claims half a megabyte. To keep the time
//! linear, going back has an allowance. Once that is spent, a frame is read only up to the next header among the held
//! bytes, so that no two tries overlap. That costs nothing but a frame stored inside such a block.
//!
//! A few bytes can also decode to a whole block before they fail, with no output for a size limit to count. So work done
//! in vain has an allowance too. Past it, a block is given up once it has taken far more work than its size suggests.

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

/// The bytes that may be read again: this many, and [`REREAD_FACTOR`] for each byte of input.
const REREAD_BYTES: u64 = 4 << 20;
const REREAD_FACTOR: u64 = 4;
/// The same for work on blocks that fail, in the units of a work limit.
const VAIN_WORK: u64 = 64 << 20;
const VAIN_FACTOR: u64 = 256;
/// Once that is spent, a block's work is looked at this often.
const STEP_WORK: usize = 1 << 10;

/// It drives a *strict* decoder, which stops at the first fault. All positions are offsets in the compressed input.
#[derive(Default)]
pub(super) struct Salvage {
    /// The input from `held_from`, which is not after `retry_from`, to the last byte taken.
    held: Vec<u8>,
    held_from: u64,
    /// The next byte to decode or to search.
    next: u64,
    frame_start: u64,
    /// The end of the last block that verified.
    verified_to: u64,
    /// Where the search starts if the block being read fails.
    retry_from: u64,
    /// The header that this frame may not run into, when the allowance is spent.
    fence: Option<u64>,
    reread_bytes: u64,
    /// The work on the block being read, and on all that failed.
    block_work: u64,
    vain_work: u64,
    searching: bool,
    input_ended: bool,
    /// The gap whose end is not yet known.
    open_gap: Option<Gap>,
    gaps: Vec<Gap>,
    /// It has seen the open gap up to `skipped_to`.
    loss: Loss,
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
        self.loss.reset();
        (self.reread_bytes, self.block_work, self.vain_work) = (0, 0, 0);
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

    /// Whether all that was taken is either with the strict decoder or in a gap that has ended.
    pub fn is_settled(&self) -> bool {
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
                // A block that was cut inside its checksum can be completed, by chance, by the next frame's first byte.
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
                self.vain_work += mem::take(&mut self.block_work);
                (self.searching, self.next) = (true, self.retry_from);
                Ok(DecodeStatus::Paused)
            }
            Err(refusal) => self.close_gap(self.frame_start, Place::of(strict)).and(Err(refusal)),
        }
    }

    /// Gives the strict decoder the held bytes that it has not seen, or else new ones.
    fn feed(&mut self, strict: &mut FrameDecoder, input: &mut &[u8]) -> Result<DecodeStatus> {
        let (backlog, is_new) = (self.backlog(), self.backlog().is_empty());
        let offered = match self.fence {
            _ if is_new => *input,
            Some(fence) => &backlog[..(fence - self.next) as usize],
            None => backlog,
        };
        let is_spent = self.vain_work > self.next.saturating_mul(VAIN_FACTOR).saturating_add(VAIN_WORK);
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
            DecodeStatus::Paused if is_spent && self.block_work > (self.next - self.retry_from) * VAIN_FACTOR => {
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
        let skipped = Found::first_in(backlog).index();
        self.open_gap.iter_mut().for_each(|gap| gap.note_skipped(backlog, skipped, self.next));
        self.next += skipped as u64;
        self.loss
            .skip(&self.held[(self.skipped_to - self.held_from) as usize..(self.next - self.held_from) as usize])?;
        self.release(self.next);
        if self.backlog().is_empty() {
            let skipped = Found::first_in(input).index();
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

    /// Ends any gap at `end`, after which decoding has come to `place`.
    fn close_gap(&mut self, end: u64, place: Place) -> Result<()> {
        if let Some(gap) = self.open_gap.take() {
            let count = self.gaps.len() + 1;
            memory::grow(&mut self.gaps, count, Growth::Double)?;
            self.gaps.push(Gap { start: gap.start.min(end), end, lost_bytes: self.loss.take(place), ..gap });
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

    fn backlog(&self) -> &[u8] {
        &self.held[(self.next - self.held_from) as usize..]
    }

    /// Lets go of the bytes before `offset`, once they outnumber those that would have to move.
    fn release(&mut self, offset: u64) {
        let count = (offset - self.held_from) as usize;
        if count >= self.held.len() - count {
            self.held.drain(..count);
            self.held_from = offset;
        }
    }
}
