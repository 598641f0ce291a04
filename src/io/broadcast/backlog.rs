//! The compressed messages that some subscriber has not read yet, and each subscriber's place among them.

use std::collections::{BTreeMap, VecDeque};
use std::mem;
use std::ops::RangeBounds;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use crate::encode::FrameProgress;
use crate::error::{Error, Result};
use crate::memory::{self, Growth};

/// A shorter message counts as this long, so that the limit also bounds the number of entries. An entry takes a few hundred
/// bytes of bookkeeping, however short its message is.
const MIN_COUNTED_BYTES: u64 = 64;

/// One message as a group of subscribers receives it.
pub(super) struct Chunk {
    /// The chunk is for the subscribers whose first message is at most this one, and whom no earlier chunk serves.
    pub joined_by: u64,
    /// If the group moves to a new frame with this message, these start with the end marker of its old frame.
    pub bytes: Bytes,
    /// The state of the group's frame after the message.
    pub progress: FrameProgress,
}

/// One message in all of its compressed forms.
struct Entry {
    /// In increasing order of `joined_by`.
    chunks: Vec<Chunk>,
    counted_bytes: u64,
    /// How many cursors will read this entry next.
    cursor_count: usize,
}

/// How a feed has ended.
enum End {
    /// It was finished. A subscriber that has received no message gets this empty frame.
    Finished(Bytes),
    /// Its last sender was dropped. Subscribers get no end marker, so that their streams do not look complete.
    Abandoned,
}

#[derive(Default)]
pub(crate) struct Backlog {
    entries: VecDeque<Entry>,
    /// The number of the message in the first entry.
    first: u64,
    /// The sum of the entries' `counted_bytes`.
    counted_bytes: u64,
    limit: u64,
    /// How many cursors have read every entry.
    caught_up: usize,
    /// How many subscribers have each message as their first.
    members: BTreeMap<u64, usize>,
    /// How many subscribers are waiting for the next send to admit them, and where they will find its message's number.
    /// That is not known when they subscribe: a send may be under way, and may either succeed or be cancelled.
    joining: usize,
    joining_start: Arc<OnceLock<u64>>,
    end: Option<End>,
}

/// A subscriber's place in the feed.
pub(crate) struct Cursor {
    /// The number of its first message, once it has been admitted. Joining again after a lag replaces it.
    start: Arc<OnceLock<u64>>,
    /// How many messages it has read since then.
    read_count: u64,
    /// The state of the frame that its stream is in, or `None` before its first message.
    progress: Option<FrameProgress>,
    /// After a lag, the first message that it has neither read nor been told that it missed.
    missed_from: Option<u64>,
    has_ended: bool,
}

/// What a subscriber gets next.
pub(crate) enum Next {
    Bytes(Bytes),
    /// It has missed this many messages.
    Lagged(u64),
    /// Nothing, until the feed changes.
    Pending,
    End,
}

impl Backlog {
    pub fn set_limit(&mut self, bytes: u64) {
        self.limit = bytes;
    }

    pub fn subscriber_count(&self) -> usize {
        self.joining + self.members.values().sum::<usize>()
    }

    /// Adds a subscriber. Its cursor must be given to [`leave`](Self::leave) in the end.
    pub fn join(&mut self) -> Cursor {
        self.joining += 1;
        Cursor { start: self.joining_start.clone(), read_count: 0, progress: None, missed_from: None, has_ended: false }
    }

    pub fn leave(&mut self, cursor: &Cursor) {
        let Some(&start) = cursor.start.get() else { return self.joining -= 1 };
        match self.members.get_mut(&start) {
            Some(count @ 2..) => *count -= 1,
            _ => drop(self.members.remove(&start)),
        }
        if let Some(count) = self.cursor_count(start + cursor.read_count) {
            *count -= 1;
        }
        self.trim();
    }

    /// Returns what the subscriber at `cursor` gets next, and moves the cursor past that. An error leaves it where it was.
    pub fn read(&mut self, cursor: &mut Cursor) -> Result<Next> {
        if let Some(position) = cursor.position().filter(|&position| position < self.first) {
            self.leave(cursor);
            let missed_from = cursor.missed_from.filter(|_| cursor.read_count == 0).or(Some(position));
            *cursor = Cursor { progress: cursor.progress, missed_from, ..self.join() };
        }
        // A message that was being sent while the subscriber joined again is missed too, and is reported by a later call.
        let start = cursor.start.get().copied().unwrap_or(self.next_number());
        if let Some(from) = cursor.missed_from.filter(|&from| from < start) {
            cursor.missed_from = Some(start);
            return Ok(Next::Lagged(start - from));
        }
        let position = start + cursor.read_count;
        let chunks = self.entries.get((position - self.first) as usize).map_or(&[][..], |entry| &entry.chunks);
        let Some(chunk) = chunks.iter().find(|chunk| chunk.joined_by >= start) else { return self.read_end(cursor) };
        let bytes = match cursor.progress {
            Some(abandoned) if cursor.read_count == 0 => after_end_marker(abandoned, &chunk.bytes)?,
            _ => chunk.bytes.clone(),
        };
        (cursor.progress, cursor.read_count) = (Some(chunk.progress), cursor.read_count + 1);
        self.cursor_count(position).into_iter().for_each(|count| *count -= 1);
        self.cursor_count(position + 1).into_iter().for_each(|count| *count += 1);
        self.trim();
        Ok(Next::Bytes(bytes))
    }

