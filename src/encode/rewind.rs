//! Taking back a message that could not be sent.

use super::parts::IndexMark;
use super::{FrameEncoder, FrameState};
use crate::frame::Checksum;

/// An encoder's place in its stream between two messages, with all output consumed.
pub(crate) struct Mark {
    frame: FrameState,
    checksum: Checksum,
    frame_bytes: u64,
    totals: (u64, u64),
    index: IndexMark,
}

impl FrameEncoder {
    pub(crate) fn mark(&self) -> Mark {
        let (totals, index) = ((self.total_in, self.total_out), self.index.mark(self.header.part_number()));
        Mark { frame: self.frame, checksum: self.checksum, frame_bytes: self.frame_bytes, totals, index }
    }

    /// Forgets all since `mark`, and any error. The window and the model are lost, so an open frame can only be ended.
    pub(crate) fn rewind(&mut self, mark: Mark) {
        self.reset();
        (self.frame, self.checksum, self.frame_bytes) = (mark.frame, mark.checksum, mark.frame_bytes);
        ((self.total_in, self.total_out), self.total_coded) = (mark.totals, mark.totals.0);
        self.header = self.header.of_part(mark.index.part_number);
        self.index.rewind(mark.index);
    }
}
