//! Takes the place of `threads/` where there is no `std`. Every part is then coded on the caller's thread.

use alloc::boxed::Box;

use super::parallel::{ParallelDecoder, ParallelEncoder};
use crate::Options;
use crate::encode::Plan;
use crate::frame::FrameHeader;

pub fn parallel_encoder(_: &Options) -> Option<Box<dyn ParallelEncoder>> {
    None
}

pub fn parallel_decoder(_: &Options) -> Option<Box<dyn ParallelDecoder>> {
    None
}

pub fn encoder_memory(_: &Plan, serial_bytes: u64) -> u64 {
    serial_bytes
}

pub fn read_ahead_memory(_: &Options, _: FrameHeader) -> u64 {
    0
}
