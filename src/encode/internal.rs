//! What the adapters need of an encoder, beyond its public methods.

use super::parts::IndexMark;
use super::{Encoder, Frame};
use crate::frame::Checksum;

/// An encoder's place in its stream between two messages, with all output consumed.
pub(crate) struct Mark {
    frame: Frame,
    checksum: Checksum,
    frame_bytes: u64,
    totals: (u64, u64),
    index: IndexMark,
}

impl Encoder {
    /// Sets whether end markers say that another frame follows.
    pub(crate) fn set_continued(&mut self, continued: bool) {
        self.continued = continued;
    }

    /// Keeps parts on the caller's thread, where a frame can be rewound.
    pub(crate) fn forgo_part_threads(&mut self) {
        self.threads = None;
    }

    /// How much of the input can be decoded from the output so far, once that is all consumed.
    pub(crate) fn total_coded(&self) -> u64 {
        self.total_coded
    }

    pub(crate) fn is_in_frame(&self) -> bool {
        self.frame == Frame::Open
    }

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
