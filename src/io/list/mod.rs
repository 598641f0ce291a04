//! Listing frames by skipping from block header to block header.

mod locate;
mod part;
mod probe;

use std::fmt;
use std::io::{self, BufRead};
use std::iter::FusedIterator;
use std::ops::Range;

pub(super) use self::locate::{indexed_frame_before, locate_frames};
pub use self::part::Part;
pub(super) use self::probe::EndMarker;
use crate::decode::BlockDecoder;
use crate::error::{BaseId, Error, Result};
use crate::frame::{
    Between, BlockKind, BlockStart, CHECKSUM_BYTES, Checksum, Coding, Found, FrameHeader, Parsed, Role, Sequence,
    later_frame,
};
use crate::memory::{self, Growth};

/// Lists the frames of a stream without decoding them. It never seeks, so `reader` may be a pipe.
///
/// Frame headers and end markers are verified, and a frame that is cut is an error, even if another follows it. Damage
/// inside a block may not be seen: only decoding shows that a stream is whole. Frames without checksums are listed too.
///
/// ```
/// let joined = [mlz::compress(b"to be")?, mlz::compress(b" or not to be")?].concat();
/// let frames = mlz::list_frames(&joined[..]).collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(frames.len(), 2);
/// assert_eq!(frames[1].offset(), frames[0].compressed_size());
/// assert_eq!(frames[1].decoded_size(), 13);
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn list_frames<R: BufRead>(reader: R) -> Frames<R> {
    Frames { reader, offset: 0, position: 0, recent: Vec::new(), ended: false }
}

/// What a frame's header and end marker say about it. [`list_frames`] yields one for each frame.
///
/// ```
/// let packed = mlz::compress_with(b"to be", &mlz::Options::new().with_window(4096)?)?;
/// let frame = mlz::list_frames(&packed[..]).next().unwrap()?;
/// assert_eq!((frame.window(), frame.decoded_size()), (4096, 5));
/// assert_eq!(frame.compressed_size(), packed.len() as u64);
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FrameInfo {
    offset: u64,
    compressed_bytes: u64,
    decoded_bytes: u64,
    header: FrameHeader,
    parts: Vec<Part>,
}

impl FrameInfo {
    /// A frame whose `parts` start at position 0.
    pub(super) fn new(header: FrameHeader, compressed: Range<u64>, parts: Vec<Part>) -> Self {
        let decoded_bytes = parts.last().map_or(0, |last| last.decoded.end);
        Self {
            offset: compressed.start,
            compressed_bytes: compressed.end - compressed.start,
            decoded_bytes,
            header,
            parts,
        }
    }

    /// Makes the frame's bytes start at `position` of the decoded stream, and returns where they end.
    pub(super) fn place_at(&mut self, mut position: u64) -> u64 {
        for part in &mut self.parts {
            part.decoded = position..position.saturating_add(part.decoded.end - part.decoded.start);
            position = part.decoded.end;
        }
        position
    }

    /// The header that its part `number` must have.
    pub(crate) fn header(&self, number: u64) -> FrameHeader {
        self.header.of_part(number)
    }

    /// The decoded size of a full part in bytes, if the frame has [parts](crate::Options::with_parts).
    pub fn part_size(&self) -> Option<u64> {
        self.header.part.map(|part| part.part_bytes)
    }

    /// Its parts. A frame that has none is given as one.
    pub fn parts(&self) -> &[Part] {
        &self.parts
    }

    /// Where in the compressed input the frame starts.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The frame's size in bytes, from its header to its end marker or the end of its index.
    pub fn compressed_size(&self) -> u64 {
        self.compressed_bytes
    }

    /// The decoded size in bytes that the end marker claims. It is not verified, so do not allocate by it.
    pub fn decoded_size(&self) -> u64 {
        self.decoded_bytes
    }

    /// The window in bytes.
    pub fn window(&self) -> u64 {
        self.header.window_bytes.into()
    }

    /// The least [window limit](crate::Options::with_window_limit) that accepts the frame.
    ///
    /// It is the window, and for a dense frame also those of its tables that are not small beside that.
    pub fn window_needed(&self) -> u64 {
        BlockDecoder::window_needed(self.header)
    }

