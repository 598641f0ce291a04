//! Telling a torn write from damage that looks like one.
//!
//! A repair removes the *tail*: the bytes after the last verified block, which seem to be the start of a block that was
//! never written whole. But a damaged length field looks the same. It makes a block seem to reach past the end of the
//! file, although that block and the ones after it are all there. Such blocks are searched for in two ways:
//!
//! - An end marker or a stored block can be verified wherever it lies, because the four bytes before it are the checksum
//!   that it continues. Every offset of the tail is tried.
//! - A coded block can be verified only by decoding everything before it. So its frame or part is decoded again for each
//!   length that differs in one bit.
//!
//! In a frame without checksums, decoding may continue for a while after a wrong length, so the whole frame is searched.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::ops::Range;

use super::read::{first_header, read_range, reader};
use super::scan::OpenPart;
use crate::frame::{BlockKind, BlockStart, CHECKSUM_BYTES, Checksum, Found, FrameHeader, INDEX_MAGIC, Parsed};
use crate::io::list::EndMarker;
use crate::{DecodeStatus, Decoder, Error, Options};

/// A part that is longer than this takes noticeable time to decode again. It is then decoded only for those lengths with
/// which skipping from block to block arrives at the end of the file.
const LONG_PART_BYTES: u64 = 16 << 20;
/// The length of a data block is given within this many bytes of its start, a patch's role byte included.
const BLOCK_LENGTH_BYTES: usize = 5;
/// The length of a frame header follows from its flags, which are within this many bytes of its start.
const HEADER_LENGTH_BYTES: usize = 6;

/// The last bytes of a file, which seem to be the start of a block, a header or an index.
pub(super) struct Tail {
    bytes: Vec<u8>,
    offset: u64,
    part: Option<OpenPart>,
}

impl Tail {
    /// Reads `range`, leaving out the header of `part` if the range starts with it.
    pub fn read(file: &File, range: Range<u64>, part: Option<OpenPart>) -> io::Result<Self> {
        let offset = range.start.max(part.map_or(0, |part| part.offset + part.header.to_bytes().0.len() as u64));
        Ok(Self { bytes: read_range(file, offset..range.end)?, offset, part })
    }

    /// Checks that the tail is a torn write. It fails if any of the tail verifies, or ends a frame.
    pub fn check_torn(&self, file: &File, options: &Options) -> io::Result<()> {
        let unchecked = self.part.filter(|part| !part.header.checksums);
        let unverified = unchecked.map_or(self.offset, |part| part.offset + 1)..self.offset + self.bytes.len() as u64;
        if let Some(offset) = first_header(file, unverified.clone())? {
            let fault = Error::corrupt(self.offset.min(offset), "the frame was never finished");
            return Err(fault.with_later_frame(|| Some(offset)).into());
        }
        if let Some(part) = unchecked
            && seems_finished(file, part, unverified.end)?
        {
            return Err(Error::corrupt(part.offset, "the frame's checksum does not match").into());
        }
        if (CHECKSUM_BYTES..self.bytes.len()).any(|index| self.verifies_at(index))
            || self.verifies_with_a_bit_flipped(file, options)?
        {
            return Err(Error::corrupt(self.offset, "a wrong length hides data that is whole").into());
        }
        Ok(())
    }

    /// Whether an end marker or a stored block starts at `index`, and continues the checksum before it.
    fn verifies_at(&self, index: usize) -> bool {
        let (before, rest) = (Checksum::from_bytes(&self.bytes[index - CHECKSUM_BYTES..index]), &self.bytes[index..]);
        let (header_bytes, payload_bytes) = match self.part.map(|part| BlockStart::parse(rest, part.header, 0)) {
            Some(Ok(Parsed::Done(BlockStart::Data(block), len))) if block.kind == BlockKind::Stored => {
                (len, block.payload_bytes)
            }
            _ => match end_marker_bytes(rest[0]) {
                Some(len) => (len, 0),
                None => return false,
            },
        };
        rest.split_at_checked(header_bytes + payload_bytes)
            .is_some_and(|(sent, after)| after.starts_with(&before.then(&sent[header_bytes..]).then(sent).to_bytes()))
    }

