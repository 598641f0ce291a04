//! Finding a frame header among other bytes.

use super::header::{FrameHeader, MAGIC};
use super::parsed::Parsed;

/// The first place in some bytes where a frame may start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Found {
    /// A header that verifies starts at this index.
    Header(usize),
    /// No header starts before this index. Any bytes from this index on are too few to tell.
    Nothing(usize),
}

impl Found {
    pub fn first_in(bytes: &[u8]) -> Self {
        for index in memchr::memchr_iter(MAGIC[0], bytes) {
            // With a nonzero offset, the parser does not look for other formats.
            match FrameHeader::parse(&bytes[index..], 1) {
                Ok(Parsed::Done(..)) => return Self::Header(index),
                Ok(Parsed::Needs(_)) => return Self::Nothing(index),
                Err(_) => {}
            }
        }
        Self::Nothing(bytes.len())
    }

    pub fn index(self) -> usize {
        let (Self::Header(index) | Self::Nothing(index)) = self;
        index
    }

    pub fn header(self) -> Option<usize> {
        matches!(self, Self::Header(_)).then(|| self.index())
    }
}

/// The offset of the first frame header in `seen` followed by `unseen`. `seen` starts at `offset` in the input.
pub(crate) fn later_frame(offset: u64, seen: &[u8], unseen: &[u8]) -> Option<u64> {
    let index = match Found::first_in(seen) {
        Found::Header(index) => index,
        Found::Nothing(index) => {
            // Less than one header remains of `seen`, so a header that starts there ends within the length of two.
            let mut joint = [0; 2 * FrameHeader::MAX_BYTES];
            joint.iter_mut().zip(seen[index..].iter().chain(unseen)).for_each(|(to, from)| *to = *from);
            let len = joint.len().min(seen.len() - index + unseen.len());
            let across = Found::first_in(&joint[..len]).header().map(|found| index + found);
            across.or_else(|| Found::first_in(unseen).header().map(|found| seen.len() + found))?
        }
    };
    Some(offset + index as u64)
}
