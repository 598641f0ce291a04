//! Decoding a log, and keeping track of how its last frame could be ended.

use std::io::{self, BufRead};

use crate::frame::{EndedPart, FrameHeader, IndexEntry, write_index};
use crate::{DecodeStatus, Decoder, Error, Options, memory};

/// The frame or part in which a file ends. A frame without parts counts as one part.
#[derive(Clone, Copy)]
pub(super) struct OpenPart {
    pub header: FrameHeader,
    pub offset: u64,
    pub decoded_bytes: u64,
}

/// A decoder that discards its output, and notes after each block what would finish the frame there.
#[derive(Default)]
pub(super) struct Scan {
    decoder: Decoder,
    /// The offset after the last block or index that verified.
    pub verified_to: u64,
    /// The offset after the last complete frame.
    pub frame_start: u64,
    /// Where the current or next part starts, and how much had been decoded before it.
    part_start: (u64, u64),
    /// The blocks that would end the last part, in place of everything from `ending_offset` on.
    ending_offset: u64,
    ending: Vec<u8>,
    /// In a frame with parts: the part that `ending` ends, and the index entries so far.
    last_part: Option<EndedPart>,
    entries: Vec<IndexEntry>,
}

impl Scan {
    /// A scan that expects a frame at `offset`.
    pub fn new(options: &Options, offset: u64) -> Self {
        let mut decoder = Decoder::with_options(options);
        decoder.core.resume_at(offset);
        Self {
            decoder,
            verified_to: offset,
            frame_start: offset,
            part_start: (offset, 0),
            ending_offset: offset,
            ..Self::default()
        }
    }

    /// The offset of the next byte to read.
    pub fn offset(&self) -> u64 {
        self.decoder.total_in()
    }

    /// Decodes all of `input`. The outer error is the reader's, and the inner one the decoder's.
    pub fn read(&mut self, mut input: impl BufRead) -> io::Result<Result<(), Error>> {
        loop {
            match self.decoder.decode(input.fill_buf()?) {
                Ok((0, DecodeStatus::NeedsInput)) => return Ok(Ok(())),
                Ok((taken, DecodeStatus::NeedsInput)) => input.consume(taken),
                Ok((taken, status)) => {
                    input.consume(taken);
                    self.decoder.consume(usize::MAX);
                    self.note_verified(status)?;
                }
                Err(fault) => return Ok(Err(fault)),
            }
        }
    }

    /// Checks that the input so far ends with a complete frame.
    pub fn finish(&self) -> Result<(), Error> {
        self.decoder.finish()
    }

    pub fn open_part(&self) -> Option<OpenPart> {
        let (offset, decoded_before) = self.part_start;
        let decoded_bytes = self.decoder.total_out() - decoded_before;
        self.decoder.core.frame_header().map(|header| OpenPart { header, offset, decoded_bytes })
    }

    /// Returns an offset, and the bytes that complete the stream if they replace everything from that offset on.
    ///
    /// There are no such bytes if nothing has verified since the last complete frame.
    pub fn take_ending(&mut self) -> Result<(u64, Vec<u8>), Error> {
        let mut bytes = std::mem::take(&mut self.ending);
        if let Some(part) = self.last_part.take() {
            self.add_entry(part)?;
            write_index(&self.entries, part.end_position(), &mut bytes)?;
        }
        Ok((self.ending_offset, bytes))
    }

    fn note_verified(&mut self, status: DecodeStatus) -> Result<(), Error> {
        self.verified_to = self.offset();
        if status == DecodeStatus::FrameEnd {
            self.frame_start = self.verified_to;
        }
        let can_end_here = match self.open_part() {
            // Only a frame's first part may be empty, and a patch's block of loads decodes to nothing. Until a later part
            // has some bytes, the frame has to end with the part before.
            Some(part) => part.decoded_bytes > 0 || part.header.part_number() == 0,
            // A part's end marker does not count. If that part stays the last one, its open message must end before the
            // marker, so the marker may have to be written again.
            None => {
                self.part_start = (self.verified_to, self.decoder.total_out());
                status == DecodeStatus::FrameEnd
            }
        };
        if can_end_here {
            self.ending_offset = self.verified_to;
            (self.ending, self.last_part) = self.decoder.core.frame_ending();
        }
        self.decoder.core.ended_part().map_or(Ok(()), |part| self.add_entry(part))
    }

    fn add_entry(&mut self, part: EndedPart) -> Result<(), Error> {
        self.entries.truncate(part.header.part_number() as usize);
        memory::push(&mut self.entries, part.entry)
    }
}
