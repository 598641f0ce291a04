//! Listing frames from the start of a stream, by skipping from block header to block header.
//!
//! Without decoding, only frame headers, end markers and indexes can be verified. That alone would miss a truncated frame
//! with another appended to it: skipping lands somewhere inside the second frame, often falls into step with its blocks,
//! and then finds a valid end marker. So the skipped bytes are also searched for a frame header.

use std::fmt;
use std::io::{self, BufRead};
use std::iter::FusedIterator;

use super::info::{FrameInfo, Part};
use crate::error::{Error, Result};
use crate::frame::{
    Between, BlockKind, BlockStart, CHECKSUM_BYTES, Checksum, Found, FrameHeader, Parsed, Role, Sequence, later_frame,
};
use crate::memory::{self, Growth};

/// Lists the frames of a stream without decoding them. It never seeks, so `reader` may be a pipe.
///
/// Frame headers and end markers are verified, and a truncated frame is an error, even if another follows it. Damage
/// inside a block may go unnoticed: only decoding shows that a stream is sound. Frames without checksums are listed too.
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
    Frames { reader, offset: 0, position: 0, buffer: Vec::new(), ended: false }
}

/// The iterator that [`list_frames`] returns. It takes no byte past the frame that it yields.
///
/// It ends after its first error, which is the reader's own, or an [`Error`] for input that is empty, truncated, in
/// another format or visibly damaged.
pub struct Frames<R> {
    reader: R,
    offset: u64,
    /// The decoded size of the frames so far.
    position: u64,
    /// The last bytes read: the current block, and any bytes before it that may be the start of a frame header.
    buffer: Vec<u8>,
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
            self.buffer.clear();
            let between =
                self.parse(|bytes| sequence.parse(bytes, at), |bytes, end| before.truncation_error(bytes, end))?;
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

    /// Skips the blocks of the part whose header is at `offset`, up to and including its end marker.
    fn part(
        &mut self,
        header: FrameHeader,
        mut checksum: Checksum,
        sequence: &mut Sequence,
        offset: u64,
    ) -> io::Result<Part> {
        // Drop the first byte of the part's own header, so that the search for other headers does not find it.
        self.buffer.remove(0);
        let mut max_decoded_bytes = 0u64;
        loop {
            let at = self.offset;
            let start = self.parse(|bytes| BlockStart::parse(bytes, header, at), |_, end| Error::truncated(end))?;
            if !self.gather(start.payload_bytes() + start.checksum_bytes(header))? {
                return Err(Error::truncated(self.offset).into());
            }
            if let BlockStart::End { decoded_bytes } = start {
                let marker = self.read_since(at);
                sequence.end_part(header, decoded_bytes, marker, at)?;
            }
            if start.checksum_bytes(header) > 0 {
                checksum = self.check_block(start, checksum, at)?;
            } else {
                checksum = checksum.then(self.read_since(at));
                self.buffer.clear();
            }
            match start {
                BlockStart::Data(_) => {
                    max_decoded_bytes = max_decoded_bytes.saturating_add(header.decoded_block_bytes() as u64)
                }
                BlockStart::End { decoded_bytes } if decoded_bytes > max_decoded_bytes => {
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

    /// Checks the block just read, which starts at `at`, as far as that is possible without decoding. Returns its checksum.
    fn check_block(&mut self, start: BlockStart, before: Checksum, at: u64) -> Result<Checksum> {
        let block = self.read_since(at);
        let (sent, claimed) = block.split_at(block.len() - CHECKSUM_BYTES);
        let claimed = Checksum::from_bytes(claimed);
        let payload = &sent[sent.len() - start.payload_bytes()..];
        let verifies = || before.then(payload).then(sent) == claimed;
        let mut found = Found::first_in(&self.buffer);
        // A header inside a stored block may belong to a compressed file that was compressed again. The block's checksum
        // proves that, unless the block is filtered or is a patch's, which gets the benefit of the doubt.
        if let (true, BlockStart::Data(header)) = (found.is_header, start)
            && found.index >= self.buffer.len() - block.len()
            && header.kind == BlockKind::Stored
            && (header.filtered || header.role != Role::Bytes || verifies())
        {
            found = Found { index: self.buffer.len() - CHECKSUM_BYTES, is_header: false };
        }
        if found.is_header {
            return Err(Error::corrupt(at, "the frame was never finished"));
        }
        if matches!(start, BlockStart::End { .. }) && !verifies() {
            return Err(Error::corrupt(at, "the block's checksum does not match"));
        }
        self.buffer.drain(..found.index);
        Ok(claimed)
    }

    /// The bytes that have been read from `offset` on.
    fn read_since(&self, offset: u64) -> &[u8] {
        &self.buffer[self.buffer.len() - (self.offset - offset) as usize..]
    }

    /// Feeds `parser` the bytes that it asks for. If the input ends first, `truncated` makes the error.
    fn parse<T>(
        &mut self,
        mut parser: impl FnMut(&[u8]) -> Result<Parsed<T>>,
        truncated: impl Fn(&[u8], u64) -> Error,
    ) -> io::Result<T> {
        let (start, mut ended) = (self.buffer.len(), false);
        loop {
            match parser(&self.buffer[start..])? {
                Parsed::Done(value, _) => return Ok(value),
                Parsed::Needs(_) if ended => return Err(truncated(&self.buffer[start..], self.offset).into()),
                // One byte at a time, since any byte may show that this is no header, and a pipe may never give more.
                Parsed::Needs(_) => ended = !self.gather(1)?,
            }
        }
    }

    /// Appends `bytes` more bytes to the buffer, and returns whether the input had that many.
    fn gather(&mut self, bytes: usize) -> io::Result<bool> {
        let wanted = self.buffer.len() + bytes;
        while self.buffer.len() < wanted && !self.at_end()? {
            let available = self.reader.fill_buf()?;
            let count = available.len().min(wanted - self.buffer.len());
            memory::append(&mut self.buffer, &available[..count], Growth::Double)?;
            self.reader.consume(count);
            self.offset += count as u64;
        }
        Ok(self.buffer.len() == wanted)
    }

    /// If the buffer holds the header of a later frame, adds its offset to `error`.
    fn explain(&self, error: io::Error) -> io::Error {
        let Some(fault) = Error::from_io(&error) else { return error };
        let offset = self.offset - self.buffer.len() as u64;
        fault.clone().with_later_frame(|| later_frame(offset, &self.buffer, &[])).into()
    }

    /// Whether the input has ended. If not, the reader's buffer is now filled, so the next `fill_buf` cannot be interrupted.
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
