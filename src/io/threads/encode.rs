//! Encodes parts on other threads.
//!
//! Each thread has a core of its own, and makes the calls that the caller's core would have made for that part: the same
//! input, the same flush steps and the same shrinks, in the same order. So the output cannot depend on the number of
//! threads or on their timing.

use std::mem;

use super::pool::{Assignment, JOB_OVERHEAD_BYTES, ThreadPool, Worker};
use crate::Options;
use crate::encode::{EncodeStatus, Flush, FlushStep, FrameEncoder, Plan};
use crate::error::Result;
use crate::frame::EndedPart;
use crate::io::parallel::ParallelEncoder;
use crate::memory::{self, Growth};
use crate::sync::thread_count;

/// The most input in one job. It is the size of the largest block.
const CHUNK_BYTES: usize = 256 << 10;

struct PartSplitter {
    options: Options,
    thread_count: usize,
    part_bytes: u64,
    pool: Option<ThreadPool<PartEncoder>>,
    /// Whether the threads have the open frame.
    in_frame: bool,
    part: OpenPart,
    /// Input that is not in a job yet.
    chunk: Vec<u8>,
    shrink: Shrink,
}

/// The part that receives the next input.
#[derive(Default)]
struct OpenPart {
    number: u64,
    taken_bytes: u64,
    has_thread: bool,
    has_job: bool,
}

/// A shrink changes the bytes that follow it, so the part's thread must shrink at the same place in the input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shrink {
    None,
    /// A shrink is waiting for a thread or for room in the queue, and nothing may overtake it.
    Due,
    /// The last job ended with a shrink, and no input has come since.
    Sent,
}

struct Job {
    /// Set in a part's first job, to the part's number.
    starts_part: Option<u64>,
    input: Vec<u8>,
    then: Then,
}

/// What a thread does after it has taken a job's input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Then {
    Nothing,
    Shrink,
    Flush(FlushStep),
    /// End the part, which is full. Another part follows.
    EndPart,
}

struct Reply {
    output: Vec<u8>,
    /// How much input the output holds.
    coded_bytes: u64,
    /// The part that the output ends, and whether it is the last of its frame.
    ended: Option<(EndedPart, bool)>,
}

/// Returns `None` unless the options have both parts and threads.
pub(crate) fn parallel_encoder(options: &Options) -> Option<Box<dyn ParallelEncoder>> {
    let (part_bytes, thread_count @ 2..) = (options.part_size()?, thread_count(options.threads)) else { return None };
    Some(Box::new(PartSplitter {
        options: options.clone(),
        thread_count,
        part_bytes,
        pool: None,
        in_frame: false,
        part: OpenPart::default(),
        chunk: Vec::new(),
        shrink: Shrink::None,
    }))
}

/// The most heap that an encoder and its threads take, if an encoder without threads takes `serial_bytes`.
pub(crate) fn encoder_memory(plan: &Plan, serial_bytes: u64) -> u64 {
    let (Some(part), count @ 2..) = (plan.header.part, thread_count(plan.parse.threads)) else { return serial_bytes };
    let buffers = 3 * (CHUNK_BYTES + plan.header.block_bytes()) as u64;
    (serial_bytes + buffers).saturating_mul(count as u64).saturating_add(max_held_bytes(count, part.part_bytes))
}

/// How much input and output may be queued: a part for each thread, plus half as much again, so that one slow part does
/// not leave the other threads idle.
fn max_held_bytes(thread_count: usize, part_bytes: u64) -> u64 {
    let part_count = (thread_count as u64).saturating_add(thread_count.div_ceil(2) as u64);
    part_count.saturating_mul(part_bytes + JOB_OVERHEAD_BYTES * part_bytes.div_ceil(CHUNK_BYTES as u64))
}

impl ParallelEncoder for PartSplitter {
    fn takes_over(&mut self, core: &FrameEncoder) -> bool {
        self.is_working() || core.can_hand_over() && self.assign() == Assignment::Made
    }

    fn encode(&mut self, core: &mut FrameEncoder, input: &[u8]) -> Result<(usize, EncodeStatus)> {
        if !core.output().is_empty() || input.is_empty() {
            return Ok((0, core.status(true)));
        } else if self.shrink == Shrink::Due && !self.send(Then::Shrink) {
            return Ok((0, self.wait(core)?));
        }
        let is_full = self.part.taken_bytes == self.part_bytes;
        if is_full || self.chunk.len() == CHUNK_BYTES {
            if !self.send(if is_full { Then::EndPart } else { Then::Nothing }) {
                return Ok((0, self.wait(core)?));
            }
            self.receive(core)?;
        }
        let room = ((CHUNK_BYTES - self.chunk.len()) as u64).min(self.part_bytes - self.part.taken_bytes) as usize;
        let (taken, ceiling) = (input.len().min(room), self.chunk.len() + room);
        memory::append(&mut self.chunk, &input[..taken], Growth::DoubleUpTo(ceiling))?;
        self.part.taken_bytes += taken as u64;
        (self.in_frame, self.shrink) = (true, Shrink::None);
        core.begin_message();
        core.note_input(taken);
        Ok((taken, core.status(taken == input.len())))
    }

    fn flush(&mut self, core: &mut FrameEncoder, flush: Flush) -> Result<EncodeStatus> {
        if !core.output().is_empty() {
            return Ok(EncodeStatus::Output);
        } else if self.shrink == Shrink::Due && !self.send(Then::Shrink) {
            return self.wait(core);
        }
        match core.next_step(flush) {
            Some(step) if self.send(Then::Flush(step)) => {
                core.note_step(step);
                self.in_frame = step != FlushStep::EndFrame;
                Ok(EncodeStatus::Paused)
            }
            Some(_) => self.wait(core),
            // Report `Done` from the call that takes the last reply. If that were left to the next call, a caller that
            // shrinks between calls would make another reply due each time, and the flush would never end.
            None => self.wait(core).map(|_| core.status(self.is_idle())),
        }
    }

