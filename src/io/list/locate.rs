//! Listing the frames of a stream that can seek, by reading their indexes from the end backwards.
//!
//! A frame with parts ends in an index, which gives the frame's size and so the end of the frame before it. An index is
//! not trusted merely because its checksum holds: it could be forged, or belong to a file stored inside another frame.
//! So it is compared with the parts on which every offset depends. Frames without a sound index are listed forwards.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use super::forward::list_frames;
use super::info::{FrameInfo, Part};
use super::probe::{EndMarker, contradicts, header_at, part_end};
use crate::frame::{Checksum, FrameHeader, INDEX_MAGIC, IndexEntry, IndexFooter};
use crate::memory;

const BUFFER_BYTES: usize = 64 << 10;
/// A lower bound on a part's size: the part fields of its header, and the checksums of its header and its end marker.
const MIN_PART_BYTES: u64 = 24;

/// Lists every frame. Up to the last frame without a sound index, the stream is read forwards, which also finds any fault.
pub(crate) fn locate_frames(reader: &mut (impl Read + Seek)) -> io::Result<Vec<FrameInfo>> {
    let (mut end, mut frames) = (reader.seek(SeekFrom::End(0))?, Vec::new());
    while let Some(frame) = indexed_frame_before(reader, end)? {
        end = frame.offset();
        memory::push(&mut frames, frame)?;
    }
    if end > 0 || frames.is_empty() {
        reader.rewind()?;
        for frame in list_frames(BufReader::with_capacity(BUFFER_BYTES, reader)) {
            let frame = frame?;
            let frame_end = frame.offset() + frame.compressed_size();
            if frame.offset() < end && end < frame_end {
                // What was found from the end lies inside this frame's data.
                frames.retain(|found| found.offset() < end);
            }
            memory::push(&mut frames, frame)?;
            if frame_end == end {
                break;
            }
        }
    }
    frames.sort_unstable_by_key(FrameInfo::offset);
    let mut position = 0;
    for frame in &mut frames {
        position = frame.place_at(position);
    }
    Ok(frames)
}

/// The frame that ends at `end`, if it has an index that verifies and agrees with its parts.
pub(crate) fn indexed_frame_before(reader: &mut (impl Read + Seek), end: u64) -> io::Result<Option<FrameInfo>> {
    let Some(footer_offset) = end.checked_sub(IndexFooter::BYTES as u64) else { return Ok(None) };
    let mut footer_bytes = [0; IndexFooter::BYTES];
    reader.seek(SeekFrom::Start(footer_offset))?;
    reader.read_exact(&mut footer_bytes)?;
    let max_parts = footer_offset / (MIN_PART_BYTES + IndexEntry::BYTES as u64);
    let is_plausible = |footer: &IndexFooter| (1..=max_parts).contains(&footer.part_count);
    let Some(footer) = IndexFooter::claimed_by(&footer_bytes).filter(is_plausible) else { return Ok(None) };

    let index_bytes = INDEX_MAGIC.len() as u64 + footer.part_count * IndexEntry::BYTES as u64;
    let index_offset = footer_offset - index_bytes;
    // The index is read twice. The first pass allocates nothing, so a false index takes no memory.
    let (mut parts_bytes, mut is_sound) = (0u64, true);
    let checksum = read_entries(reader, index_offset, footer.part_count, |entry| {
        parts_bytes = parts_bytes.saturating_add(entry.compressed_bytes);
        is_sound &= entry.compressed_bytes >= MIN_PART_BYTES && parts_bytes <= index_offset;
        Ok(is_sound)
    })?;
    if checksum.is_none_or(|checksum| footer.to_bytes(checksum) != footer_bytes) {
        return Ok(None);
    }
    let offset = index_offset - parts_bytes;
    let header = first_header(reader, offset, index_offset, footer.part_count)?;
    let Some(header) = header.filter(|header| fills_its_parts(footer, *header)) else {
        return Ok(None);
    };

    let (mut parts, mut part_offset) = (Vec::new(), offset);
    let again = read_entries(reader, index_offset, footer.part_count, |entry| {
        let number = parts.len() as u64;
        let position = number * header.part_bytes();
        let decoded = position..footer.decoded_bytes.min(position.saturating_add(header.part_bytes()));
        // Each block takes at least one byte, which bounds what a part can decode to.
        let fits = (decoded.end - position).div_ceil(header.decoded_block_bytes() as u64) <= entry.compressed_bytes;
        let compressed = part_offset..part_offset.saturating_add(entry.compressed_bytes);
        part_offset = compressed.end;
        memory::push(&mut parts, Part { compressed, decoded, number, checksum: entry.checksum })?;
        Ok(fits)
    })?;
    let is_confirmed = again == checksum && agrees_with_parts(reader, header, &parts, index_offset)?;
    Ok(is_confirmed.then(|| FrameInfo::new(header, offset..end, parts)))
}

