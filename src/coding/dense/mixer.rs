//! Geometric mixing: a weighted sum of the contexts' logarithms, turned back into probabilities.
//!
//! A mean of probabilities is never surer than its surest part. A product is, when the parts agree, and a context that
//! knows nothing drops out of it. Weights are learnt by gradient, one for each context and confidence. Logarithms and
//! powers are linear between powers of two, which is quick and exact on every platform; the weights absorb the error.

use super::keys::{Keys, MAX_CONTEXTS};
use super::tally::{Lookup, Tallies, Tally};
use crate::coding::adaptive::{Channel, Coder, SCALE_BITS, Symbol, code_by_bounds};
use crate::simd::Simd;

/// The share of the likeliest symbol. Sixteen shares still fit in 16 bits.
const TOP_SHARE: i16 = 4095;
/// In 2²⁰ths. The rate falls from the first towards the last.
const FIRST_RATE: i16 = 24_000;
const LAST_RATE: i16 = 2400;
/// Keeps bounds apart, and makes the first negative, as a coder wants it.
const SPACING: [i16; 16] = [-1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
/// Out of 32768.
const CERTAIN: u32 = 32_000;
/// In 2048ths.
const BIAS_RATE: i16 = 48;

/// The weights for one kind of symbol.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub struct Mixer {
    /// What each symbol gets on top of the contexts, in 2048ths of a bit.
    pub bias: [i16; 16],
    /// By context and confidence, in 2²⁹ths.
    pub weights: [[i32; Tally::CONFIDENCES]; MAX_CONTEXTS],
    pub rate: i16,
    /// Counts the symbols that were all but certain.
    certain: u8,
    /// For a pair, by the second context's confidence: its share, in 32768ths.
    pub pair_weights: [i16; Tally::CONFIDENCES],
}

/// Each symbol's share of a total.
#[derive(Clone, Copy, Debug)]
pub struct Odds {
    pub shares: [i16; 16],
    /// From 4095 to 65520.
    pub total: u32,
}

/// What one context said.
#[derive(Clone, Copy)]
struct MixerInput<S: Simd> {
    found: Lookup<S>,
    logs: S::Shorts,
}

/// What a pair of contexts said.
struct Blend<S: Simd> {
    first: Lookup<S>,
    second: Lookup<S>,
    /// The second's bounds less the first's.
    pull: S::Shorts,
    bounds: S::Shorts,
}

impl Mixer {
    pub fn fresh(contexts: usize) -> Self {
        let weight = (20 << 25) / contexts as i32;
        Self {
            bias: [0; 16],
            weights: [[weight; Tally::CONFIDENCES]; MAX_CONTEXTS],
            rate: FIRST_RATE,
            certain: 0,
            pair_weights: core::array::from_fn(|confidence| 3072 * confidence as i16),
        }
    }

    /// Whether learning could have brought the bias and the rate here.
    pub fn is_valid(&self) -> bool {
        self.bias.iter().all(|bias| bias.unsigned_abs() <= 8 << 11) && (0..=FIRST_RATE).contains(&self.rate)
    }

    /// Each symbol's share, by the contexts of `keys`. `keep` is shown what each of them said.
    #[inline(always)]
    fn shares<S: Simd>(
        &self,
        simd: S,
        tallies: &Tallies,
        keys: Keys,
        mut keep: impl FnMut(usize, MixerInput<S>),
    ) -> S::Shorts {
        // All misses are under way before the first is waited for.
        tallies.prefetch(&keys);
        // In 128ths of a bit. Nothing can overflow: a logarithm is within 8 of zero, a weight within 4, and a bias 8.
        let mut sum = simd.scale16(simd.shorts(&self.bias), simd.splat16(1 << 11));
        keys.each(
            #[inline(always)]
            |index, hash| {
                let found = tallies.find(simd, hash);
                let (logs, weight) = (found.logs(simd), self.weights[index][found.confidence()]);
                sum = simd.add16(sum, simd.scale16(logs, simd.splat16((weight >> 16) as i16)));
                keep(index, MixerInput { found, logs });
            },
        );
        simd.halve16(TOP_SHARE, simd.sub16(simd.greatest16(sum), sum))
    }

    /// A weighted mean of two contexts, which takes a quarter of the time of a product of three.
    #[inline(always)]
    fn blend<S: Simd>(&self, simd: S, tallies: &Tallies, keys: Keys) -> Blend<S> {
        let (first, second) = (tallies.find(simd, keys.first()), tallies.find(simd, keys.second()));
        let weight = simd.splat16(self.pair_weights[second.confidence()]);
        let pull = simd.sub16(second.bounds(), first.bounds());
        let mean = simd.add16(first.bounds(), simd.scale16(pull, weight));
        let spread = simd.add16(simd.high_product16(mean, simd.splat16(-32)), simd.shorts(&SPACING));
        Blend { first, second, pull, bounds: simd.with_first16(spread, -1) }
    }

