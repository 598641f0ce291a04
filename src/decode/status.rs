//! What a call to the decoder comes to.

/// Why a call to [`Decoder::decode`](crate::Decoder::decode) returned.
///
/// For any status but `NeedsInput`, one added later included, it is right to consume the output and call again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DecodeStatus {
    /// All of the input was taken, and more is needed.
    NeedsInput,
    /// A block is verified and in [`Decoder::output`](crate::Decoder::output), which may be empty. Consume it all, then call again.
    Output,
    /// As `Output`, and the block is the last of its message.
    MessageEnd,
    /// A frame's end marker is verified. No byte past it was taken.
    FrameEnd,
    /// The work limit was reached, or other threads are decoding what was taken. Call again, even with no further input.
    Paused,
}
