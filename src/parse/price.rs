//! What a symbol costs, in integers, so that every platform parses alike.

use core::ops::Add;

/// A cost in 65536ths of a bit, rounded to 32nds. The low bits stay zero, and the parser keeps other fields of an edge there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Price(pub u32);

/// Frequencies add up to 2 to this power.
pub const SCALE_BITS: u32 = 15;
/// Frequencies that differ only in this many low bits share a price.
const COARSE_BITS: u32 = 2;
const FREQUENCIES: usize = 1 << (SCALE_BITS - COARSE_BITS);

static IN_32NDS: [u16; FREQUENCIES] = {
    let mut prices = [0; FREQUENCIES];
    let mut index = 0;
    while index < FREQUENCIES {
        let middle = ((index as u32) << COARSE_BITS) + (1 << COARSE_BITS) / 2;
        prices[index] = (SCALE_BITS * 64 - log2_in_64ths(middle)) as u16 / 2;
        index += 1;
    }
    prices
};

/// Rounded down. Each squaring of the mantissa yields one more bit.
const fn log2_in_64ths(value: u32) -> u32 {
    let mut log = value.ilog2();
    let (mut mantissa, mut round) = ((value as u64) << (31 - log), 0);
    while round < 6 {
        mantissa = (mantissa * mantissa) >> 31;
        let carry = (mantissa >> 32) as u32;
        (log, mantissa, round) = (log << 1 | carry, mantissa >> carry, round + 1);
    }
    log
}

impl Price {
    pub const SPARE_BITS: u32 = 11;

    #[inline(always)]
    pub const fn bits(count: u32) -> Self {
        Self(count << 16)
    }

    #[inline(always)]
    pub const fn in_32nds(count: u32) -> Self {
        Self(count << Self::SPARE_BITS)
    }

    #[inline(always)]
    pub fn of_frequency(frequency: u32) -> Self {
        Self::in_32nds(IN_32NDS[(frequency >> COARSE_BITS) as usize % FREQUENCIES].into())
    }
}

impl Add for Price {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Price;

    #[test]
    fn a_price_is_the_logarithm_of_the_probability() {
        for frequency in 256..32768 {
            let bits = f64::from(Price::of_frequency(frequency).0) / 65536.0;
            assert!((bits - (32768.0 / f64::from(frequency)).log2()).abs() < 0.03, "{frequency}: {bits}");
        }
    }
}
