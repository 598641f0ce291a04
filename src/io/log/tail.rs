//! Telling a write that was torn from damage that looks like one.
//!
//! A damaged length makes a block seem to reach past the end of the file, and so to be cut, while it and the blocks after
//! it are all there. They are found in two ways. An end marker or a stored block can be verified wherever it lies, since
//! the four bytes before it are the checksum that it continues. A coded block takes all that came before it, so the
//! frame or part is decoded again with each length that differs in one bit.
//!
//! In a frame without checksums, decoding may go on for a while after a wrong length, so all of the frame is searched.

use std::fs::File;
use std::io::{self, BufRead, Read};
use std::ops::Range;

use super::mend::{read_range, reader};
use crate::frame::{BlockKind, BlockStart, CHECKSUM_BYTES, Checksum, Found, FrameHeader, INDEX_MAGIC, Parsed};
use crate::{DecodeStatus, Decoder, Error, Options};

/// Decoding more than this again takes long enough to notice, so only the lengths are tried that lead to the file's end.
const QUICK_BYTES: u64 = 16 << 20;
const SEARCH_BYTES: u64 = 256 << 10;
/// A data block's length is within this many bytes of its start, a patch's role included, and a frame header's within that many.
const BLOCK_LENGTH_BYTES: usize = 5;
const HEADER_LENGTH_BYTES: usize = 6;

/// The frame or part in which a file ends.
#[derive(Clone, Copy)]
pub(super) struct OpenPart {
    pub header: FrameHeader,
    pub offset: u64,
    pub decoded_bytes: u64,
}

/// The start of a block, a header or an index, which is the last thing in a file.
pub(super) struct Tail {
    bytes: Vec<u8>,
    offset: u64,
    part: Option<OpenPart>,
}

impl Tail {
    /// Reads `range`, but for the header of `part`.
    pub fn read(file: &File, range: Range<u64>, part: Option<OpenPart>) -> io::Result<Self> {
        let offset = range.start.max(part.map_or(0, |part| part.offset + part.header.to_bytes().0.len() as u64));
        Ok(Self { bytes: read_range(file, offset..range.end)?, offset, part })
    }

    /// Fails if any of it verifies or ends a frame.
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
            || self.is_a_bit_off(file, options)?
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

    /// Whether it verifies once one bit of its length is changed.
    fn is_a_bit_off(&self, file: &File, options: &Options) -> io::Result<bool> {
        let mut bytes = self.bytes.clone();
        let length_bytes = if self.part.is_some() { BLOCK_LENGTH_BYTES } else { HEADER_LENGTH_BYTES };
        for bit in 0..8 * length_bytes.min(bytes.len()) {
            bytes[bit / 8] ^= 1 << (bit % 8);
            let verifies = match self.part {
                Some(part) => is_worth_decoding(&bytes, part) && self.decodes_as(&bytes, part, file, options)?,
                None => Found::first_in(&bytes).header().is_some(),
            };
            if verifies {
                return Ok(true);
            }
            bytes[bit / 8] ^= 1 << (bit % 8);
        }
        Ok(false)
    }

    /// Whether a checksum holds in `bytes`, when they stand in place of the tail.
    fn decodes_as(&self, bytes: &[u8], part: OpenPart, file: &File, options: &Options) -> io::Result<bool> {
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

/// The offset of the first header that verifies in `range`.
fn first_header(file: &File, Range { mut start, end }: Range<u64>) -> io::Result<Option<u64>> {
    while start < end {
        let bytes = read_range(file, start..end.min(start + SEARCH_BYTES + FrameHeader::MAX_BYTES as u64))?;
        if let Some(index) = Found::first_in(&bytes).header() {
            return Ok(Some(start + index as u64));
        }
        start += SEARCH_BYTES;
    }
    Ok(None)
}

/// Whether a part without checksums is followed by an index, or by an end marker that would verify but for one bit.
/// Either ends at `end`, or before some zeros there.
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

/// Whether two checksums could be those of `bytes` bytes that are the same but for one bit, or for none.
///
/// A CRC is linear, so the difference depends only on how far that bit is from the end.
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

/// Whether the first block of `bytes` is whole, and in a long part whether skipping from there meets their end.
fn is_worth_decoding(mut bytes: &[u8], part: OpenPart) -> bool {
    while let Ok(Parsed::Done(start, len)) = BlockStart::parse(bytes, part.header, 0)
        && let Some(rest) = bytes.get(len + start.payload_bytes() + start.checksum_bytes(part.header)..)
    {
        let is_last = matches!(start, BlockStart::End { .. }) || rest.iter().all(|&byte| byte == 0);
        if is_last || part.decoded_bytes <= QUICK_BYTES {
            return true;
        }
        bytes = rest;
    }
    false
}
