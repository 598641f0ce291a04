//! Listing the frames of a stream that can seek, from its end, by their indexes.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use super::part::Part;
use super::probe::{EndMarker, contradicts, header_at, part_end};
use super::{FrameInfo, list_frames};
use crate::frame::{Checksum, FrameHeader, INDEX_MAGIC, IndexEntry, IndexFooter};
use crate::memory;

const BUFFER_BYTES: usize = 64 << 10;
/// Fewer bytes than any part has: its header's own field, and the checksums of that and of its end marker.
const MIN_PART_BYTES: u64 = 24;

/// Lists every frame. Up to the last that has no sound index, they are read from the start, which also names any fault.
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

/// The frame that ends at `end`, if it has an index that verifies, and that agrees with its parts.
pub(crate) fn indexed_frame_before(reader: &mut (impl Read + Seek), end: u64) -> io::Result<Option<FrameInfo>> {
    let Some(footer_offset) = end.checked_sub(IndexFooter::BYTES as u64) else { return Ok(None) };
    let mut footer_bytes = [0; IndexFooter::BYTES];
    reader.seek(SeekFrom::Start(footer_offset))?;
    reader.read_exact(&mut footer_bytes)?;
    let most_parts = footer_offset / (MIN_PART_BYTES + IndexEntry::BYTES as u64);
    let is_plausible = |footer: &IndexFooter| (1..=most_parts).contains(&footer.part_count);
    let Some(footer) = IndexFooter::claimed_by(&footer_bytes).filter(is_plausible) else { return Ok(None) };

    let index_bytes = INDEX_MAGIC.len() as u64 + footer.part_count * IndexEntry::BYTES as u64;
    let index_offset = footer_offset - index_bytes;
    // The first reading reserves nothing, so a false index takes no memory.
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
        // Each block takes a byte at least.
        let fits = (decoded.end - position).div_ceil(header.decoded_block_bytes() as u64) <= entry.compressed_bytes;
        let compressed = part_offset..part_offset.saturating_add(entry.compressed_bytes);
        part_offset = compressed.end;
        memory::push(&mut parts, Part { compressed, decoded, number, checksum: entry.checksum })?;
        Ok(fits)
    })?;
    let is_true = again == checksum && agrees_with_parts(reader, header, &parts, index_offset)?;
    Ok(is_true.then(|| FrameInfo::new(header, offset..end, parts)))
}

/// Shows `visit` each entry of the index at `offset` while it returns true, and then returns their checksum.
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

/// The header of the first part, which starts at `offset`. If that is damaged, the first sound one stands in for it.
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

/// Holds the index to the parts that every offset depends on: the last, which ends the frame, and the one before, which
/// is full. A part that is damaged says nothing, so an earlier one is asked in its place.
fn agrees_with_parts(
    reader: &mut (impl Read + Seek),
    first_header: FrameHeader,
    parts: &[Part],
    index_offset: u64,
) -> io::Result<bool> {
    for (rank, Part { compressed, decoded, number, checksum }) in parts.iter().rev().enumerate() {
        let header = first_header.of_part(*number);
        let found = header_at(reader, compressed.start)?;
        if found.is_some_and(|found| found != header) {
            return Ok(false);
        }
        let due = EndMarker { end: compressed.end, decoded_bytes: decoded.end - decoded.start, checksum: *checksum };
        match part_end(reader, header, compressed.start..index_offset)? {
            Some(end) if end != due => return Ok(false),
            Some(_) if rank > 0 => return Ok(true),
            // An entry that starts where no part does must not pass for a damaged part.
            None if rank == 0 && contradicts(reader, due)? => return Ok(false),
            _ => {}
        }
    }
    Ok(true)
}

fn fills_its_parts(footer: IndexFooter, header: FrameHeader) -> bool {
    footer.decoded_bytes.div_ceil(header.part_bytes()).max(1) == footer.part_count
}
