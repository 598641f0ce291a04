//! Working out how many decoded bytes a gap held.
//!
//! In a frame with parts, a part's number gives its position in the decoded bytes. So the loss is the position of the part
//! after the gap, minus the position reached before it. If the gap runs to the end of the frame, the frame's index is
//! among the skipped bytes, and gives the decoded size instead. A frame without parts gives no such information.

use alloc::vec::Vec;

use crate::decode::{FrameDecoder, OpenFrame};
use crate::error::Result;
use crate::frame::{Checksum, EndedPart, FrameHeader, INDEX_MAGIC, IndexEntry, IndexFooter};
use crate::memory::{self, Growth};

/// How many of a gap's last bytes are kept. That is enough for the index of 20,000 parts.
const KEPT_BYTES: usize = 256 << 10;

/// Where a decoder is, just after something has verified.
#[derive(Clone, Copy, Default)]
pub(super) enum Place {
    #[default]
    BetweenFrames,
    InPart {
        header: FrameHeader,
        decoded_bytes: u64,
    },
    /// In a frame without parts.
    Elsewhere,
}

impl Place {
    pub fn of(decoder: &FrameDecoder) -> Self {
        match (decoder.open_frame(), decoder.ended_part()) {
            (Some(OpenFrame { header, .. }), _) if header.part.is_none() => Self::Elsewhere,
            (Some(OpenFrame { header, decoded_bytes, .. }), _) | (_, Some(EndedPart { header, decoded_bytes, .. })) => {
                Self::InPart { header, decoded_bytes }
            }
            _ if decoder.is_between_frames() => Self::BetweenFrames,
            _ => Self::Elsewhere,
        }
    }
}

#[derive(Default)]
pub(super) struct Loss {
    /// The place before the gap.
    pub verified: Place,
    /// The last bytes of the gap so far.
    skipped: Vec<u8>,
}

impl Loss {
    /// Takes the next bytes of the gap.
    pub fn skip(&mut self, bytes: &[u8]) -> Result<()> {
        if matches!(self.verified, Place::Elsewhere) {
            return Ok(());
        }
        let bytes = &bytes[bytes.len().saturating_sub(KEPT_BYTES)..];
        if self.skipped.len() + bytes.len() > 2 * KEPT_BYTES {
            self.skipped.drain(..self.skipped.len() - KEPT_BYTES);
        }
        memory::append(&mut self.skipped, bytes, Growth::DoubleUpTo(2 * KEPT_BYTES))
    }

    /// Returns the decoded size of the gap, which ends where the frame or part of `resumed` starts.
    pub fn take(&mut self, resumed: Place) -> Option<u64> {
        let skipped = core::mem::take(&mut self.skipped);
        let position = |header: FrameHeader| header.part.map(|part| part.position());
        let (first_header, from) = match self.verified {
            Place::BetweenFrames => (None, 0),
            Place::InPart { header, decoded_bytes } => (Some(header.of_part(0)), position(header)? + decoded_bytes),
            Place::Elsewhere => return None,
        };
        let to = match resumed {
            Place::InPart { header, .. } if header.part_number() > 0 => {
                position(header).filter(|_| first_header.is_none_or(|first| first == header.of_part(0)))
            }
            _ => indexed_bytes(&skipped),
        };
        to?.checked_sub(from)
    }
}

/// The decoded size of a frame, if `bytes` end with its index, apart from trailing zeros, and that index verifies.
fn indexed_bytes(bytes: &[u8]) -> Option<u64> {
    let (rest, footer_bytes) = bytes[..=bytes.iter().rposition(|&byte| byte != 0)?].split_last_chunk()?;
    let footer = IndexFooter::claimed_by(footer_bytes)?;
    let entry_bytes = usize::try_from(footer.part_count).ok()?.checked_mul(IndexEntry::BYTES)?;
    let index = &rest[rest.len().checked_sub(entry_bytes)?.checked_sub(INDEX_MAGIC.len())?..];
    (footer.to_bytes(Checksum::default().then(index)) == *footer_bytes).then_some(footer.decoded_bytes)
}