/// Calls `visit` on each entry of the index at `offset`. Returns the checksum so far, or `None` if `visit` returns false.
fn read_entries(
    reader: &mut (impl Read + Seek),
    offset: u64,
    count: u64,
    mut visit: impl FnMut(IndexEntry) -> io::Result<bool>,
) -> io::Result<Option<Checksum>> {
    reader.seek(SeekFrom::Start(offset))?;
    let mut index = BufReader::new(reader.take(INDEX_MAGIC.len() as u64 + count * IndexEntry::BYTES as u64));
    let (mut magic, mut entry) = ([0; INDEX_MAGIC.len()], [0; IndexEntry::BYTES]);
    index.read_exact(&mut magic)?;
    let mut checksum = Checksum::default().then(&magic);
    for _ in 0..count {
        index.read_exact(&mut entry)?;
        if magic != INDEX_MAGIC || !visit(IndexEntry::from_bytes(&entry))? {
            return Ok(None);
        }
        checksum = checksum.then(&entry);
    }
    Ok(Some(checksum))
}

/// The header of the first part, which starts at `offset`. If it is damaged, it is derived from the first valid header.
fn first_header(
    reader: &mut (impl Read + Seek),
    mut offset: u64,
    index_offset: u64,
    part_count: u64,
) -> io::Result<Option<FrameHeader>> {
    for number in 0..part_count {
        if let Some(header) = header_at(reader, offset)? {
            return Ok(header.part.is_some_and(|part| part.number == number).then(|| header.of_part(0)));
        }
        let mut entry = [0; IndexEntry::BYTES];
        reader.seek(SeekFrom::Start(index_offset + INDEX_MAGIC.len() as u64 + number * IndexEntry::BYTES as u64))?;
        reader.read_exact(&mut entry)?;
        offset = offset.saturating_add(IndexEntry::from_bytes(&entry).compressed_bytes).min(index_offset);
    }
    Ok(None)
}

/// Compares the index with the two parts on which every offset depends: the last, which ends the frame, and the one before,
/// which must be full. A damaged part proves nothing, so an earlier one is checked in its place.
fn agrees_with_parts(
    reader: &mut (impl Read + Seek),
    first_header: FrameHeader,
    parts: &[Part],
    index_offset: u64,
) -> io::Result<bool> {
    for (from_end, Part { compressed, decoded, number, checksum }) in parts.iter().rev().enumerate() {
        let header = first_header.of_part(*number);
        let found = header_at(reader, compressed.start)?;
        if found.is_some_and(|found| found != header) {
            return Ok(false);
        }
        let expected =
            EndMarker { end: compressed.end, decoded_bytes: decoded.end - decoded.start, checksum: *checksum };
        match part_end(reader, header, compressed.start..index_offset)? {
            Some(end) if end != expected => return Ok(false),
            Some(_) if from_end > 0 => return Ok(true),
            // An entry that starts where no part does must not pass for a damaged part.
            None if from_end == 0 && contradicts(reader, expected)? => return Ok(false),
            _ => {}
        }
    }
    Ok(true)
}

/// Whether the count of parts in `footer` is the one that its decoded size needs.
fn fills_its_parts(footer: IndexFooter, header: FrameHeader) -> bool {
    footer.decoded_bytes.div_ceil(header.part_bytes()).max(1) == footer.part_count
}
