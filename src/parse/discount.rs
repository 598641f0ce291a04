//! How far a young model's price for a literal is believed.
//!
//! A model that has learnt nothing charges eight bits for any byte, so a parser would take every short match, and the
//! model would go on learning nothing of literals. Each literal also teaches it, which is worth most at the start.

use super::{Price, Stretch};

/// After this many bytes a literal is charged half its price. From 150 to 600 is alike within 1% on files of 300 bytes to
/// 60 KB. Believing the model at once costs those 1 to 6%.
const HALF_GROWN_BYTES: u64 = 200;
const SHARE_BITS: u32 = 8;

/// The share of its price that a literal is charged, in 256ths.
#[derive(Clone, Copy, Debug)]
pub struct LiteralDiscount(u32);

impl LiteralDiscount {
    /// A dictionary brings a model that is grown, or matches that are worth their price.
    pub fn at(stretch: &Stretch<'_>) -> Self {
        let waived = (HALF_GROWN_BYTES << SHARE_BITS) / (HALF_GROWN_BYTES + stretch.start);
        Self((1 << SHARE_BITS) - if stretch.dictionary.is_some() { 0 } else { waived as u32 })
    }

    #[inline(always)]
    pub fn charge(self, literal: Price) -> Price {
        Price::in_32nds(((literal.0 >> Price::SPARE_BITS) * self.0) >> SHARE_BITS)
    }
}
