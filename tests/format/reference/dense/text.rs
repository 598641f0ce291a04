//! The ways to read the text at a position.

use super::Samples;

#[derive(Clone, Copy)]
pub struct Text<'a> {
    /// The text before the position.
    pub bytes: &'a [u8],
    pub window: usize,
    /// A dictionary's text, while it is in reach.
    pub shared: &'a [u8],
}

impl<'a> Text<'a> {
    pub fn p(self) -> usize {
        self.bytes.len()
    }

    pub fn near(self, d: usize) -> u8 {
        if d > self.p() { 0 } else { self.bytes[self.p() - d] }
    }

    pub fn byte(self, d: usize) -> u8 {
        match self.shared(d) {
            [byte, ..] => *byte,
            [] if d > self.window => 0,
            [] => self.near(d),
        }
    }

    /// The dictionary from distance `d` on, or nothing if that is not in it.
    pub fn shared(self, d: usize) -> &'a [u8] {
        let (p, n) = (self.p(), self.shared.len());
        if (p + 1..=p + n).contains(&d) { &self.shared[n + p - d..] } else { &[] }
    }

    pub fn predict(self, Samples { predictor, stride, .. }: Samples, b: usize) -> u8 {
        let byte = |d| i32::from(self.byte(d));
        let word = |d| 256 * byte(d) + byte(d + 1);
        let sample = match predictor {
            0 => return 0,
            1 => word(b + stride),
            _ => 2 * word(b + stride) - word(b + 2 * stride),
        };
        ((sample - byte(b + 1) + 128) >> 8).rem_euclid(256) as u8
    }
}
