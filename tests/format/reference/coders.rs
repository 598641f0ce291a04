//! "Coders": from a payload to points.

use super::{Fault, little_endian, require};

pub trait Coder {
    /// Finds a point below 2ⁿ.
    fn point(&mut self, channel: usize, n: u32) -> Result<u64, Fault>;

    fn consume(&mut self, channel: usize, n: u32, start: u64, frequency: u64) -> Result<(), Fault>;

    /// Checks what must hold once the token that ends the block is consumed.
    fn end(&self) -> Result<(), Fault>;

    fn decode(&mut self, channel: usize, bound: &[i32; 17]) -> Result<usize, Fault> {
        let point = self.point(channel, 15)? as i32;
        let s = (0..16).find(|&s| bound[s] <= point && point < bound[s + 1]).expect("the bounds span every point");
        self.consume(channel, 15, bound[s] as u64, (bound[s + 1] - bound[s]) as u64)?;
        Ok(s)
    }

    fn raw(&mut self, n: u32) -> Result<usize, Fault> {
        let point = self.point(3, n)?;
        self.consume(3, n, point, 1)?;
        Ok(point as usize)
    }
}

pub struct Serial<'a> {
    unread: &'a [u8],
    pub code: u64,
    pub range: u64,
}

impl<'a> Serial<'a> {
    pub fn new(payload: &'a [u8]) -> Self {
        let mut coder = Self { unread: payload, code: 0, range: 1 };
        coder.refill();
        coder
    }

    fn refill(&mut self) {
        while self.range <= 1 << 48 {
            let byte = self.unread.split_off_first().copied().unwrap_or(0);
            self.code = 256 * self.code + u64::from(byte);
            self.range *= 256;
        }
    }
}

impl Coder for Serial<'_> {
    fn point(&mut self, _channel: usize, n: u32) -> Result<u64, Fault> {
        let point = self.code / (self.range >> n);
        require(point < 1 << n, Fault::Point)?;
        Ok(point)
    }

    fn consume(&mut self, _channel: usize, n: u32, start: u64, frequency: u64) -> Result<(), Fault> {
        let unit = self.range >> n;
        self.code -= unit * start;
        self.range = unit * frequency;
        self.refill();
        Ok(())
    }

    fn end(&self) -> Result<(), Fault> {
        require(self.unread.is_empty(), Fault::PayloadLeftOver)
    }
}

pub struct Interleaved<'a> {
    states: [u64; 4],
    words: &'a [u8],
}

impl<'a> Interleaved<'a> {
    pub fn new(payload: &'a [u8]) -> Result<Self, Fault> {
        require(payload.len() >= 32 && payload.len().is_multiple_of(4), Fault::InterleavedSize)?;
        let states = [0, 8, 16, 24].map(|at| little_endian(&payload[at..at + 8]));
        require(states.iter().all(|state| (1 << 31..1 << 63).contains(state)), Fault::FirstState)?;
        Ok(Self { states, words: &payload[32..] })
    }
}

impl Coder for Interleaved<'_> {
    fn point(&mut self, channel: usize, n: u32) -> Result<u64, Fault> {
        Ok(self.states[channel] % (1 << n))
    }

    fn consume(&mut self, channel: usize, n: u32, start: u64, frequency: u64) -> Result<(), Fault> {
        let point = self.point(channel, n)?;
        let mut state = frequency * (self.states[channel] >> n) + point - start;
        if state < 1 << 31 {
            let word = self.words.split_off(..4).ok_or(Fault::NoWordLeft)?;
            state = (state << 32) + little_endian(word);
        }
        self.states[channel] = state;
        Ok(())
    }

    fn end(&self) -> Result<(), Fault> {
        require(self.words.is_empty(), Fault::PayloadLeftOver)?;
        require(self.states == [1 << 31; 4], Fault::LastState)
    }
}