    fn stop(&mut self) {
        (self.pool, self.part.has_thread) = (None, false);
    }

    /// Between frames this ends all threads. After a flush it keeps only the open part's thread, and shrinks its core.
    fn shrink(&mut self) {
        if !self.is_working() {
            self.stop();
            self.chunk = Vec::new();
        } else if self.in_frame {
            let was_idle = self.is_idle();
            self.pool.iter_mut().for_each(ThreadPool::shrink);
            if self.shrink != Shrink::Sent {
                self.shrink = Shrink::Due;
                if self.send(Then::Shrink) && was_idle {
                    self.pool.iter_mut().for_each(|pool| pool.wait(false));
                }
            }
        }
    }

    fn reset(&mut self) {
        if !self.is_idle() {
            self.stop();
        }
        self.chunk.clear();
        (self.in_frame, self.shrink, self.part) = (false, Shrink::None, OpenPart::default());
    }
}

impl PartSplitter {
    fn is_working(&self) -> bool {
        self.in_frame || !self.is_idle()
    }

    fn is_idle(&self) -> bool {
        self.pool.as_ref().is_none_or(ThreadPool::is_idle)
    }

    /// Finds a thread for the open part, unless it has one.
    fn assign(&mut self) -> Assignment {
        if self.part.has_thread {
            return Assignment::Made;
        }
        let (options, thread_count) = (&self.options, self.thread_count);
        let new_pool = || ThreadPool::new(thread_count, max_held_bytes(thread_count, self.part_bytes));
        let new_worker = || PartEncoder { core: FrameEncoder::with_options(options), thread_count };
        let assignment = self.pool.get_or_insert_with(new_pool).assign(new_worker);
        self.part.has_thread = assignment == Assignment::Made;
        assignment
    }

    /// Sends the chunk to the open part's thread. Returns false if there is no thread yet, or no room in the queue.
    fn send(&mut self, then: Then) -> bool {
        let (has_thread, held_bytes) = (self.assign() == Assignment::Made, self.chunk.capacity() as u64);
        let Some(pool) = self.pool.as_mut().filter(|pool| has_thread && pool.has_room(held_bytes)) else {
            return false;
        };
        let starts_part = (!mem::replace(&mut self.part.has_job, true)).then_some(self.part.number);
        pool.send(Job { starts_part, input: mem::take(&mut self.chunk), then }, held_bytes);
        self.shrink = if then == Then::Shrink { Shrink::Sent } else { Shrink::None };
        match then {
            Then::EndPart => self.part = OpenPart { number: self.part.number + 1, ..OpenPart::default() },
            Then::Flush(FlushStep::EndFrame) => self.part = OpenPart::default(),
            _ => {}
        }
        true
    }

    /// Blocks until a thread has replied, and passes on any output that is ready.
    fn wait(&mut self, core: &mut FrameEncoder) -> Result<EncodeStatus> {
        let wants_thread = self.in_frame && !self.part.has_thread;
        self.pool.iter_mut().for_each(|pool| pool.wait(wants_thread));
        self.receive(core)?;
        Ok(core.status(false))
    }

    /// Takes the replies that have arrived, in order, until one of them has output.
    fn receive(&mut self, core: &mut FrameEncoder) -> Result<()> {
        while core.output().is_empty()
            && let Some(reply) = self.pool.as_mut().and_then(ThreadPool::take)
        {
            let Reply { output, coded_bytes, ended } = reply?;
            core.accept_output(output, coded_bytes);
            ended.map_or(Ok(()), |(part, ends_frame)| core.accept_part(part, ends_frame))?;
        }
        Ok(())
    }
}

struct PartEncoder {
    core: FrameEncoder,
    thread_count: usize,
}

impl PartEncoder {
    /// Gives the core all of `input`, runs it until it is idle, and appends what it writes to `output`.
    fn run(&mut self, mut input: &[u8], output: &mut Vec<u8>) -> Result<()> {
        loop {
            let (taken, status) = self.core.encode(input)?;
            if status == EncodeStatus::Done {
                return Ok(());
            }
            input = &input[taken..];
            memory::append(output, self.core.output(), Growth::Exact)?;
            self.core.consume(usize::MAX);
        }
    }
}

impl Worker for PartEncoder {
    type Job = Job;
    type Reply = Reply;

    fn work(&mut self, job: Job, busy_count: usize) -> Result<Reply> {
        if let Some(number) = job.starts_part {
            self.core.start_part(number);
        }
        // Threads that have no part of their own help to build the layers of the index.
        self.core.set_index_threads(self.thread_count / busy_count);
        let (coded_before, mut output, mut ended) = (self.core.total_coded(), Vec::new(), None);
        self.run(&job.input, &mut output)?;
        match job.then {
            Then::Nothing => {}
            Then::Shrink => self.core.shrink(),
            // A thread writes only the end marker. The index needs every part, so the caller's core writes that.
            Then::EndPart | Then::Flush(FlushStep::EndFrame) => {
                self.core.perform(FlushStep::CloseBlock)?;
                self.run(&[], &mut output)?;
                ended = Some((self.core.end_part(false)?, job.then != Then::EndPart));
            }
            Then::Flush(step) => self.core.perform(step)?,
        }
        self.run(&[], &mut output)?;
        Ok(Reply { output, coded_bytes: self.core.total_coded() - coded_before, ended })
    }
}