    /// Whether the tail verifies once one bit of its length field is flipped.
    fn verifies_with_a_bit_flipped(&self, file: &File, options: &Options) -> io::Result<bool> {
        let mut bytes = self.bytes.clone();
        let length_bytes = if self.part.is_some() { BLOCK_LENGTH_BYTES } else { HEADER_LENGTH_BYTES };
        for bit in 0..8 * length_bytes.min(bytes.len()) {
            bytes[bit / 8] ^= 1 << (bit % 8);
            let verifies = match self.part {
                Some(part) => is_worth_decoding(&bytes, part) && self.verifies_as(&bytes, part, file, options)?,
                None => Found::first_in(&bytes).is_header,
            };
            if verifies {
                return Ok(true);
            }
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
        Ok(false)
    }

    /// Whether a checksum in `bytes` matches, if the part is decoded with them in place of the tail.
    fn verifies_as(&self, bytes: &[u8], part: OpenPart, file: &File, options: &Options) -> io::Result<bool> {
        let mut input = reader(file, part.offset..self.offset)?.chain(bytes);
        let mut decoder = Decoder::with_options(options);
        decoder.start_at_part(part.offset);
        loop {
            match decoder.decode(input.fill_buf()?) {
                Ok((0, DecodeStatus::NeedsInput)) => return Ok(false),
                Ok((taken, DecodeStatus::NeedsInput)) => input.consume(taken),
                Ok(_) if decoder.core.frame_header().is_none() => return Ok(true),
                Ok(_) if part.header.checksums && decoder.total_in() > self.offset => return Ok(true),
                Ok((taken, _)) => input.consume(taken),
                Err(error) if error.kind() == crate::ErrorKind::OutOfMemory => return Err(error.into()),
                Err(_) => return Ok(false),
            }
            decoder.consume(usize::MAX);
        }
    }
}

/// Whether the first `len` bytes of `file` end with an end marker that continues the checksum before it.
pub(super) fn ends_with_end_marker(file: &File, len: u64) -> io::Result<bool> {
    let bytes = read_range(file, len.saturating_sub(EndMarker::MAX_CONTEXT_BYTES as u64)..len)?;
    Ok(EndMarker::size_at_end_of(&bytes).is_some())
}

/// Whether a part without checksums is followed by an index, or by an end marker that would verify if at most one bit
/// of the part were flipped. The index or marker must end at `end`, apart from trailing zeros.
fn seems_finished(file: &File, part: OpenPart, end: u64) -> io::Result<bool> {
    let (header_bytes, header_checksum) = part.header.to_bytes();
    let start = part.offset + header_bytes.len() as u64;
    let last_from = end.saturating_sub(2 * FrameHeader::MAX_BYTES as u64).max(start);
    let last = read_range(file, last_from..end)?;
    let zeros_from = last.iter().rposition(|&byte| byte != 0).map_or(0, |index| index + 1);
    if last[..zeros_from].ends_with(&INDEX_MAGIC) {
        return Ok(true);
    }
    for (index, &first) in last.iter().enumerate() {
        let Some(sent_to) = end_marker_bytes(first).map(|len| index + len) else { continue };
        let is_last = sent_to + CHECKSUM_BYTES >= zeros_from;
        let Some(claimed) = last.get(sent_to..sent_to + CHECKSUM_BYTES).filter(|_| is_last) else { continue };
        let (sent, mut checksum) = (start..last_from + sent_to as u64, header_checksum);
        let mut reader = reader(file, sent.clone())?;
        while let bytes @ [_, ..] = reader.fill_buf()? {
            let count = bytes.len();
            checksum = checksum.then(bytes);
            reader.consume(count);
        }
        if differ_by_a_bit([checksum, Checksum::from_bytes(claimed)], sent.end - sent.start) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether two checksums could belong to two inputs of `bytes` bytes that differ in at most one bit.
///
/// A CRC is linear, so flipping a bit changes it by a value that depends only on the bit's distance from the end. Each
/// step of the CRC's shift register gives that value for the next distance. The flipped bit may also be in a checksum.
fn differ_by_a_bit(checksums: [Checksum; 2], bytes: u64) -> bool {
    const POLYNOMIAL: u32 = 0xEDB8_8320;
    let [first, second] = checksums.map(|checksum| u32::from_le_bytes(checksum.to_bytes()));
    let mut difference = 1u32;
    (first ^ second).count_ones() <= 1
        || (0..bytes.saturating_mul(8)).any(|_| {
            difference = difference >> 1 ^ (POLYNOMIAL * (difference & 1));
            difference == first ^ second
        })
}

/// The size of the end marker that starts with `first`, without its checksum.
fn end_marker_bytes(first: u8) -> Option<usize> {
    (0xF0..=0xF8).contains(&first).then(|| usize::from(first & 0x0F) + 1)
}

/// Whether `bytes` are a plausible tail: their first block must be complete, and in a long part, skipping from block to
/// block must arrive at an end marker or at the end of the data.
fn is_worth_decoding(mut bytes: &[u8], part: OpenPart) -> bool {
    while let Ok(Parsed::Done(start, len)) = BlockStart::parse(bytes, part.header, 0)
        && let Some(rest) = bytes.get(len + start.payload_bytes() + start.checksum_bytes(part.header)..)
    {
        let is_last = matches!(start, BlockStart::End { .. }) || rest.iter().all(|&byte| byte == 0);
        if is_last || part.decoded_bytes <= LONG_PART_BYTES {
            return true;
        }
        bytes = rest;
    }
    false
}
