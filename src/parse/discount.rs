//! A discount on the price of literals at the start of a stream.
//!
//! A model that has learnt nothing charges eight bits for any byte. At that price the parser would take every short match,
//! and the model would go on learning nothing about literals. Each literal that is coded also makes later literals cheaper,
//! and the discount stands for that gain, which is largest at the start.

use super::phrase::Stretch;
use super::price::Price;

/// After this many bytes a literal is charged half its price. On files of 300 bytes to 60 KB, values from 150 to 600 give
/// sizes within 1% of each other, and no discount at all costs 1 to 6%.
const HALF_PRICE_BYTES: u64 = 200;
const SHARE_BITS: u32 = 8;

/// The share of its price that a literal is charged, in 256ths.
#[derive(Clone, Copy, Debug)]
pub struct LiteralDiscount(u32);

impl LiteralDiscount {
    /// There is no discount with a dictionary, which brings a trained model or matches that are worth their price.
    pub fn at(stretch: &Stretch<'_>) -> Self {
        let waived = (HALF_PRICE_BYTES << SHARE_BITS) / (HALF_PRICE_BYTES + stretch.start);
        Self((1 << SHARE_BITS) - if stretch.dictionary.is_some() { 0 } else { waived as u32 })
    }

    #[inline(always)]
    pub fn charge(self, literal: Price) -> Price {
        Price::in_32nds(((literal.0 >> Price::SPARE_BITS) * self.0) >> SHARE_BITS)
    }
}
