//! Reading and searching ranges of a log.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use crate::frame::{Found, FrameHeader, Parsed};
use crate::memory::{self, Growth};

const BUFFER_BYTES: u64 = 64 << 10;

pub(super) fn reader(mut file: &File, range: Range<u64>) -> io::Result<impl BufRead> {
    file.seek(SeekFrom::Start(range.start))?;
    let len = range.end.saturating_sub(range.start);
    Ok(BufReader::with_capacity(len.min(BUFFER_BYTES) as usize, file.take(len)))
}

/// Returns the bytes in `range`, or fewer if the file ends sooner.
pub(super) fn read_range(mut file: &File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let (len, mut bytes) = (range.end.saturating_sub(range.start), Vec::new());
    memory::grow(&mut bytes, usize::try_from(len).unwrap_or(usize::MAX), Growth::Exact)?;
    file.seek(SeekFrom::Start(range.start))?;
    file.take(len).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The offset after the last byte before `end` that is not zero.
pub(super) fn start_of_trailing_zeros(file: &File, mut end: u64) -> io::Result<u64> {
    while end > 0 {
        let start = end.saturating_sub(BUFFER_BYTES);
        match read_range(file, start..end)?.iter().rposition(|&byte| byte != 0) {
            Some(last) => return Ok(start + last as u64 + 1),
            None => end = start,
        }
    }
    Ok(0)
}

/// The offset of the first valid header of a frame or part in `range`.
pub(super) fn first_header(file: &File, Range { mut start, end }: Range<u64>) -> io::Result<Option<u64>> {
    while start < end {
        let bytes = read_range(file, start..end.min(start + BUFFER_BYTES + FrameHeader::MAX_BYTES as u64))?;
        if let Some(index) = Found::first_in(&bytes).header() {
            return Ok(Some(start + index as u64));
        }
        start += BUFFER_BYTES;
    }
    Ok(None)
}

/// The last valid header before `end` that starts a frame, and not a later part, with its offset.
pub(super) fn last_frame_header(file: &File, mut end: u64) -> io::Result<Option<(u64, FrameHeader)>> {
    while end > 0 {
        let start = end.saturating_sub(BUFFER_BYTES);
        let bytes = read_range(file, start..end + FrameHeader::MAX_BYTES as u64)?;
        let (mut from, mut last) = (0, None);
        while let Some(index) = Found::first_in(&bytes[from..]).header().map(|index| from + index) {
            if let Ok(Parsed::Done((header, _), _)) = FrameHeader::parse(&bytes[index..], 0)
                && header.part_number() == 0
            {
                last = Some((start + index as u64, header));
            }
            from = index + 1;
        }
        if last.is_some() {
            return Ok(last);
        }
        end = start;
    }
    Ok(None)
}
