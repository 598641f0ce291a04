//! Reading ahead, so that parts are decoded on other threads.
//!
//! The caller's decoder still reads every header and the index, and skips from block to block. Each part's blocks go to
//! one thread, which has a decoder of its own. Their bytes are released in order, and whatever the caller's decoder
//! meets beyond them, a fault included, waits for its turn.

use std::collections::VecDeque;
use std::mem;

use super::pool::{Assignment, ThreadPool, Worker};
use crate::Options;
use crate::budget::Budget;
use crate::decode::{BlockDecoder, DecodeStatus, FrameDecoder, Gathered, WholeBlock};
use crate::error::{Error, Result};
use crate::frame::{BlockStart, FrameHeader};
use crate::memory::{self, Growth};
use crate::sync::thread_count;

pub(crate) struct Ahead {
    options: Options,
    /// With the header of the first part of the frames that it was sized for.
    pool: Option<(ThreadPool<PartDecoder>, FrameHeader)>,
    /// Whether the part being read is on a thread.
    pub in_part: bool,
    /// Where the parts start that are on threads.
    part_offsets: VecDeque<u64>,
    /// How many of the blocks on threads were flushed by their writer, who may now be waiting for an answer.
    flush_count: usize,
    /// Whether a whole block waits for a thread or for room.
    is_stalled: bool,
    /// What the reading came to, once the threads have caught up with it.
    stop: Option<Result<Gathered>>,
}

struct Order {
    /// The header and the offset of the part that this starts.
    starts: Option<(FrameHeader, u64)>,
    block: Vec<u8>,
}

struct Reply {
    bytes: Vec<u8>,
    start: BlockStart,
}

/// What came of offering a block to the threads.
enum Handover {
    Taken,
    /// It must wait for room, or for a thread.
    Later {
        wants_thread: bool,
    },
    Declined,
}

/// How the read-ahead limit is spent on a frame.
#[derive(Default)]
pub(crate) struct Share {
    thread_count: usize,
    /// For blocks that wait, before and after they are decoded.
    held_bytes: u64,
    pub total_bytes: u64,
}

impl Share {
    /// As many threads as have room for a decoder and a part each, if that is two or more.
    pub fn of(options: &Options, header: FrameHeader) -> Option<Self> {
        let (limit, block_bytes) = (options.read_ahead_limit(), header.decoded_block_bytes() as u64);
        let decoder_bytes = BlockDecoder::memory(header) + block_bytes;
        let part_bytes = header.part?.part_bytes + 2 * block_bytes;
        let count = (limit / (decoder_bytes + part_bytes)).min(thread_count(options.threads) as u64);
        let held_bytes = (limit - count * decoder_bytes).min((count * part_bytes).saturating_mul(2));
        let total_bytes = held_bytes + count * decoder_bytes;
        (count > 1).then_some(Self { thread_count: count as usize, held_bytes, total_bytes })
    }
}

/// Whether a writer may have stopped after this block.
fn is_flush(start: BlockStart) -> bool {
    matches!(start, BlockStart::Data(header) if header.ends_message || header.payload_bytes == 0)
}

impl Ahead {
    /// `None` if the options allow no threads.
    pub fn new(options: &Options) -> Option<Box<Self>> {
        (options.threads != 1).then(|| {
            Box::new(Self {
                options: options.clone(),
                pool: None,
                in_part: false,
                part_offsets: VecDeque::new(),
                flush_count: 0,
                is_stalled: false,
                stop: None,
            })
        })
    }

    /// Ends the threads, and forgets what they had.
    pub fn reset(&mut self) {
        self.part_offsets.clear();
        (self.pool, self.in_part, self.flush_count, self.is_stalled, self.stop) = (None, false, 0, false, None);
    }

    pub fn shrink(&mut self) {
        if !self.has_backlog() && !self.in_part {
            self.pool = None;
        }
        self.pool.iter_mut().for_each(|(pool, _)| pool.shrink());
    }

    /// Whether a call without input would come to anything.
    pub fn has_backlog(&self) -> bool {
        self.is_stalled || self.stop.is_some() || !self.is_idle()
    }

    /// Whether the backlog should be released before any more input is waited for.
    pub fn is_urgent(&self) -> bool {
        self.is_stalled || self.stop.is_some() || self.flush_count > 0
    }

    pub fn step(&mut self, decoder: &mut FrameDecoder, input: &mut &[u8]) -> Result<DecodeStatus> {
        if decoder.unread > 0 {
            return Ok(decoder.output_status());
        }
        // More input may be on its way, unless the caller had none to give.
        let may_return_early = !input.is_empty();
        loop {
            let wants_thread = self.read(decoder, input);
            let Some((pool, _)) = self.pool.as_mut().filter(|(pool, _)| !pool.is_idle()) else {
                return match self.stop.take() {
                    Some(gathered) => gathered.and_then(|gathered| decoder.decode_gathered(gathered, None)),
                    None => Ok(DecodeStatus::NeedsInput),
                }
                .map_err(|error| decoder.with_later_frame(error, input));
            };
            if let Some(reply) = pool.take() {
                let next_part = || self.part_offsets.get(1).copied();
                let reply = reply.map_err(|error| error.with_later_frame(next_part))?;
                return self.release(decoder, reply);
            }
            if may_return_early && !self.is_stalled && self.stop.is_none() {
                return Ok(DecodeStatus::Paused);
            }
            pool.wait(wants_thread);
        }
    }

