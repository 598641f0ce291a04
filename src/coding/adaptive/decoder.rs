//! The decoding direction of both entropy coders.

use super::coder::{Channel, Coder, Interval, SCALE_BITS, Symbol};
use super::{interleaved, serial};
use crate::coding::BlockError;
use crate::frame::Form;
use crate::simd::Simd;

/// How far a payload has been decoded. A reader keeps this between calls, while the caller keeps the payload.
#[derive(Clone, Copy, Debug)]
pub struct DecoderState {
    /// Which of the two states is in use.
    pub form: Form,
    serial: serial::State,
    interleaved: interleaved::State,
}

impl DecoderState {
    /// The state at the start of `payload`.
    pub fn start(form: Form, payload: &[u8]) -> Result<Self, BlockError> {
        let invalid = BlockError::Damaged("the block's coder states are invalid");
        let (serial, interleaved) = match form {
            Form::Short => (serial::State::start(payload), interleaved::State::default()),
            Form::Long => (serial::State::start(&[]), interleaved::State::start(payload).ok_or(invalid)?),
        };
        Ok(Self { form, serial, interleaved })
    }
}

impl Default for DecoderState {
    fn default() -> Self {
        Self { form: Form::Short, serial: serial::State::start(&[]), interleaved: interleaved::State::default() }
    }
}

/// Decodes symbols from a payload of either form.
///
/// It tests the form at each symbol, which is a perfectly predicted branch. Where even that matters, a loop overwrites
/// [`DecoderState::form`] with a constant, and the compiler drops the other coder.
pub struct Decoder<'a> {
    pub payload: &'a [u8],
    pub state: DecoderState,
}

impl Decoder<'_> {
    /// Checks that the payload ends here, as it must after a block's last symbol.
    #[inline(always)]
    pub fn finish(&self) -> Result<(), BlockError> {
        let is_complete = match self.state.form {
            Form::Short => self.state.serial.is_complete(self.payload),
            Form::Long => self.state.interleaved.is_complete(self.payload),
        };
        if is_complete { Ok(()) } else { Err(BlockError::LEFT_OVER) }
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, channel: Channel, bounds: S::Shorts, _: Symbol) -> Symbol {
        let point = match self.state.form {
            Form::Short => self.state.serial.point(SCALE_BITS),
            Form::Long => self.state.interleaved.point(channel),
        };
        // The last symbol whose lower bound is at most the point. The first bound is negative, so there always is one.
        (simd.clear16(simd.less16(simd.splat16(point as i16), bounds)) as usize).wrapping_sub(1) & 15
    }

    #[inline(always)]
    fn narrow(&mut self, channel: Channel, interval: Interval) {
        match self.state.form {
            Form::Short => self.state.serial.narrow(self.payload, interval),
            Form::Long => self.state.interleaved.narrow(self.payload, channel, interval),
        }
    }

    #[inline(always)]
    fn bits(&mut self, count: u32, _: u32) -> u32 {
        match self.state.form {
            Form::Short => self.state.serial.bits(self.payload, count),
            Form::Long => self.state.interleaved.bits(self.payload, count),
        }
    }
}
