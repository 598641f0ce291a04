//! Reads ahead, so that parts can be decoded on other threads.
//!
//! The caller's core still reads every header and the index, but skips over the blocks. All the blocks of one part go to
//! one thread, which has a core of its own. Their output is released in order. Whatever the caller's core finds further on,
//! even a fault, is held back until everything before it has been released.

use std::collections::VecDeque;

use super::pool::{Assignment, ThreadPool, Worker};
use crate::Options;
use crate::decode::{BlockDecoder, DecodeStatus, FrameDecoder, Gathered, WholeBlock};
use crate::error::{Cause, Error, Result};
use crate::frame::{BlockStart, FrameHeader};
use crate::io::parallel::ParallelDecoder;
use crate::memory::{self, Growth};
use crate::sync::thread_count;

#[derive(Default)]
struct ReadAhead {
    options: Options,
    /// The threads, and the header of part 0 of the frames that they were sized for.
    pool: Option<(ThreadPool<PartDecoder>, FrameHeader)>,
    /// Whether a thread has the part that is being read.
    in_part: bool,
    /// The offsets of the parts that are on threads.
    part_offsets: VecDeque<u64>,
    /// How many of the blocks on threads ended with a flush. Their writer may now be waiting for an answer.
    flush_count: usize,
    /// Whether a gathered block is waiting for a thread, or for room in the queue.
    is_stalled: bool,
    /// What stopped the reading: an error, or something that the caller's core must decode itself. It is dealt with once
    /// the threads have caught up.
    stop: Option<Result<Gathered>>,
}

struct Job {
    /// Set in a part's first job, to the part's header and offset.
    starts_part: Option<(FrameHeader, u64)>,
    block: Vec<u8>,
}

struct Reply {
    output: Vec<u8>,
    start: BlockStart,
    /// How much of a patch's base the block loaded.
    loaded_bytes: u64,
}

/// The result of offering a block to the threads.
enum Handover {
    Taken,
    /// The block must wait for room in the queue.
    NeedsRoom,
    NeedsThread,
    /// The caller's core must decode the block.
    Declined,
}

/// How the read-ahead limit is divided up for a frame.
#[derive(Default)]
struct Allowance {
    thread_count: usize,
    /// The share for queued blocks, before and after they are decoded.
    held_bytes: u64,
    total_bytes: u64,
}

impl Allowance {
    /// As many threads as have room for a decoder and a part each, or `None` if that is fewer than two.
    fn of(options: &Options, header: FrameHeader) -> Option<Self> {
        let (limit, block_bytes) = (options.read_ahead_limit(), header.decoded_block_bytes() as u64);
        let decoder_bytes = BlockDecoder::memory(header) + block_bytes;
        let part_bytes = header.part?.part_bytes + 2 * block_bytes;
        let count = (limit / (decoder_bytes + part_bytes)).min(thread_count(options.threads) as u64);
        let held_bytes = (limit - count * decoder_bytes).min((count * part_bytes).saturating_mul(2));
        let total_bytes = held_bytes + count * decoder_bytes;
        (count > 1).then_some(Self { thread_count: count as usize, held_bytes, total_bytes })
    }
}

/// Returns `None` if the options allow no threads.
pub(crate) fn parallel_decoder(options: &Options) -> Option<Box<dyn ParallelDecoder>> {
    (options.threads != 1).then(|| Box::new(ReadAhead { options: options.clone(), ..ReadAhead::default() }) as _)
}

/// The most heap that a decoder's threads take for a frame with `header`.
pub(crate) fn read_ahead_memory(options: &Options, header: FrameHeader) -> u64 {
    Allowance::of(options, header).map_or(0, |allowance| allowance.total_bytes)
}

/// Whether the writer flushed after this block, and so may send nothing more for a long time.
fn is_flush(start: BlockStart) -> bool {
    matches!(start, BlockStart::Data(header) if header.ends_message || header.payload_bytes == 0)
}

impl ParallelDecoder for ReadAhead {
    fn step(&mut self, core: &mut FrameDecoder, input: &mut &[u8]) -> Result<DecodeStatus> {
        if let Some(status) = core.waiting_status() {
            return Ok(status);
        }
        // A caller that gave input may have more, which would keep the threads busy. Otherwise this call waits for them.
        let may_return_early = !input.is_empty();
        loop {
            let wants_thread = self.read(core, input);
            let Some((pool, first_header)) = self.pool.as_mut().filter(|(pool, _)| !pool.is_idle()) else {
                return match self.stop.take() {
                    Some(gathered) => gathered.and_then(|gathered| core.decode_gathered(gathered, None)),
                    None => Ok(DecodeStatus::NeedsInput),
                }
                .map_err(|error| core.with_later_frame(error, input));
            };
            if let Some(reply) = pool.take() {
                let next_part = || self.part_offsets.get(1).copied();
                let Reply { output, start, loaded_bytes } = reply.map_err(|error| error.with_later_frame(next_part))?;
                self.flush_count -= usize::from(is_flush(start));
                let BlockStart::Data(header) = start else {
                    self.part_offsets.pop_front();
                    return Ok(DecodeStatus::Output);
                };
                if loaded_bytes > 0 {
                    core.accept_loads(loaded_bytes, *first_header)?;
                }
                return core.accept_output(output, header.ends_message);
            }
            if may_return_early && !self.is_stalled && self.stop.is_none() {
                return Ok(DecodeStatus::Paused);
            }
            pool.wait(wants_thread);
        }
    }