    fn is_idle(&self) -> bool {
        self.pool.as_ref().is_none_or(|(pool, _)| pool.is_idle())
    }

    /// Hands blocks to the threads for as long as it can. Returns whether the next waits for a thread.
    fn read(&mut self, decoder: &mut FrameDecoder, input: &mut &[u8]) -> bool {
        self.is_stalled = false;
        while self.stop.is_none()
            && let Some(gathered) = decoder.gather(input).transpose()
        {
            let offer = if let Ok(Gathered::Block(block)) = gathered {
                self.offer(decoder, block)
            } else {
                Ok(Handover::Declined)
            };
            match offer {
                Ok(Handover::Taken) => {}
                Ok(Handover::Later { wants_thread }) => {
                    self.is_stalled = true;
                    return wants_thread;
                }
                Ok(Handover::Declined) => self.stop = Some(gathered),
                Err(error) => self.stop = Some(Err(error)),
            }
        }
        false
    }

    fn offer(
        &mut self,
        decoder: &mut FrameDecoder,
        WholeBlock { mut frame, start, offset }: WholeBlock,
    ) -> Result<Handover> {
        let header = frame.header;
        let held_bytes =
            decoder.gathered.capacity() as u64 + header.part_bytes().min(header.decoded_block_bytes() as u64);
        let mut starts = None;
        if self.pool.as_ref().is_some_and(|(pool, _)| !pool.has_room(held_bytes)) {
            return Ok(Handover::Later { wants_thread: false });
        } else if !self.in_part {
            // A frame that opens with a flush is short or live, and a thread would only delay it.
            let is_short = header.part_number() == 0 && (is_flush(start) || start.payload_bytes() == 0);
            let is_free = !frame.has_block && decoder.decoding.is_none() && decoder.work_limit.is_none() && !is_short;
            let Some(part_offset) = decoder.sequence.part_offset().filter(|_| is_free) else {
                // The caller's decoder is about to take the memory that the threads had.
                self.shrink();
                return Ok(Handover::Declined);
            };
            match self.assign(header.of_part(0)) {
                Assignment::Made => {}
                Assignment::AllBusy => return Ok(Handover::Later { wants_thread: true }),
                Assignment::NoThreads => return Ok(Handover::Declined),
            }
            decoder.blocks = BlockDecoder::default();
            self.part_offsets.push_back(part_offset);
            starts = Some((header, part_offset));
        }
        let Some((pool, _)) = &mut self.pool else { return Ok(Handover::Declined) };
        let marker = if let BlockStart::End { decoded_bytes } = start { Some(decoded_bytes) } else { None };
        if let Some(decoded_bytes) = marker {
            decoder.note_end_marker(header, decoded_bytes, offset)?;
        }
        pool.send(Order { starts, block: mem::take(&mut decoder.gathered) }, held_bytes);
        frame.has_block = true;
        (self.in_part, decoder.frame) = (marker.is_none(), marker.is_none().then_some(frame));
        self.flush_count += usize::from(is_flush(start));
        Ok(Handover::Taken)
    }

    /// Finds a thread for a part.
    fn assign(&mut self, first_header: FrameHeader) -> Assignment {
        let options = &self.options;
        let (pool, _) = match &mut self.pool {
            Some(known) if known.1 == first_header => known,
            other => {
                let share = Share::of(options, first_header).unwrap_or_default();
                other.insert((ThreadPool::new(share.thread_count, share.held_bytes), first_header))
            }
        };
        pool.assign(|| PartDecoder(FrameDecoder::with_options(options)))
    }

    fn release(&mut self, decoder: &mut FrameDecoder, Reply { bytes, start }: Reply) -> Result<DecodeStatus> {
        self.flush_count -= usize::from(is_flush(start));
        let BlockStart::Data(header) = start else {
            self.part_offsets.pop_front();
            return Ok(DecodeStatus::Output);
        };
        decoder.quota.admit(bytes.len(), header.ends_message)?;
        (decoder.unread, decoder.message_open) = (bytes.len(), !header.ends_message);
        decoder.released = bytes;
        Ok(decoder.output_status())
    }
}

struct PartDecoder(FrameDecoder);

impl Worker for PartDecoder {
    type Order = Order;
    type Reply = Reply;

    fn work(&mut self, order: Order, _: usize) -> Result<Reply> {
        let decoder = &mut self.0;
        if let Some((header, offset)) = order.starts {
            decoder.reset();
            decoder.resume_at_any_part(offset);
            decoder.guarded(|decoder| decoder.step(&mut &header.to_bytes().0[..]))?;
        }
        decoder.guarded(|decoder| {
            let Some(Gathered::Block(block)) = decoder.gather(&mut &order.block[..])? else {
                return Err(Error::worker());
            };
            decoder.budget = Budget::new(None);
            while decoder.decode_gathered(Gathered::Block(block), None)? == DecodeStatus::Paused {}
            let mut bytes = Vec::new();
            memory::append(&mut bytes, decoder.output(), Growth::Exact)?;
            decoder.consume(usize::MAX);
            Ok(Reply { bytes, start: block.start })
        })
    }
}