    /// Whether the frame has the [dense coding](crate::Options::with_dense).
    pub fn is_dense(&self) -> bool {
        self.header.is_dense()
    }

    /// Its coding.
    pub fn coding(&self) -> Coding {
        self.header.coding
    }

    /// Whether its blocks have [checksums](crate::Options::with_checksums).
    pub fn has_checksums(&self) -> bool {
        self.header.checksums
    }

    /// The [id](crate::Dictionary::id) of the dictionary that the frame needs, if it needs one.
    pub fn dictionary_id(&self) -> Option<u32> {
        self.header.dictionary_id
    }

    /// The [base](crate::Base) that the frame needs, if it is a patch.
    pub fn base(&self) -> Option<BaseId> {
        self.header.base
    }
}

/// The iterator that [`list_frames`] returns. It takes no byte past the frame that it yields.
///
/// It ends after its first error, which is the reader's own, or an [`Error`] for input that is empty, cut, foreign or
/// visibly damaged.
pub struct Frames<R> {
    reader: R,
    offset: u64,
    /// The decoded size of the frames so far.
    position: u64,
    /// The last bytes read: the present block, and any before it that may be the start of a frame header.
    recent: Vec<u8>,
    ended: bool,
}

impl<R: fmt::Debug> fmt::Debug for Frames<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Frames").field("reader", &self.reader).field("offset", &self.offset).finish_non_exhaustive()
    }
}

impl<R: BufRead> Frames<R> {
    fn frame(&mut self) -> io::Result<Option<FrameInfo>> {
        let offset = self.offset;
        if offset > 0 && self.at_end()? {
            return Ok(None);
        }
        let (mut sequence, mut parts, mut first_header) = (Sequence::default(), Vec::new(), None);
        while first_header.is_none() || !sequence.is_between_frames() {
            let (at, before) = (self.offset, sequence);
            self.recent.clear();
            let between = self.parse(|bytes| sequence.parse(bytes, at), |bytes, end| before.cut_short(bytes, end))?;
            if let Between::Header(header, checksum) = between {
                first_header.get_or_insert(header);
                let part = self.part(header, checksum, &mut sequence, at)?;
                memory::push(&mut parts, part)?;
            }
        }
        let mut frame = first_header.map(|header| FrameInfo::new(header, offset..self.offset, parts));
        frame.iter_mut().for_each(|frame| self.position = frame.place_at(self.position));
        Ok(frame)
    }

    /// Skips the blocks after the header at `offset`.
    fn part(
        &mut self,
        header: FrameHeader,
        mut checksum: Checksum,
        sequence: &mut Sequence,
        offset: u64,
    ) -> io::Result<Part> {
        // The part's own header is not another's.
        self.recent.remove(0);
        let mut most_bytes = 0u64;
        loop {
            let at = self.offset;
            let start = self.parse(|bytes| BlockStart::parse(bytes, header, at), |_, end| Error::truncated(end))?;
            if !self.gather(start.payload_bytes() + start.checksum_bytes(header))? {
                return Err(Error::truncated(self.offset).into());
            }
            if let BlockStart::End { decoded_bytes } = start {
                let marker = &self.recent[self.recent.len() - (self.offset - at) as usize..];
                sequence.end_part(header, decoded_bytes, marker, at)?;
            }
            checksum = match start.checksum_bytes(header) {
                0 => self.pass_block(checksum, at),
                _ => self.check_block(start, checksum, at)?,
            };
            match start {
                BlockStart::Data(_) => most_bytes = most_bytes.saturating_add(header.decoded_block_bytes() as u64),
                BlockStart::End { decoded_bytes } if decoded_bytes > most_bytes => {
                    return Err(Error::corrupt(at, "the end marker gives the wrong size").into());
                }
                BlockStart::End { decoded_bytes } => {
                    let position = header.part_position();
                    let (compressed, decoded) = (offset..self.offset, position..position + decoded_bytes);
                    return Ok(Part { compressed, decoded, number: header.part_number(), checksum });
                }
            }
        }
    }

