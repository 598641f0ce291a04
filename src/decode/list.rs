//! Listing frames by skipping from block header to block header.

use std::io::{self, BufRead};
use std::iter::FusedIterator;

use crate::error::{Error, Result};
use crate::format::frame::{BlockStart, CHECKSUM_BYTES, FrameHeader, Parsed};

/// Lists the frames of a stream without decoding them. It never seeks, so `reader` may be a pipe.
///
/// Frame headers are verified, but blocks are not: only decoding shows that a stream is whole.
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
    Frames { reader, offset: 0, ended: false }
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
    window_bytes: u32,
}

impl FrameInfo {
    /// Where in the compressed input the frame starts.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The frame's size in bytes, from its header to its end marker.
    pub fn compressed_size(&self) -> u64 {
        self.compressed_bytes
    }

    /// The decoded size in bytes that the end marker claims. It is not verified, so do not allocate by it.
    pub fn decoded_size(&self) -> u64 {
        self.decoded_bytes
    }

    /// The window in bytes, which a decoder's [limit](crate::Options::with_window_limit) must allow.
    pub fn window(&self) -> u64 {
        self.window_bytes.into()
    }
}

/// The iterator that [`list_frames`] returns. It takes no byte past the frame that it yields.
///
/// It ends after its first error, which is the reader's own, or an [`Error`] for input that is empty, cut, foreign or
/// visibly damaged.
#[derive(Debug)]
pub struct Frames<R> {
    reader: R,
    offset: u64,
    ended: bool,
}

impl<R: BufRead> Frames<R> {
    fn frame(&mut self) -> io::Result<Option<FrameInfo>> {
        let offset = self.offset;
        if offset > 0 && self.at_end()? {
            return Ok(None);
        }
        let (header, _) = self.parse(|bytes| FrameHeader::parse(bytes, offset), FrameHeader::cut_short)?;
        let mut most_bytes = 0u64;
        loop {
            let at = self.offset;
            let start = self.parse(|bytes| BlockStart::parse(bytes, header, at), |_, end| Error::truncated(end))?;
            self.skip(start.payload_bytes() + CHECKSUM_BYTES)?;
            match start {
                BlockStart::Data(_) => most_bytes = most_bytes.saturating_add(header.block_bytes() as u64),
                BlockStart::End { decoded_bytes } if decoded_bytes > most_bytes => {
                    return Err(Error::corrupt(at, "the end marker gives the wrong size").into());
                }
                BlockStart::End { decoded_bytes } => {
                    let (compressed_bytes, window_bytes) = (self.offset - offset, header.window_bytes);
                    return Ok(Some(FrameInfo { offset, compressed_bytes, decoded_bytes, window_bytes }));
                }
            }
        }
    }

    /// Feeds `parser` the bytes that it asks for. `cut` words the error if they never come.
    fn parse<T>(&mut self, parser: impl Fn(&[u8]) -> Result<Parsed<T>>, cut: fn(&[u8], u64) -> Error) -> io::Result<T> {
        const _: () = assert!(BlockStart::MAX_BYTES <= FrameHeader::BYTES);
        let (mut bytes, mut filled) = ([0; FrameHeader::BYTES], 0);
        loop {
            let wanted = match parser(&bytes[..filled])? {
                Parsed::Done(value, _) => return Ok(value),
                Parsed::Needs(wanted) => wanted,
            };
            if self.at_end()? {
                return Err(cut(&bytes[..filled], self.offset).into());
            }
            let count = self.reader.read(&mut bytes[filled..wanted])?;
            filled += count;
            self.offset += count as u64;
        }
    }

    fn skip(&mut self, mut bytes: usize) -> io::Result<()> {
        while bytes > 0 {
            if self.at_end()? {
                return Err(Error::truncated(self.offset).into());
            }
            let count = self.reader.fill_buf()?.len().min(bytes);
            self.reader.consume(count);
            self.offset += count as u64;
            bytes -= count;
        }
        Ok(())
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
        let item = self.frame().transpose();
        self.ended = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<R: BufRead> FusedIterator for Frames<R> {}

#[cfg(test)]
mod tests {
    use std::io::BufReader;

    use super::*;
    use crate::{ErrorKind, Options, compress, compress_with, decompress};

    fn two_frames() -> [Vec<u8>; 2] {
        let text: Vec<u8> = (0..10_000u32).map(|n| (n % 251) as u8).collect();
        [compress_with(&text, &Options::new().with_window(100).unwrap()).unwrap(), compress(b"").unwrap()]
    }

    fn first_error(bytes: &[u8]) -> Option<Error> {
        list_frames(bytes).find_map(io::Result::err).map(|error| Error::from_io(&error).unwrap().clone())
    }

    #[test]
    fn frames_are_listed_from_one_byte_at_a_time() {
        let joined = two_frames().concat();
        let [first, second] = two_frames().map(|frame| frame.len() as u64);
        let listed: Vec<_> = list_frames(BufReader::with_capacity(1, &joined[..]))
            .map(|frame| frame.map(|f| (f.offset(), f.compressed_size(), f.decoded_size(), f.window())).unwrap())
            .collect();
        assert_eq!(listed, [(0, first, 10_000, 100), (first, second, 0, Options::new().window())]);
    }

    #[test]
    fn no_byte_past_a_frame_is_taken() {
        let joined = two_frames().concat();
        let mut rest = &joined[..];
        list_frames(&mut rest).next().unwrap().unwrap();
        assert_eq!(rest, two_frames()[1]);
    }

    #[test]
    fn cut_and_foreign_input_fail_as_in_the_decoder() {
        let joined = [&two_frames().concat()[..], b"junk"].concat();
        for input in (0..=joined.len()).map(|end| &joined[..end]).chain([&b"\x1f"[..], b"\x1f\x8b\x08", b"text"]) {
            assert_eq!(first_error(input), decompress(input).err());
        }
    }

    #[test]
    fn a_size_that_the_blocks_cannot_hold_is_damage() {
        let mut frame = compress(b"").unwrap()[..FrameHeader::BYTES].to_vec();
        BlockStart::End { decoded_bytes: u64::MAX }.write(&mut frame);
        frame.extend([0; CHECKSUM_BYTES]);
        assert_eq!(first_error(&frame).unwrap().kind(), ErrorKind::Corrupt);
        assert_eq!(list_frames(&frame[..]).count(), 1);
    }
}
