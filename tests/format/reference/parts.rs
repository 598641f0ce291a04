//! Frames with parts, as docs/format-parts.md has them.

use super::crc::Crc;
use super::{Fault, Frame, MAGIC, Reader, require};

pub const INDEX_MAGIC: [u8; 4] = [0xAE, 0x49, 0x44, 0x58];

/// The field of flag 8.
#[derive(Clone, Copy)]
pub struct Part {
    pub size: u64,
    pub number: u64,
}

impl Part {
    pub fn check(self) -> Result<(), Fault> {
        let position = u128::from(self.size) * u128::from(self.number);
        require((1 << 12..=1 << 40).contains(&self.size) && position <= 1 << 62, Fault::ReservedPart)
    }
}

impl Reader<'_> {
    /// Reads a frame from after the header of its first part, up to the end of its index.
    pub(super) fn parts(&mut self, mut frame: Frame, first: Part) -> Result<(), Fault> {
        require(first.number == 0, Fault::PartOrder)?;
        // All but the number and the checksum.
        let base_bytes = if frame.is_patch { 16 } else { 0 };
        let shared = |header: &[u8]| {
            let (before, after) = header[..header.len() - 4].split_at(header.len() - 4 - base_bytes);
            [&before[..before.len() - 8], after].concat()
        };
        let (first_header, frame_start) = (shared(self.since_offset()), self.decoded.bytes.len());
        let mut index = INDEX_MAGIC.to_vec();
        for count in 1u64.. {
            let (offset, start) = (self.decoded.offset, self.decoded.bytes.len());
            self.blocks(&mut frame)?;
            let size = (self.decoded.bytes.len() - start) as u64;
            require(size > 0 || count == 1, Fault::FrameSize)?;
            index.extend(((self.at - offset) as u64).to_le_bytes());
            index.extend(frame.crc.value().to_le_bytes());

            self.decoded.offset = self.at;
            let rest = &self.stream[self.at..];
            let starts_as = |magic: [u8; 4]| rest.iter().zip(magic).all(|(&found, due)| found == due);
            if starts_as(INDEX_MAGIC) {
                index.extend(count.to_le_bytes());
                index.extend(((self.decoded.bytes.len() - frame_start) as u64).to_le_bytes());
                break;
            }
            require(starts_as(MAGIC), Fault::PartOrder)?;
            frame = Frame { message_open: frame.message_open, ..self.frame_header(false)? };
            let is_next = frame.part.is_some_and(|part| part.number == count);
            require(is_next && shared(self.since_offset()) == first_header && size == first.size, Fault::PartOrder)?;
        }
        self.index(&index)?;
        require(!frame.message_open, Fault::OpenMessage)
    }

    /// Checks the index against `due`, the expected bytes before its checksum.
    fn index(&mut self, due: &[u8]) -> Result<(), Fault> {
        require(self.at + due.len() + 8 <= self.stream.len(), Fault::Truncated)?;
        // The entries repeat checksums, so they are repaired along with those.
        for at in (12..due.len() - 16).step_by(12) {
            let checksum = u32::from_le_bytes(due[at..at + 4].try_into().unwrap());
            self.decoded.checksums.push((self.at + at, checksum));
        }
        let is_same = self.take(due.len())? == due;
        let mut crc = Crc::default();
        crc.take_in(due);
        self.checksum(&crc, Fault::Index)?;
        require((is_same || !self.verify) && self.take(4)? == INDEX_MAGIC, Fault::Index)
    }
}