    /// Continues the checksum over the block just read, which starts at `at` and has none. The end marker's covers it.
    fn pass_block(&mut self, before: Checksum, at: u64) -> Checksum {
        let checksum = before.then(&self.recent[self.recent.len() - (self.offset - at) as usize..]);
        self.recent.clear();
        checksum
    }

    /// Checks what can be without decoding in the block just read, which starts at `at`. Returns its checksum.
    ///
    /// After a block that was cut, skipping lands inside the next frame, and often falls into step with its blocks. Only
    /// the header that was skipped shows it.
    fn check_block(&mut self, start: BlockStart, before: Checksum, at: u64) -> Result<Checksum> {
        let block = &self.recent[self.recent.len() - (self.offset - at) as usize..];
        let (sent, claimed) = block.split_at(block.len() - CHECKSUM_BYTES);
        let claimed = Checksum::from_bytes(claimed);
        let payload = &sent[sent.len() - start.payload_bytes()..];
        let verifies = || before.then(payload).then(sent) == claimed;
        let mut found = Found::first_in(&self.recent);
        // A stored block may hold a compressed file. Undoing a filter takes the block's position, and edits their base.
        if let (Found::Header(index), BlockStart::Data(header)) = (found, start)
            && index >= self.recent.len() - block.len()
            && header.kind == BlockKind::Stored
            && (header.filtered || header.role != Role::Bytes || verifies())
        {
            found = Found::Nothing(self.recent.len() - CHECKSUM_BYTES);
        }
        if found.header().is_some() {
            return Err(Error::corrupt(at, "the frame was never finished"));
        }
        if matches!(start, BlockStart::End { .. }) && !verifies() {
            return Err(Error::corrupt(at, "the block's checksum does not match"));
        }
        self.recent.drain(..found.index());
        Ok(claimed)
    }

    /// Feeds `parser` the bytes that it asks for. `cut` words the error if they never come.
    fn parse<T>(
        &mut self,
        mut parser: impl FnMut(&[u8]) -> Result<Parsed<T>>,
        cut: impl Fn(&[u8], u64) -> Error,
    ) -> io::Result<T> {
        let (start, mut ended) = (self.recent.len(), false);
        loop {
            match parser(&self.recent[start..])? {
                Parsed::Done(value, _) => return Ok(value),
                Parsed::Needs(_) if ended => return Err(cut(&self.recent[start..], self.offset).into()),
                // One at a time, as any byte may rule the header out.
                Parsed::Needs(_) => ended = !self.gather(1)?,
            }
        }
    }

    /// Reads `bytes` more, and returns whether there were that many.
    fn gather(&mut self, bytes: usize) -> io::Result<bool> {
        let wanted = self.recent.len() + bytes;
        while self.recent.len() < wanted && !self.at_end()? {
            let available = self.reader.fill_buf()?;
            let count = available.len().min(wanted - self.recent.len());
            memory::append(&mut self.recent, &available[..count], Growth::Double)?;
            self.reader.consume(count);
            self.offset += count as u64;
        }
        Ok(self.recent.len() == wanted)
    }

    /// Adds to a fault in the stream the frame that shows in the bytes at hand, if one does.
    fn explain(&self, error: io::Error) -> io::Error {
        let Some(fault) = Error::from_io(&error) else { return error };
        let offset = self.offset - self.recent.len() as u64;
        fault.clone().with_later_frame(|| later_frame(offset, &self.recent, &[])).into()
    }

    /// Fills the reader's buffer, so that the next read of it cannot be interrupted.
    fn at_end(&mut self) -> io::Result<bool> {
        loop {
            match self.reader.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result.map(<[u8]>::is_empty),
            }
        }
    }
}

impl<R: BufRead> Iterator for Frames<R> {
    type Item = io::Result<FrameInfo>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let item = self.frame().map_err(|error| self.explain(error)).transpose();
        self.ended = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<R: BufRead> FusedIterator for Frames<R> {}

#[cfg(test)]
mod tests;
