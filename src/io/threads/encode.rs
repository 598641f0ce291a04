//! Encoding parts on other threads.
//!
//! Each thread has an encoder of its own, and makes the calls that the caller's would have made for that part. So the
//! bytes cannot depend on the threads. The caller's encoder only cuts the input, joins the output and writes the index.

use std::mem;

use super::pool::{Assignment, ORDER_BYTES, ThreadPool, Worker};
use crate::Options;
use crate::encode::{EncodeStatus, Flush, FrameEncoder, FrameState, Plan};
use crate::error::Result;
use crate::frame::IndexEntry;
use crate::memory::{self, Growth};
use crate::sync::thread_count;

/// The most input in one order.
const CHUNK_BYTES: usize = 256 << 10;

pub(crate) struct Threads {
    options: Options,
    thread_count: usize,
    part_bytes: u64,
    pool: Option<ThreadPool<PartEncoder>>,
    /// Whether the pool has the open frame.
    in_frame: bool,
    /// The part being cut, how much input it has, and whether it has a thread and an order.
    part_number: u64,
    taken_bytes: u64,
    is_assigned: bool,
    is_started: bool,
    /// Input that is not yet in an order.
    chunk: Vec<u8>,
    shrink: Shrink,
}

/// A shrink changes the bytes after it, so the part's thread must make it at the same place in the input.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Shrink {
    None,
    /// It waits for a thread or for room, and nothing may overtake it.
    Due,
    /// Nothing has come since the last one.
    Ordered,
}

struct Order {
    /// The number of the part that this starts.
    starts: Option<u64>,
    bytes: Vec<u8>,
    then: Then,
}

#[derive(Clone, Copy)]
enum Then {
    Nothing,
    Shrink,
    FlushBlock,
    EndMessage,
    EndPart,
    EndFrame { ends_message: bool, continued: bool },
}

struct Reply {
    bytes: Vec<u8>,
    /// How much input those hold.
    coded_bytes: u64,
    end: Option<PartEnd>,
}

struct PartEnd {
    number: u64,
    entry: IndexEntry,
    /// The decoded size of the frame, if this is its last part.
    frame_bytes: Option<u64>,
}

/// The input and output that may wait: a part for each thread, and half as many again so that a slow one stalls no other.
fn max_held_bytes(thread_count: usize, part_bytes: u64) -> u64 {
    let part_count = (thread_count as u64).saturating_add(thread_count.div_ceil(2) as u64);
    part_count.saturating_mul(part_bytes + ORDER_BYTES * part_bytes.div_ceil(CHUNK_BYTES as u64))
}

/// The heap of a full encoder and its threads, given that of one that codes every part itself.
pub(crate) fn threaded_memory(plan: &Plan, each_bytes: u64) -> u64 {
    let (Some(part), count @ 2..) = (plan.header.part, thread_count(plan.parse.threads)) else { return each_bytes };
    let buffers = 3 * (CHUNK_BYTES + plan.header.block_bytes()) as u64;
    (each_bytes + buffers).saturating_mul(count as u64).saturating_add(max_held_bytes(count, part.part_bytes))
}

impl Threads {
    /// `None` unless the options have both parts and threads.
    pub fn new(options: &Options) -> Option<Box<Self>> {
        let (part_bytes, thread_count) = (options.part_size()?, thread_count(options.threads));
        (thread_count > 1).then(|| {
            Box::new(Self {
                options: options.clone(),
                thread_count,
                part_bytes,
                pool: None,
                in_frame: false,
                part_number: 0,
                taken_bytes: 0,
                is_assigned: false,
                is_started: false,
                chunk: Vec::new(),
                shrink: Shrink::None,
            })
        })
    }

    /// Makes `call` if the frame belongs to the threads. An error ends them, since their workers may no longer serve.
    pub fn run<T>(
        &mut self,
        encoder: &mut FrameEncoder,
        call: impl FnOnce(&mut Self, &mut FrameEncoder) -> Result<T>,
    ) -> Option<Result<T>> {
        let result = encoder.guarded(|encoder| self.takes_over(encoder).then(|| call(self, encoder)).transpose());
        result.inspect_err(|_| (self.pool, self.is_assigned) = (None, false)).transpose()
    }

    /// Whether the next call is the pool's. A frame stays where it began.
    fn takes_over(&mut self, encoder: &FrameEncoder) -> bool {
        let is_begun = encoder.frame == FrameState::Open || !encoder.pending().is_empty();
        self.is_working() || !is_begun && encoder.work_limit.is_none() && self.assign() == Assignment::Made
    }

