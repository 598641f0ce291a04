//! What the public encoder and decoder ask of the threads that code parts for them.
//!
//! `threads/` has the only implementations. They are reached through trait objects for two reasons: the coders then build
//! unchanged without `std`, and the linker drops all threading from a program that never passes options to a coder.

use crate::coding::Portable;
use crate::decode::{DecodeStatus, FrameDecoder};
use crate::encode::{EncodeStatus, Flush, FrameEncoder};
use crate::error::Result;

/// Encodes the parts of a frame on other threads, and joins their output in the caller's `core`.
pub(crate) trait ParallelEncoder: Portable {
    /// Whether the next call is for the threads. If not, the core carries it out by itself.
    fn takes_over(&mut self, core: &FrameEncoder) -> bool;

    fn encode(&mut self, core: &mut FrameEncoder, input: &[u8]) -> Result<(usize, EncodeStatus)>;

    fn flush(&mut self, core: &mut FrameEncoder, flush: Flush) -> Result<EncodeStatus>;

    /// Ends the threads after an error, which may have left their encoders unusable.
    fn stop(&mut self);

    fn shrink(&mut self);

    fn reset(&mut self);
}

/// Reads ahead in the input with the caller's `core`, and has other threads decode the parts that it finds.
pub(crate) trait ParallelDecoder: Portable {
    fn step(&mut self, core: &mut FrameDecoder, input: &mut &[u8]) -> Result<DecodeStatus>;

    /// Whether a thread has the part that is being read.
    fn has_open_part(&self) -> bool;

    /// Whether some input has been taken whose output, or error, has not been returned yet.
    fn has_backlog(&self) -> bool;

    /// Whether the backlog should be returned before waiting for more input.
    fn is_urgent(&self) -> bool;

    fn shrink(&mut self);

    /// Ends the threads, and discards their work.
    fn reset(&mut self);
}
