//! Finding a frame header among other bytes.

use super::header::{FrameHeader, MAGIC};
use super::parsed::Parsed;

/// The first place in some bytes where a frame may start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Found {
    /// No header starts before this index.
    pub index: usize,
    /// Whether a header that verifies starts at `index`. If not, any bytes from `index` on are too few to tell.
    pub is_header: bool,
}

impl Found {
    pub fn first_in(bytes: &[u8]) -> Self {
        for index in memchr::memchr_iter(MAGIC[0], bytes) {
            // With a nonzero offset, the parser does not look for other formats.
            match FrameHeader::parse(&bytes[index..], 1) {
                Ok(Parsed::Done(..)) => return Self { index, is_header: true },
                Ok(Parsed::Needs(_)) => return Self { index, is_header: false },
                Err(_) => {}
            }
        }
        Self { index: bytes.len(), is_header: false }
    }

    pub fn header(self) -> Option<usize> {
        self.is_header.then_some(self.index)
    }
}

/// The offset of the first frame header in `seen` followed by `unseen`. `seen` starts at `offset` in the input.
pub(crate) fn later_frame(offset: u64, seen: &[u8], unseen: &[u8]) -> Option<u64> {
    let Found { index, is_header } = Found::first_in(seen);
    if is_header {
        return Some(offset + index as u64);
    }
    // Less than one header remains of `seen`, so a header that starts there ends within the length of two.
    let mut joint = [0; 2 * FrameHeader::MAX_BYTES];
    joint.iter_mut().zip(seen[index..].iter().chain(unseen)).for_each(|(to, from)| *to = *from);
    let len = joint.len().min(seen.len() - index + unseen.len());
    let across = Found::first_in(&joint[..len]).header().map(|found| index + found);
    let index = across.or_else(|| Found::first_in(unseen).header().map(|found| seen.len() + found))?;
    Some(offset + index as u64)
}