    #[inline(always)]
    fn code_pair<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl Coder,
        channel: Channel,
        tallies: &mut Tallies,
        keys: Keys,
        symbol: Symbol,
    ) -> Symbol {
        let Blend { first, second, pull, bounds } = self.blend(simd, tallies, keys);
        let (symbol, frequency) = code_by_bounds(simd, coder, channel, bounds, symbol);
        if !keys.learns {
            return symbol;
        }
        // How much more the second context gave the symbol.
        let gain = simd.to_shorts(simd.widths16(pull))[symbol & 15] ^ if symbol == 15 { i16::MIN } else { 0 };
        let weight = &mut self.pair_weights[second.confidence()];
        *weight = (i32::from(*weight) + ((i32::from(gain) << 6) >> frequency.ilog2())).clamp(0, 31 << 10) as i16;
        tallies.learn(simd, &first, symbol);
        tallies.learn(simd, &second, symbol);
        symbol
    }

    /// What [`code`](Self::code) would go by.
    #[inline(always)]
    pub fn odds<S: Simd>(&self, simd: S, tallies: &Tallies, keys: Keys) -> Odds {
        if keys.is_pair() {
            let frequencies = simd.widths16(self.blend(simd, tallies, keys).bounds);
            return Odds {
                shares: simd.to_shorts(simd.high_product16(frequencies, simd.splat16(1 << 13))),
                total: 4096,
            };
        }
        let shares = self.shares(simd, tallies, keys, |_, _| {});
        Odds { shares: simd.to_shorts(shares), total: simd.dot16(shares, simd.splat16(1)) as u32 }
    }

    /// Codes a symbol, and teaches it to the tallies and the weights.
    #[inline(always)]
    pub fn code<S: Simd>(
        &mut self,
        simd: S,
        coder: &mut impl Coder,
        channel: Channel,
        tallies: &mut Tallies,
        keys: Keys,
        symbol: Symbol,
    ) -> Symbol {
        if keys.is_pair() {
            return self.code_pair(simd, coder, channel, tallies, keys, symbol);
        }
        let mut inputs = [MixerInput { found: Lookup::unused(simd), logs: simd.splat16(0) }; MAX_CONTEXTS];
        let bounds = bounds(
            simd,
            self.shares(
                simd,
                tallies,
                keys,
                #[inline(always)]
                |index, input| inputs[index] = input,
            ),
        );
        let (symbol, frequency) = code_by_bounds(simd, coder, channel, bounds, symbol);
        if frequency >= CERTAIN {
            // There is little to learn from these. One in eight is enough to grow surer still.
            self.certain = (self.certain + 1) % 8;
            if self.certain > 0 {
                return symbol;
            }
        }

        // 32768 wraps, and the difference is right all the same.
        let chosen = simd.and16(simd.shorts(&ONLY[symbol & 15]), simd.splat16(i16::MIN));
        let error = simd.sub16(chosen, simd.widths16(bounds));
        self.bias = simd.to_shorts(
            simd.clamp16(simd.add16(simd.shorts(&self.bias), simd.scale16(error, simd.splat16(BIAS_RATE))), 8 << 11),
        );
        let step = simd.scale16(error, simd.splat16(self.rate));
        keys.each(
            #[inline(always)]
            |index, _| {
                let MixerInput { found, logs } = &inputs[index];
                let weight = &mut self.weights[index][found.confidence()];
                *weight = weight.saturating_add(simd.dot16(step, *logs));
                tallies.learn(simd, found, symbol);
            },
        );
        if self.rate > LAST_RATE {
            self.rate -= self.rate >> 8;
        }
        symbol
    }
}

/// For each symbol, a mask of its lane.
static ONLY: [[i16; 16]; 16] = {
    let (mut masks, mut lane) = ([[0; 16]; 16], 0);
    while lane < 16 {
        masks[lane][lane] = -1;
        lane += 1;
    }
    masks
};

/// Lower bounds on the coders' scale, at least 1 apart.
#[inline(always)]
fn bounds<S: Simd>(simd: S, shares: S::Shorts) -> S::Shorts {
    let sums = simd.running_sums16(shares);
    let total = simd.last16(sums) as u16;
    let shift = total.leading_zeros();
    let factor = (((1 << SCALE_BITS) - 16) << 16) / (u32::from(total) << shift);
    let scaled = simd.high_product16(simd.shift_up16(simd.sub16(sums, shares), shift), simd.splat16(factor as i16));
    simd.add16(scaled, simd.shorts(&SPACING))
}