    pub fn encode(&mut self, encoder: &mut FrameEncoder, input: &[u8]) -> Result<(usize, EncodeStatus)> {
        if !encoder.output.is_empty() {
            return Ok((0, EncodeStatus::Output));
        } else if input.is_empty() {
            return Ok((0, EncodeStatus::Done));
        } else if self.shrink == Shrink::Due && !self.send(Then::Shrink) {
            return Ok((0, self.wait(encoder)?));
        }
        let is_full = self.taken_bytes == self.part_bytes;
        if is_full || self.chunk.len() == CHUNK_BYTES {
            if !self.send(if is_full { Then::EndPart } else { Then::Nothing }) {
                return Ok((0, self.wait(encoder)?));
            }
            self.receive(encoder)?;
        }
        let room = ((CHUNK_BYTES - self.chunk.len()) as u64).min(self.part_bytes - self.taken_bytes) as usize;
        let taken = input.len().min(room);
        let ceiling = self.chunk.len() + room;
        memory::append(&mut self.chunk, &input[..taken], Growth::DoubleUpTo(ceiling))?;
        (self.taken_bytes, self.shrink) = (self.taken_bytes + taken as u64, Shrink::None);
        encoder.total_in += taken as u64;
        (self.in_frame, encoder.frame, encoder.message_open, encoder.unflushed) = (true, FrameState::Open, true, true);
        Ok((taken, encoder.status_after_taking(taken == input.len())))
    }

    pub fn flush(&mut self, encoder: &mut FrameEncoder, flush: Flush) -> Result<EncodeStatus> {
        if !encoder.output.is_empty() {
            return Ok(EncodeStatus::Output);
        } else if self.shrink == Shrink::Due && !self.send(Then::Shrink) {
            return self.wait(encoder);
        }
        let (ends_message, continued) = (encoder.message_open, encoder.continued);
        let then = match flush {
            Flush::Block => encoder.unflushed.then_some(Then::FlushBlock),
            Flush::Message => ends_message.then_some(Then::EndMessage),
            Flush::Frame => (encoder.frame != FrameState::Ended).then_some(Then::EndFrame { ends_message, continued }),
        };
        match then {
            Some(then) if self.send(then) => {
                (self.in_frame, encoder.unflushed) = (flush != Flush::Frame, false);
                encoder.frame = if self.in_frame { FrameState::Open } else { FrameState::Ended };
                encoder.message_open &= flush == Flush::Block;
                Ok(EncodeStatus::Paused)
            }
            Some(_) => self.wait(encoder),
            None => {
                // Done in this very call, since a shrink before the next would make another reply due.
                let status = self.wait(encoder)?;
                Ok(if self.is_idle() && encoder.output.is_empty() { EncodeStatus::Done } else { status })
            }
        }
    }

    /// Between frames this ends the threads. After a flush it keeps only the open part's, and shrinks that.
    pub fn shrink(&mut self) {
        if !self.is_working() {
            (self.pool, self.is_assigned, self.chunk) = (None, false, Vec::new());
        } else if self.in_frame {
            let was_idle = self.is_idle();
            self.pool.iter_mut().for_each(ThreadPool::shrink);
            if self.shrink != Shrink::Ordered {
                self.shrink = Shrink::Due;
                if self.send(Then::Shrink) && was_idle {
                    self.pool.iter_mut().for_each(|pool| pool.wait(false));
                }
            }
        }
    }

    pub fn reset(&mut self) {
        if !self.is_idle() {
            self.pool = None;
        }
        self.chunk.clear();
        (self.in_frame, self.shrink) = (false, Shrink::None);
        self.cut_part(0);
    }

    fn is_working(&self) -> bool {
        self.in_frame || !self.is_idle()
    }

    fn is_idle(&self) -> bool {
        self.pool.as_ref().is_none_or(ThreadPool::is_idle)
    }

    fn cut_part(&mut self, number: u64) {
        (self.part_number, self.taken_bytes, self.is_assigned, self.is_started) = (number, 0, false, false);
    }

    fn assign(&mut self) -> Assignment {
        if self.is_assigned {
            return Assignment::Made;
        }
        let (options, thread_count) = (&self.options, self.thread_count);
        let pool = self
            .pool
            .get_or_insert_with(|| ThreadPool::new(thread_count, max_held_bytes(thread_count, self.part_bytes)));
        let assignment = pool.assign(|| PartEncoder { encoder: FrameEncoder::with_options(options), thread_count });
        self.is_assigned = assignment == Assignment::Made;
        assignment
    }

