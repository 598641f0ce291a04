//! Reading any range of a compressed file.

use std::fmt;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::ops::Range;

use super::list::{FrameInfo, Part, locate_frames};
use crate::error::{Error, Limit, Result};
use crate::frame::FrameHeader;
use crate::memory::{self, Growth};
use crate::{DecodeStatus, Decoder, Options};

const BUFFER_BYTES: usize = 32 << 10;

/// Decompresses from any position of a stream that can seek.
///
/// In a file written [with parts](Options::with_parts), it reads only the index, and each part from its start up to the
/// bytes that are wanted. A frame without parts counts as one part, and finding such frames takes one pass over the file,
/// without decoding. So a seek costs up to one part's decoding, unless it moves forward in the same part or stays in the
/// same block.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let text = b"to be or not to be, ".repeat(10_000);
/// let packed = mlz::compress_with(&text, &mlz::Options::new().with_parts(16 << 10)?)?;
///
/// let (mut reader, mut words) = (mlz::SeekReader::new(Cursor::new(packed)), [0; 6]);
/// reader.seek(SeekFrom::Start(150_006))?;
/// reader.read_exact(&mut words)?;
/// assert_eq!(&words, b"or not");
/// assert_eq!(reader.seek(SeekFrom::End(0))?, 200_000);
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
/// The inner reader's, and those of [`MlzReader`](crate::MlzReader). The reader must hold one complete stream and nothing
/// else: a truncated stream fails at the first call that needs its layout. Damage fails only the reads that need the
/// damaged part. An index is trusted only if the last two parts agree with it, and each part that is read is checked
/// against it too. The size limit applies to the decoded size of the whole stream.
pub struct SeekReader<R> {
    reader: R,
    decoder: Decoder,
    size_limit: u64,
    /// Read from the stream when it is first needed.
    layout: Option<Layout>,
    /// The position in the decoded stream.
    position: u64,
    /// The part that the decoder is in.
    cursor: Option<PartCursor>,
    buffer: Vec<u8>,
}

struct Layout {
    frames: Vec<FrameInfo>,
    parts: Vec<Part>,
}

/// How far the decoder has come in one part.
struct PartCursor {
    part: Part,
    /// The header that the part must have.
    header: FrameHeader,
    /// The decoded position of the block in the decoder's output. That block is consumed only when the next one is needed,
    /// so that seeking within it is free.
    block_position: u64,
    /// The range of the buffer that the decoder has not taken yet.
    unread: Range<usize>,
    has_ended: bool,
}

impl<R> SeekReader<R> {
    /// A reader with the default limits. It reads nothing until it is used.
    pub fn new(reader: R) -> Self {
        Self::with_options(reader, &Options::new())
    }

    /// A reader with the limits of `options`. It decodes on the caller's thread.
    pub fn with_options(reader: R, options: &Options) -> Self {
        let (decoder, size_limit) = (Decoder::with_options(&options.clone().with_threads(1)), options.size_limit());
        Self { reader, decoder, size_limit, layout: None, position: 0, cursor: None, buffer: Vec::new() }
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.reader
    }

    /// Gives back the inner reader, at no particular position.
    pub fn into_inner(self) -> R {
        self.reader
    }
}

impl<R: Read + Seek> SeekReader<R> {
    /// The stream's frames, as [`list_frames`](crate::list_frames) gives them, but from their indexes if they have parts.
    ///
    /// # Errors
    /// Those of the type.
    pub fn frames(&mut self) -> io::Result<&[FrameInfo]> {
        self.layout().map(|layout| &layout.frames[..])
    }

    /// The parts of all frames, in order. [`decompress_part`](crate::decompress_part) has an example.
    ///
    /// # Errors
    /// Those of the type.
    pub fn parts(&mut self) -> io::Result<&[Part]> {
        self.layout().map(|layout| &layout.parts[..])
    }

    fn layout(&mut self) -> io::Result<&Layout> {
        match &mut self.layout {
            Some(layout) => Ok(layout),
            none => {
                let (frames, mut parts) = (locate_frames(&mut self.reader)?, Vec::new());
                frames.iter().flat_map(FrameInfo::parts).try_for_each(|part| memory::push(&mut parts, part.clone()))?;
                Limit::Size.check(parts.last().map_or(0, |last| last.decoded.end), self.size_limit)?;
                Ok(none.insert(Layout { frames, parts }))
            }
        }
    }

