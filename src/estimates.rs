//! What options come to, once the levels have had their say.

use crate::Options;
use crate::decode::BlockDecoder;
use crate::encode::{BlockEncoder, Plan};

impl Options {
    /// The encoder's window in bytes.
    pub fn window(&self) -> u64 {
        Plan::of(self).header.window_bytes.into()
    }

    /// An upper estimate of the heap that an encoder holds once its window is full, in bytes.
    pub fn encoder_memory(&self) -> u64 {
        BlockEncoder::memory(&Plan::of(self))
    }

    /// An upper estimate of the heap needed to decode what these options write, in bytes.
    ///
    /// No stream needs more than its window plus 4 MiB.
    pub fn decoder_memory(&self) -> u64 {
        BlockDecoder::memory(Plan::of(self).header)
    }
}