    /// Orders the chunk to be encoded, and returns whether there was a thread and room for that.
    fn send(&mut self, then: Then) -> bool {
        let (is_assigned, held_bytes) = (self.assign() == Assignment::Made, self.chunk.capacity() as u64);
        let Some(pool) = self.pool.as_mut().filter(|pool| is_assigned && pool.has_room(held_bytes)) else {
            return false;
        };
        let starts = (!mem::replace(&mut self.is_started, true)).then_some(self.part_number);
        pool.send(Order { starts, bytes: mem::take(&mut self.chunk), then }, held_bytes);
        self.shrink = if matches!(then, Then::Shrink) { Shrink::Ordered } else { Shrink::None };
        match then {
            Then::EndPart => self.cut_part(self.part_number + 1),
            Then::EndFrame { .. } => self.cut_part(0),
            _ => {}
        }
        true
    }

    fn wait(&mut self, encoder: &mut FrameEncoder) -> Result<EncodeStatus> {
        let wants_thread = self.in_frame && !self.is_assigned;
        self.pool.iter_mut().for_each(|pool| pool.wait(wants_thread));
        self.receive(encoder)?;
        Ok(encoder.status_after_taking(false))
    }

    /// Makes the next reply that has bytes the output, if it has come.
    fn receive(&mut self, encoder: &mut FrameEncoder) -> Result<()> {
        while encoder.output.is_empty()
            && let Some(reply) = self.pool.as_mut().and_then(ThreadPool::take)
        {
            let Reply { bytes, coded_bytes, end } = reply?;
            encoder.total_coded += coded_bytes;
            encoder.output = bytes;
            if let Some(PartEnd { number, entry, frame_bytes }) = end {
                encoder.index.add(number, entry)?;
                frame_bytes.map_or(Ok(()), |bytes| encoder.index.write(bytes, &mut encoder.output))?;
            }
        }
        Ok(())
    }
}

struct PartEncoder {
    encoder: FrameEncoder,
    thread_count: usize,
}

impl PartEncoder {
    /// Calls `step` until it is done, and adds all output to `bytes`.
    fn drive(
        &mut self,
        bytes: &mut Vec<u8>,
        mut step: impl FnMut(&mut FrameEncoder) -> Result<EncodeStatus>,
    ) -> Result<()> {
        loop {
            let status = step(&mut self.encoder)?;
            memory::append(bytes, self.encoder.output(), Growth::Exact)?;
            self.encoder.consume(usize::MAX);
            if status == EncodeStatus::Done {
                return Ok(());
            }
        }
    }

    /// Closes what is left of the part, and ends it.
    fn end(&mut self, bytes: &mut Vec<u8>, ends_message: bool, ends_frame: bool) -> Result<PartEnd> {
        if ends_message || !self.encoder.pending().is_empty() {
            self.encoder.close_block(ends_message, ends_frame)?;
            self.drive(bytes, |encoder| if encoder.is_idle() { Ok(EncodeStatus::Done) } else { encoder.resume() })?;
        }
        let entry = self.encoder.end_part()?;
        memory::append(bytes, self.encoder.output(), Growth::Exact)?;
        let FrameEncoder { header, frame_bytes, .. } = self.encoder;
        let frame_bytes = header.part.filter(|_| ends_frame).map(|part| part.position() + frame_bytes);
        Ok(PartEnd { number: header.part_number(), entry, frame_bytes })
    }
}

impl Worker for PartEncoder {
    type Order = Order;
    type Reply = Reply;

    fn work(&mut self, order: Order, busy_count: usize) -> Result<Reply> {
        if let Some(number) = order.starts {
            self.encoder.reset();
            self.encoder.header = self.encoder.header.of_part(number);
        }
        let coded_before = self.encoder.total_coded;
        // Threads that have no part help with the layers of the index.
        self.encoder.blocks.set_threads(self.thread_count / busy_count);
        let (mut input, mut bytes, mut end) = (&order.bytes[..], Vec::new(), None);
        self.drive(&mut bytes, |encoder| {
            let (taken, status) = encoder.encode(input)?;
            input = &input[taken..];
            Ok(status)
        })?;
        match order.then {
            Then::Nothing => {}
            Then::Shrink => self.encoder.shrink(),
            Then::FlushBlock => self.drive(&mut bytes, |encoder| encoder.flush(Flush::Block))?,
            Then::EndMessage => {
                self.encoder.begin_message();
                self.drive(&mut bytes, |encoder| encoder.flush(Flush::Message))?;
            }
            Then::EndPart => end = Some(self.end(&mut bytes, false, false)?),
            Then::EndFrame { ends_message, continued } => {
                self.encoder.continued = continued;
                end = Some(self.end(&mut bytes, ends_message, true)?);
            }
        }
        Ok(Reply { bytes, coded_bytes: self.encoder.total_coded - coded_before, end })
    }
}
