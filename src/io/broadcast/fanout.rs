//! The sending side of a broadcast: decides which shared streams restart, and compresses each message for each of them.

use bytes::Bytes;

use super::backlog::{Backlog, Chunk, after_end_marker};
use crate::Options;
use crate::encode::FrameProgress;
use crate::error::{Error, Limit, Result};
use crate::io::message::MessageCompressor;
use crate::io::time_slice::TimeSlice;

/// How many message bytes each stream, oldest first, must have carried before it restarts to take over younger subscribers.
///
/// These were chosen on feeds of JSON records with a new subscriber every 20 messages, against a private connection. With
/// them, the oldest subscribers of a long feed get about 1.5% more bytes, and the others 12 to 25%
/// more over their first 1 to 2 MB. Halving both intervals saves the others up to 4%, but costs the oldest 3 to 5.5%.
/// Without the middle stream, later subscribers get about 80% more. Each further stream would slow down every send.
const RESTART_AFTER_BYTES: [u64; 3] = [2 << 20, 128 << 10, 0];

/// A stream that has subscribers, as it was after the last message that was published.
struct SharedStream {
    /// The number of the first message in its open frame.
    start: u64,
    progress: FrameProgress,
}

pub(crate) struct Fanout {
    /// Oldest first.
    streams: Vec<SharedStream>,
    /// One for each stream, in the same order. The rest are spare, and keep their memory for the next new stream.
    compressors: [MessageCompressor; RESTART_AFTER_BYTES.len()],
    /// Set from the start of a send until it is published. If it is still set at the next send, that one failed or was
    /// cancelled, and the compressors have seen bytes that no subscriber has.
    is_sending: bool,
    message_limit: u64,
    /// Set if no broadcast is possible with the options.
    conflict: Option<Error>,
}

/// A message that is being compressed. Dropping it cancels the send.
pub(crate) struct Sending<'a> {
    number: u64,
    message: &'a [u8],
    /// How many of the oldest streams go on with their frames. All other subscribers share one new frame.
    kept_count: usize,
    /// The compressed message for each kept stream, and then for the new frame if there is one.
    outputs: Vec<Vec<u8>>,
    /// Which output is being written, and what its compressor has not taken yet.
    current: usize,
    rest: &'a [u8],
}

impl Fanout {
    /// A fanout whose steps each fit in `slice`.
    pub fn new(options: &Options, slice: &TimeSlice) -> Self {
        // A frame with parts ends with an index of them all, which a lagging subscriber's cursor could not write. A live
        // feed has no use for seeking anyway.
        let parts =
            options.part_size().map(|_| Error::misuse("a broadcast takes no parts; Options::without_parts drops them"));
        Self {
            streams: Vec::new(),
            compressors: RESTART_AFTER_BYTES.map(|_| MessageCompressor::in_slices(options, slice)),
            is_sending: false,
            message_limit: options.message_limit(),
            conflict: options.conflict().or(parts),
        }
    }

    /// Admits the subscribers that are waiting, and starts to send `message`. Returns `None` if nobody is subscribed.
    pub fn begin<'a>(&mut self, message: &'a [u8], backlog: &mut Backlog) -> Result<Option<Sending<'a>>> {
        self.check_options()?;
        Limit::Message.check(message.len() as u64, self.message_limit)?;
        let number = backlog.admit();
        self.drop_unused_streams(backlog);
        let has_newcomers = backlog.has_members(number..);
        let group_count = self.streams.len() + usize::from(has_newcomers);
        if group_count == 0 {
            return Ok(None);
        }
        let restarts = |index: usize| {
            let has_younger_subscribers = index + 1 < group_count;
            self.is_sending
                || has_younger_subscribers && self.compressors[index].total_in() >= RESTART_AFTER_BYTES[index]
        };
        let kept_count = (0..self.streams.len()).find(|&index| restarts(index)).unwrap_or(self.streams.len());
        let output_count = group_count.min(kept_count + 1);
        self.is_sending = true;
        self.compressors[kept_count..output_count].iter_mut().for_each(MessageCompressor::reset);
        self.compressors[..output_count].iter_mut().try_for_each(|compressor| compressor.begin_message(message))?;
        let outputs = vec![Vec::new(); output_count];
        Ok(Some(Sending { number, message, kept_count, outputs, current: 0, rest: message }))
    }

    /// Does one step of compression, and charges it to `slice`. Returns whether the message is ready to be published.
    pub fn step(&mut self, sending: &mut Sending<'_>, slice: &mut TimeSlice) -> Result<bool> {
        let compressor = &mut self.compressors[sending.current];
        sending.rest = &sending.rest[compressor.step(sending.rest, &mut sending.outputs[sending.current], slice)?..];
        if !compressor.is_busy() {
            (sending.current, sending.rest) = (sending.current + 1, sending.message);
        }
        Ok(sending.current == sending.outputs.len())
    }

    /// Gives the compressed message to the subscribers. After an error they have received nothing of it.
    pub fn publish(&mut self, sending: Sending<'_>, backlog: &mut Backlog) -> Result<()> {
        let Sending { number, message, kept_count, outputs, .. } = sending;
        let (mut chunks, mut streams) = (Vec::with_capacity(self.streams.len() + 1), Vec::new());
        for (index, output) in outputs.into_iter().enumerate() {
            // Even an empty message opens a frame, so the default is never used.
            let progress = self.compressors[index].progress().unwrap_or_default();
            let start = if index < kept_count { self.streams[index].start } else { number };
            if index == kept_count {
                // Each stream that ends here has its own end marker. The newcomers, who come last, need none.
                for ended in &self.streams[kept_count..] {
                    let bytes = after_end_marker(ended.progress, &output)?;
                    chunks.push(Chunk { joined_by: ended.start, bytes, progress });
                }
            }
            chunks.push(Chunk { joined_by: start, bytes: output.into(), progress });
            streams.push(SharedStream { start, progress });
        }
        backlog.push(chunks, message.len())?;
        (self.streams, self.is_sending) = (streams, false);
        Ok(())
    }

    /// A whole frame with no message, with which a feed is [finished](Backlog::finish).
    pub fn empty_frame(&mut self) -> Result<Bytes> {
        self.check_options()?;
        // If this fails, the feed can go on, but must not rely on the compressor that was used.
        self.is_sending = true;
        self.compressors[0].reset();
        self.compressors[0].finish().map(Bytes::from)
    }

    fn check_options(&self) -> Result<()> {
        self.conflict.clone().map_or(Ok(()), Err)
    }

    /// Drops the streams whose subscribers have all left. A younger stream then moves up, and so restarts less often.
    fn drop_unused_streams(&mut self, backlog: &Backlog) {
        for index in (0..self.streams.len()).rev() {
            let first_served = self.streams[..index].last().map_or(0, |older| older.start + 1);
            if !backlog.has_members(first_served..=self.streams[index].start) {
                self.streams.remove(index);
                self.compressors[index..].rotate_left(1);
            }
        }
    }
}