    /// Ends every subscriber's stream with an end marker. `empty_frame` is a whole frame with no message.
    pub fn finish(&mut self, empty_frame: Bytes) {
        self.end = Some(End::Finished(empty_frame));
    }

    /// Ends every subscriber's stream without an end marker, unless the feed was finished.
    pub fn abandon(&mut self) {
        self.end.get_or_insert(End::Abandoned);
    }

    /// Makes the next message the first one of all subscribers that are waiting to join, and returns its number.
    pub(super) fn admit(&mut self) -> u64 {
        let number = self.next_number();
        if self.joining > 0 {
            mem::take(&mut self.joining_start).get_or_init(|| number);
            *self.members.entry(number).or_default() += self.joining;
            self.caught_up += mem::take(&mut self.joining);
        }
        number
    }

    /// Whether any subscriber has its first message among `numbers`.
    pub(super) fn has_members(&self, numbers: impl RangeBounds<u64>) -> bool {
        self.members.range(numbers).next().is_some()
    }

    /// Adds the next message, which is `len` bytes long before compression.
    pub(super) fn push(&mut self, chunks: Vec<Chunk>, len: usize) -> Result<()> {
        self.entries.try_reserve(1).map_err(|_| Error::memory(2 * self.entries.len() * size_of::<Entry>()))?;
        let counted_bytes = MIN_COUNTED_BYTES.max(len as u64);
        self.entries.push_back(Entry { chunks, counted_bytes, cursor_count: mem::take(&mut self.caught_up) });
        self.counted_bytes += counted_bytes;
        self.trim();
        Ok(())
    }

    /// What a subscriber gets once it has read every entry.
    fn read_end(&self, cursor: &mut Cursor) -> Result<Next> {
        let bytes = match (&self.end, cursor.progress) {
            (None, _) => return Ok(Next::Pending),
            (Some(End::Abandoned), _) => return Ok(Next::End),
            _ if cursor.has_ended => return Ok(Next::End),
            (Some(End::Finished(empty_frame)), None) => empty_frame.clone(),
            (Some(End::Finished(_)), Some(progress)) => {
                let mut marker = Vec::new();
                progress.write_end_marker(false, &mut marker)?;
                marker.into()
            }
        };
        cursor.has_ended = true;
        Ok(Next::Bytes(bytes))
    }

    fn next_number(&self) -> u64 {
        self.first + self.entries.len() as u64
    }

    /// The count of the cursors that will read message `number` next, or `None` if that message has been dropped.
    fn cursor_count(&mut self, number: u64) -> Option<&mut usize> {
        let entry = self.entries.get_mut(number.checked_sub(self.first)? as usize);
        Some(entry.map_or(&mut self.caught_up, |entry| &mut entry.cursor_count))
    }

    /// Drops the oldest entries while nobody needs them, or while the backlog is over its limit. The newest entry may be
    /// over the limit by itself, so that one long message does not make everybody lag.
    fn trim(&mut self) {
        while let Some(oldest) = self.entries.front()
            && (oldest.cursor_count == 0 || self.counted_bytes > self.limit && self.entries.len() > 1)
        {
            self.counted_bytes -= oldest.counted_bytes;
            self.first += 1;
            self.entries.pop_front();
        }
    }
}

impl Cursor {
    /// The number of the message that it reads next, once it has been admitted.
    fn position(&self) -> Option<u64> {
        self.start.get().map(|start| start + self.read_count)
    }
}

/// The end marker of the frame with `progress`, followed by `next_frame`.
///
/// The two go in one item, because a receiver that decodes each item by itself expects exactly one message in it.
pub(super) fn after_end_marker(progress: FrameProgress, next_frame: &[u8]) -> Result<Bytes> {
    let mut bytes = Vec::new();
    progress.write_end_marker(true, &mut bytes)?;
    memory::append(&mut bytes, next_frame, Growth::Exact)?;
    Ok(bytes.into())
}