    fn has_open_part(&self) -> bool {
        self.in_part
    }

    fn has_backlog(&self) -> bool {
        self.is_stalled || self.stop.is_some() || self.pool.as_ref().is_some_and(|(pool, _)| !pool.is_idle())
    }

    fn is_urgent(&self) -> bool {
        self.is_stalled || self.stop.is_some() || self.flush_count > 0
    }

    fn shrink(&mut self) {
        if !self.has_backlog() && !self.in_part {
            self.pool = None;
        }
        self.pool.iter_mut().for_each(|(pool, _)| pool.shrink());
    }

    fn reset(&mut self) {
        self.part_offsets.clear();
        (self.pool, self.in_part, self.flush_count, self.is_stalled, self.stop) = (None, false, 0, false, None);
    }
}

impl ReadAhead {
    /// Hands blocks to the threads for as long as it can. Returns whether the next block is waiting for a thread.
    fn read(&mut self, core: &mut FrameDecoder, input: &mut &[u8]) -> bool {
        self.is_stalled = false;
        while self.stop.is_none()
            && let Some(gathered) = core.gather(input).transpose()
        {
            let Ok(Gathered::Block(block)) = gathered else {
                self.stop = Some(gathered);
                break;
            };
            match self.offer(core, block) {
                Ok(Handover::Taken) => {}
                Ok(later @ (Handover::NeedsRoom | Handover::NeedsThread)) => {
                    self.is_stalled = true;
                    return matches!(later, Handover::NeedsThread);
                }
                Ok(Handover::Declined) => self.stop = Some(gathered),
                Err(error) => self.stop = Some(Err(error)),
            }
        }
        false
    }

    fn offer(&mut self, core: &mut FrameDecoder, block: WholeBlock) -> Result<Handover> {
        let (header, start) = (block.frame.header, block.start);
        let held_bytes = core.gathered_capacity() as u64 + header.part_bytes().min(header.decoded_block_bytes() as u64);
        let mut starts_part = None;
        if self.pool.as_ref().is_some_and(|(pool, _)| !pool.has_room(held_bytes)) {
            return Ok(Handover::NeedsRoom);
        } else if !self.in_part {
            // A frame whose first block ends with a flush is either short or live, and a thread would only delay it.
            let is_short = header.part_number() == 0 && (is_flush(start) || start.payload_bytes() == 0);
            let Some(part_offset) = core.part_to_hand_over().filter(|_| !is_short) else {
                // The caller's core is about to need the memory that the threads had.
                self.shrink();
                return Ok(Handover::Declined);
            };
            match self.assign(header.of_part(0)) {
                Assignment::Made => {}
                Assignment::AllBusy => return Ok(Handover::NeedsThread),
                Assignment::NoThreads => return Ok(Handover::Declined),
            }
            self.part_offsets.push_back(part_offset);
            starts_part = Some((header, part_offset));
        }
        let Some((pool, _)) = &mut self.pool else { return Ok(Handover::Declined) };
        pool.send(Job { starts_part, block: core.hand_over(block)? }, held_bytes);
        self.in_part = matches!(start, BlockStart::Data(_));
        self.flush_count += usize::from(is_flush(start));
        Ok(Handover::Taken)
    }

    /// Finds a thread for a part of the frame that starts with `first_header`.
    fn assign(&mut self, first_header: FrameHeader) -> Assignment {
        let options = &self.options;
        let (pool, _) = match &mut self.pool {
            Some(known) if known.1 == first_header => known,
            other => {
                let allowance = Allowance::of(options, first_header).unwrap_or_default();
                other.insert((ThreadPool::new(allowance.thread_count, allowance.held_bytes), first_header))
            }
        };
        // The caller's decoder has applied the real limit. A thread's allowance has no room for a larger cache of a base.
        let limit = BlockDecoder::window_needed(first_header);
        pool.assign(|| PartDecoder(FrameDecoder::with_options(&options.clone().with_window_limit(limit))))
    }
}

struct PartDecoder(FrameDecoder);

impl Worker for PartDecoder {
    type Job = Job;
    type Reply = Reply;

    fn work(&mut self, job: Job, _: usize) -> Result<Reply> {
        let core = &mut self.0;
        if let Some((header, offset)) = job.starts_part {
            core.reset();
            core.resume_at_any_part(offset);
            core.guarded(|core| core.step(&mut &header.to_bytes().0[..]))?;
        }
        core.guarded(|core| {
            let Some(Gathered::Block(block)) = core.gather(&mut &job.block[..])? else {
                return Err(Error::of(Cause::Worker));
            };
            let loaded_before = core.loaded_bytes();
            while core.decode_gathered(Gathered::Block(block), None)? == DecodeStatus::Paused {}
            let mut output = Vec::new();
            memory::append(&mut output, core.output(), Growth::Exact)?;
            core.consume(usize::MAX);
            Ok(Reply { output, start: block.start, loaded_bytes: core.loaded_bytes() - loaded_before })
        })
    }
}
