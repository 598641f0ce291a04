//! "Keys".

use super::{G, Profile, Samples, Text, bits_in};

/// A phrase's position, before the phrase changes the state.
pub struct Place<'a> {
    pub text: Text<'a>,
    pub profile: Profile,
    pub kinds: usize,
    pub prediction: u8,
    pub match_byte: usize,
}

// The indices of a class's bits.
const X: usize = 0;
const Y: usize = 1;
const Z: usize = 2;

fn class(byte: u8) -> [usize; 3] {
    match byte {
        b'0'..=b'9' => [1, 1, 0],
        b'A'..=b'Z' => [1, 1, 1],
        b'a'..=b'f' => [1, 0, 1],
        b'g'..=b'z' => [1, 0, 0],
        b' ' => [0, 1, 1],
        _ if byte.is_ascii_graphic() => [0, 0, 0],
        _ => [0, 1, 0],
    }
}

fn size(v: u8) -> usize {
    let w = isize::from(v as i8);
    2 * bits_in((w * w) as usize) + usize::from(w < 0)
}

impl Place<'_> {
    pub fn token_keys(&self) -> Vec<usize> {
        let (kinds, last, match_byte) = (self.kinds, self.kinds & 3, self.match_byte);
        let by_bytes = match_byte << 10 | self.latest(1) << 2 | last;
        match self.profile {
            Profile::Rich => {
                vec![
                    kinds,
                    by_bytes,
                    self.field() << 2 | last,
                    self.latest(2) << 2 | last,
                    self.classes(10) << 2 | last,
                ]
            }
            Profile::Lean => {
                let class = self.class_bits(Y, 1) << 9 | self.class_bits(Z, 1) << 8;
                vec![1 << 10 | class | self.run().min(15) << 4 | (kinds % 16), by_bytes]
            }
            Profile::Samples(samples) => self
                .with_phase(samples, &[kinds, match_byte << 3 | usize::from(self.miss(samples, 1) == 0) << 2 | last]),
        }
    }

    pub fn literal_keys(&self) -> Vec<usize> {
        let first = self.match_byte << 2 | self.kinds & 3;
        match self.profile {
            Profile::Rich => {
                vec![first, self.latest(1), self.classes(5), self.latest(3), self.field() << 8 | self.match_byte]
            }
            Profile::Lean => vec![first, self.latest(1), self.classes(5), 1 << 24 | self.latest(2)],
            Profile::Samples(samples @ Samples { stride, row, .. }) => {
                let (byte, miss) = (|d| self.text.byte(d), |b| self.miss(samples, b));
                let sizes = |high, low| size(high) << 5 | size(low);
                let values = [
                    first,
                    sizes(miss(1), miss(2)),
                    sizes(miss(stride), byte(row).wrapping_sub(byte(row + stride))),
                    sizes(byte(row).wrapping_sub(self.prediction), byte(row - stride).wrapping_sub(self.prediction)),
                    byte(stride).into(),
                ];
                self.with_phase(samples, &values)
            }
        }
    }

    pub fn length_keys(&self, token: usize, distance: usize) -> Vec<usize> {
        let source: [u8; 16] = std::array::from_fn(|i| match self.text.shared(distance) {
            [] if i >= distance => 0,
            [] => self.text.near(distance - i),
            shared => shared.get(i).copied().unwrap_or(0),
        });
        let marks = |i: usize| usize::from(source[i] < 48) << i | usize::from(source[i].is_ascii_digit()) << (16 + i);
        let shape = (0..16).map(marks).sum();
        match self.profile {
            Profile::Samples(samples) => vec![token, self.phase(samples) << 4 | token],
            Profile::Lean => vec![token, shape],
            Profile::Rich => {
                let start = usize::from(source[1]) << 16 | usize::from(source[0]) << 8 | self.latest(1);
                let [a, b] = [&source[..8], &source[8..]].map(super::super::little_endian);
                vec![token, shape, start, distance, ((a.wrapping_mul(G) ^ b).wrapping_mul(G) >> 32) as usize]
            }
        }
    }

    /// `one`, `two` or `three`.
    fn latest(&self, count: usize) -> usize {
        (1..=count).fold(0, |key, d| key << 8 | usize::from(self.text.near(d)))
    }

    /// `X(n)`, `Y(n)` or `Z(n)`.
    fn class_bits(&self, bit: usize, n: usize) -> usize {
        (1..=n).fold(0, |bits, d| bits << 1 | class(self.text.near(d))[bit])
    }

    fn classes(&self, n: usize) -> usize {
        self.class_bits(X, n) << 20 | self.class_bits(Y, n) << 10 | self.class_bits(Z, n)
    }

    pub fn run(&self) -> usize {
        (1..=31).take_while(|&d| class(self.text.near(d))[X] == 1).count()
    }

    fn field(&self) -> usize {
        self.run() << 8 | usize::from(self.text.near(self.run() + 1))
    }

    fn phase(&self, samples: Samples) -> usize {
        self.text.p() as u32 as usize % samples.stride
    }

    fn with_phase(&self, samples: Samples, values: &[usize]) -> Vec<usize> {
        values.iter().map(|value| value * 32 + self.phase(samples)).collect()
    }

    fn miss(&self, samples: Samples, b: usize) -> u8 {
        self.text.byte(b).wrapping_sub(self.text.predict(samples, b))
    }
}