    /// Decodes until the decoder's output holds the position, and returns its index there, or `None` at the end.
    fn find_position(&mut self) -> io::Result<Option<usize>> {
        let position = self.position;
        // A part that is read to its end is checked against the index before any later byte is returned.
        while let Some(cursor) = &mut self.cursor
            && (cursor.block_position..=cursor.part.decoded.end).contains(&position)
        {
            let block_end = cursor.block_position + self.decoder.output().len() as u64;
            if position < block_end {
                return Ok(Some((position - cursor.block_position) as usize));
            } else if cursor.has_ended || position == cursor.part.decoded.end && block_end < position {
                break;
            } else if cursor.unread.is_empty() {
                let left = cursor.part.compressed.end - self.decoder.total_in();
                let room = &mut self.buffer[..left.min(BUFFER_BYTES as u64) as usize];
                match self.reader.read(room) {
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    count => cursor.unread = 0..count?.min(room.len()),
                }
            }
            if let Err(error) = cursor.next_block(&mut self.decoder, &self.buffer) {
                self.cursor = None;
                return Err(error.into());
            }
        }
        let Layout { frames, parts } = self.layout()?;
        let Some(part) = parts.get(parts.partition_point(|part| part.decoded.end <= position)).cloned() else {
            return Ok(None);
        };
        let frame_count = frames.partition_point(|frame| frame.offset() <= part.compressed.start);
        let header = frames[frame_count - 1].header(part.number);
        self.cursor = None;
        memory::lengthen(&mut self.buffer, BUFFER_BYTES, Growth::Exact, 0)?;
        self.reader.seek(SeekFrom::Start(part.compressed.start))?;
        self.decoder.start_at_part(part.compressed.start);
        self.cursor =
            Some(PartCursor { block_position: part.decoded.start, part, header, unread: 0..0, has_ended: false });
        self.find_position()
    }
}

impl PartCursor {
    /// Discards the last block, gives the decoder the unread input, and checks the result against the index.
    ///
    /// The unread range is empty only if the input has ended.
    fn next_block(&mut self, decoder: &mut Decoder, buffer: &[u8]) -> Result<()> {
        self.block_position += decoder.output().len() as u64;
        decoder.consume(usize::MAX);
        let (taken, status) = decoder.decode(&buffer[self.unread.clone()])?;
        self.unread.start += taken;
        let Part { compressed, decoded, checksum, .. } = &self.part;
        let (is_all_taken, ended_part) = (decoder.total_in() == compressed.end, decoder.core.ended_part());
        self.has_ended = ended_part.is_some() || status == DecodeStatus::FrameEnd;
        let block_end = self.block_position + decoder.output().len() as u64;
        let fits = if self.has_ended {
            is_all_taken && block_end == decoded.end && ended_part.is_none_or(|part| part.entry.checksum == *checksum)
        } else {
            !is_all_taken
                && block_end <= decoded.end
                && decoder.core.frame_header().is_none_or(|found| found == self.header)
        };
        if !fits {
            return Err(Error::corrupt(compressed.start, "the part does not match the index or its end marker"));
        }
        if taken == 0 && status == DecodeStatus::NeedsInput {
            Err(Error::truncated(decoder.total_in()))
        } else {
            Ok(())
        }
    }
}

impl<R: Read + Seek> BufRead for SeekReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.find_position()?.map_or(&[], |start| &self.decoder.output()[start..]))
    }

    fn consume(&mut self, count: usize) {
        self.position = self.position.saturating_add(count as u64);
    }
}

impl<R: Read + Seek> Read for SeekReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if buffer.is_empty() { 0 } else { self.fill_buf()?.read(buffer)? };
        self.consume(count);
        Ok(count)
    }
}

/// A seek decodes nothing. It may go past the end, where reads give nothing.
impl<R: Read + Seek> Seek for SeekReader<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
            SeekFrom::End(step) => self.parts()?.last().map_or(0, |last| last.decoded.end).checked_add_signed(step),
        };
        let outside = || io::Error::new(io::ErrorKind::InvalidInput, "a seek to a negative or overflowing position");
        self.position = position.ok_or_else(outside)?;
        Ok(self.position)
    }
}

impl<R: fmt::Debug> fmt::Debug for SeekReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SeekReader")
            .field("reader", &self.reader)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
