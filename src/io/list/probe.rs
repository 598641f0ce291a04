//! Reading what a part says of itself, by seeking from block header to block header.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use crate::frame::{BlockStart, CHECKSUM_BYTES, Checksum, FrameHeader, Parsed};

/// Reads start this short, for a part of a few long blocks, and grow up to that for one of many short ones.
const READ_BYTES: Range<usize> = 32..8 << 10;

/// A part's end marker.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct EndMarker {
    /// That of the byte after it.
    pub offset: u64,
    pub decoded_bytes: u64,
    pub checksum: Checksum,
}

/// The header at `offset`, if one verifies.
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
                let end = EndMarker { offset: offset + rest.len() as u64, decoded_bytes, checksum };
                // Without checksums in the blocks, only what follows can vouch for it.
                let verifies = match header.checksums {
                    true => Checksum::from_bytes(before).then(sent) == checksum,
                    false => end.offset == within.end || header_at(reader, end.offset)?.is_some(),
                };
                return Ok(verifies.then_some(end));
            }
            Ok(Parsed::Done(start, len)) => {
                offset += (len + start.payload_bytes() + start.checksum_bytes(header)) as u64;
            }
            Err(_) => break,
        }
    }
    Ok(None)
}

/// Whether an end marker verifies that ends where `due` does, and says otherwise.
pub(super) fn contradicts(reader: &mut (impl Read + Seek), due: EndMarker) -> io::Result<bool> {
    const BYTES: usize = BlockStart::MAX_BYTES + 2 * CHECKSUM_BYTES;
    let bytes = read_at(reader, due.offset.saturating_sub(BYTES as u64), BYTES)?;
    let Some((rest, claimed)) = bytes.split_last_chunk::<CHECKSUM_BYTES>() else { return Ok(false) };
    Ok((CHECKSUM_BYTES..rest.len()).any(|start| {
        let (before, sent) = (Checksum::from_bytes(&rest[start - CHECKSUM_BYTES..start]), &rest[start..]);
        let size = sent[1..].iter().rev().fold(0, |size, &byte| size << 8 | u64::from(byte));
        before.then(sent).to_bytes() == *claimed && size != due.decoded_bytes
    }))
}

fn read_at(reader: &mut (impl Read + Seek), offset: u64, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::with_capacity(count);
    reader.seek(SeekFrom::Start(offset))?;
    reader.take(count as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}
