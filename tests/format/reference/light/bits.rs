//! "Bits".

use super::super::{Fault, require};

pub struct Bits<'a> {
    payload: &'a [u8],
    pub position: usize,
}

impl<'a> Bits<'a> {
    pub fn new(payload: &'a [u8]) -> Self {
        Self { payload, position: 0 }
    }

    pub fn bits(&mut self, n: usize) -> Result<usize, Fault> {
        let mut number = 0;
        for index in 0..n {
            let byte = self.payload.get(self.position / 8).ok_or(Fault::NoBitLeft)?;
            number += usize::from(byte >> (self.position % 8) & 1) << index;
            self.position += 1;
        }
        Ok(number)
    }

    pub fn number(&mut self, k: usize) -> Result<usize, Fault> {
        let mut z = 0;
        while self.bits(1)? == 0 {
            z += 1;
            require(z <= 20, Fault::LongNumber)?;
        }
        Ok((1 << (z + k)) - (1 << k) + self.bits(z + k)?)
    }

    pub fn end(&mut self) -> Result<(), Fault> {
        let left = 8 * self.payload.len() - self.position;
        require(left < 8 && self.bits(left)? == 0, Fault::PayloadLeftOver)
    }
}
