//! Finding a part's header and end marker without decoding, by seeking from block header to block header.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use crate::frame::{BlockStart, CHECKSUM_BYTES, Checksum, FrameHeader, Parsed};

/// The size of each read. It starts small, which suits a part of a few long blocks, and grows for one of many short ones.
const READ_BYTES: Range<usize> = 32..8 << 10;

/// A part's end marker.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct EndMarker {
    /// The offset after the marker's checksum.
    pub end: u64,
    pub decoded_bytes: u64,
    pub checksum: Checksum,
}

impl EndMarker {
    /// The longest end marker, with its own checksum and the one before it.
    pub const MAX_CONTEXT_BYTES: usize = BlockStart::MAX_BYTES + 2 * CHECKSUM_BYTES;

    /// If `bytes` end with an end marker that continues the checksum before it, returns the size that the marker gives.
    pub fn size_at_end_of(bytes: &[u8]) -> Option<u64> {
        let (rest, claimed) = bytes.split_last_chunk::<CHECKSUM_BYTES>()?;
        (CHECKSUM_BYTES..rest.len()).find_map(|start| {
            let (before, marker) = (Checksum::from_bytes(&rest[start - CHECKSUM_BYTES..start]), &rest[start..]);
            let size = marker[1..].iter().rev().fold(0, |size, &byte| size << 8 | u64::from(byte));
            // An empty data block continues the checksum in the same way, so the first byte has to be checked too.
            let is_marker = usize::from(marker[0]) == 0xF0 + marker.len() - 1;
            (is_marker && before.then(marker).to_bytes() == *claimed).then_some(size)
        })
    }
}

/// The frame header at `offset`, if there is a valid one.
pub(super) fn header_at(reader: &mut (impl Read + Seek), offset: u64) -> io::Result<Option<FrameHeader>> {
    let bytes = read_at(reader, offset, FrameHeader::MAX_BYTES)?;
    Ok(if let Ok(Parsed::Done((header, _), _)) = FrameHeader::parse(&bytes, offset) { Some(header) } else { None })
}

/// The end marker of the part whose `header` is at the start of `within`, unless damage hides it.
pub(super) fn part_end(
    reader: &mut (impl Read + Seek),
    header: FrameHeader,
    within: Range<u64>,
) -> io::Result<Option<EndMarker>> {
    let (mut offset, mut read_bytes) = (within.start + header.to_bytes().0.len() as u64, READ_BYTES.start);
    let (mut bytes, mut bytes_from) = (Vec::new(), offset);
    while offset < within.end {
        let rest = bytes.get((offset - bytes_from) as usize..).unwrap_or_default();
        match BlockStart::parse(rest, header, offset) {
            Ok(Parsed::Needs(wanted)) => {
                (bytes, bytes_from) = (read_at(reader, offset, read_bytes.max(wanted))?, offset);
                read_bytes = (read_bytes + read_bytes / 16).min(READ_BYTES.end);
                if bytes.len() < wanted {
                    break;
                }
            }
            Ok(Parsed::Done(BlockStart::End { decoded_bytes }, len)) => {
                let marker = read_at(reader, offset - CHECKSUM_BYTES as u64, len + 2 * CHECKSUM_BYTES)?;
                let Some((before, rest)) = marker.split_at_checked(CHECKSUM_BYTES) else { break };
                let Some((sent, claimed)) = rest.split_at_checked(len) else { break };
                let checksum = Checksum::from_bytes(claimed);
                let found = EndMarker { end: offset + rest.len() as u64, decoded_bytes, checksum };
                // If the blocks have no checksums, the marker is believed if the index or another part follows it.
                let verifies = match header.checksums {
                    true => Checksum::from_bytes(before).then(sent) == checksum,
                    false => found.end == within.end || header_at(reader, found.end)?.is_some(),
                };
                return Ok(verifies.then_some(found));
            }
            Ok(Parsed::Done(start, len)) => {
                offset += (len + start.payload_bytes() + start.checksum_bytes(header)) as u64;
            }
            Err(_) => break,
        }
    }
    Ok(None)
}

/// Whether a valid end marker ends where `expected` does, but gives another size.
pub(super) fn contradicts(reader: &mut (impl Read + Seek), expected: EndMarker) -> io::Result<bool> {
    const BYTES: usize = EndMarker::MAX_CONTEXT_BYTES;
    let bytes = read_at(reader, expected.end.saturating_sub(BYTES as u64), BYTES)?;
    Ok(EndMarker::size_at_end_of(&bytes).is_some_and(|size| size != expected.decoded_bytes))
}

fn read_at(reader: &mut (impl Read + Seek), offset: u64, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(count);
    reader.seek(SeekFrom::Start(offset))?;
    reader.take(count as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
