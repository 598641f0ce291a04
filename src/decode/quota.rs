//! Enforces the size limit and the message limit, which also bound the memory that the next block may take.

use crate::error::{Limit, Result};

/// A block this small is decoded whatever the limits, so that the error can name its exact size. No release's encoder
/// writes a payload that is longer than both this and its decoded block, so a payload's size can be checked against it too.
const SMALL_BLOCK_BYTES: u64 = 4 << 10;
/// Beyond one window, patches may load this many bytes of their base for each byte of a limit. No release's encoder loads
/// more than 64 times the size of the block that follows, so the limits refuse none of their patches for its loads.
const LOADS_PER_LIMIT_BYTE: u64 = 64;

/// The limits on decoded bytes, and the bytes that count against them so far.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quota {
    size_limit: u64,
    pub message_limit: u64,
    stream_bytes: u64,
    message_bytes: u64,
    /// How much of a base the stream and the current message have loaded.
    stream_loads: u64,
    message_loads: u64,
}

impl Quota {
    pub fn new(size_limit: u64, message_limit: u64) -> Self {
        Self { size_limit, message_limit, ..Self::default() }
    }

    pub fn restart(&mut self) {
        *self = Self::new(self.size_limit, self.message_limit);
    }

    /// The largest decoded block that the limits can ever allow.
    pub fn largest_block(self) -> usize {
        Self::new(self.size_limit, self.message_limit).next_block()
    }

    /// The most that a frame can decode to before it is refused: the size limit, plus one small block that exceeds it.
    pub fn largest_frame(self) -> usize {
        usize::try_from(self.size_limit.saturating_add(SMALL_BLOCK_BYTES)).unwrap_or(usize::MAX)
    }

    /// The next block is refused as soon as it, or its payload, is known to be longer than this.
    pub fn next_block(self) -> usize {
        let left = (self.size_limit - self.stream_bytes).min(self.message_limit - self.message_bytes);
        usize::try_from(left.max(SMALL_BLOCK_BYTES)).unwrap_or(usize::MAX)
    }

    /// Refuses a block that is known to have at least `bytes`, if that is more than [`next_block`](Self::next_block).
    pub fn check_early(self, bytes: usize) -> Result<()> {
        if bytes > self.next_block() { self.check(bytes) } else { Ok(()) }
    }

    /// Counts a verified block against the limits, or refuses it.
    pub fn admit(&mut self, bytes: usize, ends_message: bool) -> Result<()> {
        self.check(bytes)?;
        self.stream_bytes += bytes as u64;
        self.message_bytes = if ends_message { 0 } else { self.message_bytes + bytes as u64 };
        self.message_loads = if ends_message { 0 } else { self.message_loads };
        Ok(())
    }

    /// Counts `bytes` that a patch with a window of `window_bytes` loads from its base, or refuses them.
    ///
    /// Loads decode to nothing, and the format lets each frame load a whole window. Without this count, a series of tiny
    /// frames could keep a decoder busy for any length of time under any limit.
    pub fn admit_loads(&mut self, bytes: u64, window_bytes: u32) -> Result<()> {
        (self.stream_loads, self.message_loads) = (self.stream_loads + bytes, self.message_loads + bytes);
        let needed_limit = |loads: u64| loads.saturating_sub(window_bytes.into()).div_ceil(LOADS_PER_LIMIT_BYTE);
        Limit::Size.check_loads(needed_limit(self.stream_loads), self.size_limit)?;
        Limit::Message.check_loads(needed_limit(self.message_loads), self.message_limit)
    }

    /// How much of a base the stream has loaded.
    pub fn loaded_bytes(self) -> u64 {
        self.stream_loads
    }

    fn check(self, bytes: usize) -> Result<()> {
        Limit::Size.check(self.stream_bytes + bytes as u64, self.size_limit)?;
        Limit::Message.check(self.message_bytes + bytes as u64, self.message_limit)
    }
}
