//! What options come to, once the levels have had their say.

use crate::Options;
use crate::decode::BlockDecoder;
use crate::encode::{BlockEncoder, Plan};

impl Options {
    /// The encoder's window in bytes.
    pub fn window(&self) -> u64 {
        Plan::of(self).header.window_bytes.into()
    }

    /// The least [window limit](Self::with_window_limit) that accepts what these options write.
    ///
    /// It is the window, and for the dense coding also those of its tables that are not small beside that.
    pub fn window_needed(&self) -> u64 {
        BlockDecoder::window_needed(Plan::of(self).header)
    }

    /// An upper estimate of the heap that an encoder holds once its window is full, in bytes.
    pub fn encoder_memory(&self) -> u64 {
        BlockEncoder::memory(&Plan::of(self))
    }

    /// An upper estimate of the heap needed to decode what these options write, in bytes.
    ///
    /// No stream needs more than the window limit that accepts it plus 4 MiB.
    pub fn decoder_memory(&self) -> u64 {
        BlockDecoder::memory(Plan::of(self).header)
    }

    /// These options as a connection decodes with them. A server holds many connections, so the default limit accepts only
    /// the default level, in the coding that these options send.
    pub(crate) fn for_connection(&self) -> Self {
        let default_level = || Self::new().with_dense(self.dense).window_needed();
        self.clone().with_window_limit(self.window_limit.unwrap_or_else(default_level))
    }
}
