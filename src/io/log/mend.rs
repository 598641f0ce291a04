//! Verifying a file, and finishing the frame that a crash left in it.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use super::append::another_writer;
use super::tail::{OpenPart, Tail};
use crate::frame::{EndedPart, FrameHeader, IndexEntry, write_index};
use crate::memory::{self, Growth};
use crate::{DecodeStatus, Decoder, Error, ErrorKind, Options};

const BUFFER_BYTES: usize = 64 << 10;

/// A file that holds only whole frames.
pub(super) struct Mended {
    pub len: u64,
    pub removed_bytes: u64,
}

/// Makes `file` end with a whole frame, or fails before changing it.
pub(super) fn mend(mut file: &File, options: &Options) -> io::Result<Mended> {
    let (len, options) = (file.metadata()?.len(), options.for_own_frames());
    // After a power cut, some file systems have the new size and zeros for the new bytes. So a fault before those is
    // damage, and one among them is a cut.
    let zeros_from = zeros_from(file, len)?;
    let mut scan = LogScan::new(&options, 0);
    scan.read(file, 0..zeros_from)??;
    match scan.decoder.finish() {
        Err(fault) if fault.kind() != ErrorKind::Truncated => return Err(fault.into()),
        _ => {}
    }
    match scan.read(file, zeros_from..len)?.and_then(|()| scan.decoder.finish()) {
        Ok(()) => return Ok(Mended { len, removed_bytes: 0 }),
        Err(fault) if !fault.is_in_stream() => return Err(fault.into()),
        Err(_) => {}
    }
    // A checksum or a header may end in zeros.
    let tail_end = len.min(zeros_from + FrameHeader::MAX_BYTES as u64);
    Tail::read(file, scan.verified_to..tail_end, scan.open_part())?.check_torn(file, &options)?;

    let ending = scan.ending()?;
    let old = read_range(file, scan.ending_offset..len.min(scan.ending_offset + ending.len() as u64))?;
    let kept = old.iter().zip(&ending).take_while(|(old, new)| old == new).count();
    let kept_to = scan.ending_offset + kept as u64;
    if file.metadata()?.len() != len {
        return Err(another_writer());
    }
    // A crash between these steps leaves an unfinished frame again.
    if kept_to < len {
        file.set_len(kept_to)?;
    }
    file.seek(SeekFrom::End(0))?;
    file.write_all(&ending[kept..])?;
    Ok(Mended { len: scan.ending_offset + ending.len() as u64, removed_bytes: len - kept_to })
}

/// Whether `range` holds whole frames, or else the start of one. Anything else is an error.
pub(super) fn is_whole(file: &File, range: Range<u64>, options: &Options) -> io::Result<bool> {
    let mut scan = LogScan::new(&options.for_own_frames(), range.start);
    scan.read(file, range)??;
    Ok(scan.decoder.finish().is_ok())
}

pub(super) fn reader(mut file: &File, range: Range<u64>) -> io::Result<impl BufRead> {
    file.seek(SeekFrom::Start(range.start))?;
    let len = range.end.saturating_sub(range.start);
    Ok(BufReader::with_capacity(len.min(BUFFER_BYTES as u64) as usize, file.take(len)))
}

/// Gives fewer bytes if the file ends sooner.
pub(super) fn read_range(mut file: &File, range: Range<u64>) -> io::Result<Vec<u8>> {
    let (len, mut bytes) = (range.end.saturating_sub(range.start), Vec::new());
    memory::grow(&mut bytes, usize::try_from(len).unwrap_or(usize::MAX), Growth::Exact)?;
    file.seek(SeekFrom::Start(range.start))?;
    file.take(len).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Where the zeros start that go on up to `end`.
fn zeros_from(file: &File, mut end: u64) -> io::Result<u64> {
    while end > 0 {
        let start = end.saturating_sub(BUFFER_BYTES as u64);
        match read_range(file, start..end)?.iter().rposition(|&byte| byte != 0) {
            Some(last) => return Ok(start + last as u64 + 1),
            None => end = start,
        }
    }
    Ok(0)
}

/// A decoder, and what it would take to end the stream after the last thing that it verified.
struct LogScan {
    decoder: Decoder,
    verified_to: u64,
    /// Where the next or the present frame or part starts, and how much had been decoded by then.
    part_start: (u64, u64),
    /// The blocks that end the last frame or part, in place of all from `ending_offset` on.
    ending_offset: u64,
    ending: Vec<u8>,
    /// The part that they end, and the entries of those before it.
    last_part: Option<EndedPart>,
    entries: Vec<IndexEntry>,
}

impl LogScan {
    fn new(options: &Options, offset: u64) -> Self {
        let mut decoder = Decoder::with_options(options);
        decoder.core.resume_at(offset);
        let (ending, entries, part_start) = (Vec::new(), Vec::new(), (offset, 0));
        Self { decoder, verified_to: offset, part_start, ending_offset: offset, ending, last_part: None, entries }
    }

    /// The inner error is the decoder's.
    fn read(&mut self, file: &File, range: Range<u64>) -> io::Result<Result<(), Error>> {
        let mut reader = reader(file, range)?;
        loop {
            match self.decoder.decode(reader.fill_buf()?) {
                Ok((0, DecodeStatus::NeedsInput)) => return Ok(Ok(())),
                Ok((taken, DecodeStatus::NeedsInput)) => reader.consume(taken),
                Ok((taken, status)) => {
                    reader.consume(taken);
                    self.decoder.consume(usize::MAX);
                    self.note(status)?;
                }
                Err(fault) => return Ok(Err(fault)),
            }
        }
    }

    fn note(&mut self, status: DecodeStatus) -> Result<(), Error> {
        self.verified_to = self.decoder.total_in();
        let is_in_part = self.decoder.core.frame_header().is_some();
        if !is_in_part {
            self.part_start = (self.verified_to, self.decoder.total_out());
        }
        // A part's end marker is written again, as the message may have to end before it.
        if let Some(part) = self.decoder.core.ended_part() {
            self.add_entry(part)?;
        } else if is_in_part || status == DecodeStatus::FrameEnd {
            self.ending_offset = self.verified_to;
            (self.ending, self.last_part) = self.decoder.core.frame_ending();
        }
        Ok(())
    }

    fn add_entry(&mut self, part: EndedPart) -> Result<(), Error> {
        self.entries.truncate(part.header.part_number() as usize);
        memory::push(&mut self.entries, part.entry)
    }

    fn open_part(&self) -> Option<OpenPart> {
        let (offset, decoded_before) = self.part_start;
        let decoded_bytes = self.decoder.total_out() - decoded_before;
        self.decoder.core.frame_header().map(|header| OpenPart { header, offset, decoded_bytes })
    }

    fn ending(&mut self) -> Result<Vec<u8>, Error> {
        let mut bytes = std::mem::take(&mut self.ending);
        if let Some(part) = self.last_part {
            self.add_entry(part)?;
            write_index(&self.entries, part.end_position(), &mut bytes)?;
        }
        Ok(bytes)
    }
}
