//! The text before a position, which is all that the dense model may take its contexts from.
//!
//! The encoder holds that text in one buffer, and the decoder in a ring. Either may have a dictionary before it. Both must
//! give the model the same bytes, at the start of a frame and at the edge of the window too.

use super::profile::Samples;
use crate::coding::OutputCursor;
use crate::search::dictionary_source;
use crate::text::{Position, Text, padded};

/// The samples profile reads many bytes within this distance, and only a few beyond it.
pub const NEAR_BYTES: usize = 4 * Samples::MAX_STRIDE as usize;

pub trait Lookback {
    fn position(&self) -> Position;

    /// The last 32 bytes, whatever the window. Bytes before the start of the frame are zero.
    fn last(&self) -> &[u8; 32];

    /// The byte `distance` back, or zero if a match could not reach it.
    fn byte(&self, distance: u32) -> u8;

    /// The source of a match at a valid `distance`. Only the first 16 bytes are meaningful, and only up to the position.
    fn source(&self, distance: u32) -> [u8; 32];

    /// The last bytes as [`byte`](Self::byte) gives them, if they lie in one piece.
    fn near(&self) -> Option<&[u8; NEAR_BYTES]>;

    /// The slow way to get [`near`](Self::near), which always works.
    #[inline(always)]
    fn gather_near(&self) -> [u8; NEAR_BYTES] {
        let mut bytes = [0; NEAR_BYTES];
        for (byte, distance) in bytes.iter_mut().rev().zip(1..) {
            *byte = self.byte(distance);
        }
        bytes
    }
}

/// The encoder's text, with what is needed to look back from any position in it.
#[derive(Clone, Copy, Debug)]
pub struct EncoderText<'a> {
    pub text: Text<'a>,
    window_bytes: u32,
    /// 32 zeros, and then the first bytes of the text.
    lead_in: [u8; 64],
    /// Empty unless a dictionary is in reach.
    dictionary: &'a [u8],
}

impl<'a> EncoderText<'a> {
    pub fn new(text: Text<'a>, window_bytes: u32, dictionary: &'a [u8]) -> Self {
        let mut lead_in = [0; 64];
        lead_in[32..].copy_from_slice(&padded(text.bytes));
        Self { text, window_bytes, lead_in, dictionary }
    }

    /// Looks back from index `at` of the text.
    #[inline(always)]
    pub fn before(&self, at: usize) -> EncoderLookback<'_> {
        EncoderLookback { whole: self, at }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct EncoderLookback<'a> {
    whole: &'a EncoderText<'a>,
    at: usize,
}

impl Lookback for EncoderLookback<'_> {
    #[inline(always)]
    fn position(&self) -> Position {
        self.whole.text.start + self.at as u64
    }

    #[inline(always)]
    fn last(&self) -> &[u8; 32] {
        let bytes = if self.at < 32 { &self.whole.lead_in[self.at..] } else { &self.whole.text.bytes[self.at - 32..] };
        bytes.first_chunk().unwrap_or(&[0; 32])
    }

    #[inline(always)]
    fn byte(&self, distance: u32) -> u8 {
        let own = self.whole.text.bytes.get(self.at.wrapping_sub(distance as usize));
        let shared = || dictionary_source(self.whole.dictionary, self.at, distance).first();
        own.filter(|_| distance <= self.whole.window_bytes).or_else(shared).copied().unwrap_or(0)
    }

    #[inline(always)]
    fn source(&self, distance: u32) -> [u8; 32] {
        let own = self.whole.text.bytes.get(self.at.wrapping_sub(distance as usize)..);
        padded(own.unwrap_or_else(|| dictionary_source(self.whole.dictionary, self.at, distance)))
    }

    #[inline(always)]
    fn near(&self) -> Option<&[u8; NEAR_BYTES]> {
        self.whole.text.bytes[..self.at].last_chunk().filter(|_| NEAR_BYTES <= self.whole.window_bytes as usize)
    }
}

/// Looks back from the end of the decoder's output.
pub struct DecoderLookback<'a> {
    pub output: &'a OutputCursor<'a>,
    pub last: &'a [u8; 32],
    /// Empty unless a dictionary is in reach.
    pub dictionary: &'a [u8],
}

impl DecoderLookback<'_> {
    #[inline(always)]
    fn in_dictionary(&self, distance: u32) -> &[u8] {
        dictionary_source(self.dictionary, self.position() as usize, distance)
    }
}

impl Lookback for DecoderLookback<'_> {
    #[inline(always)]
    fn position(&self) -> Position {
        self.output.position()
    }

    #[inline(always)]
    fn last(&self) -> &[u8; 32] {
        self.last
    }

    #[inline(always)]
    fn byte(&self, distance: u32) -> u8 {
        if self.output.reaches(distance) {
            self.output.byte_at(distance)
        } else {
            self.in_dictionary(distance).first().copied().unwrap_or(0)
        }
    }

    #[inline(always)]
    fn source(&self, distance: u32) -> [u8; 32] {
        if self.output.reaches(distance) { self.output.source(distance) } else { padded(self.in_dictionary(distance)) }
    }

    #[inline(always)]
    fn near(&self) -> Option<&[u8; NEAR_BYTES]> {
        self.output.behind(NEAR_BYTES).filter(|_| self.output.reaches(NEAR_BYTES as u32))?.first_chunk()
    }
}
